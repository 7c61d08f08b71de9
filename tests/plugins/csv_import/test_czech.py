"""What a Czech manager reads of a file that is refused or doubted."""

import pytest

from hub import Hub, InputError
from hub.model.text import worded
from hub_plugins.csv_import.tables import TABLES, quoted_name

PLACES = "id,kind,parent\nB,building,\nF,unit,B"
METERS = "id,place,medium,serial\nW,F,cold_water,\nE,F,electricity,859"


@pytest.fixture
def hub(cemhub):
    cemhub.load(places=PLACES, meters=METERS)
    with Hub(cemhub.data) as opened:
        yield opened


@pytest.mark.parametrize(
    ("text", "field", "czech"),
    [
        ("", None, "soubor je prázdný"),
        (
            "označení;médium;výrobní číslo\nX;plyn;1",
            "place",
            "jako měřidla, ale nemá sloupec „místo“",
        ),
        ("označení;druh;plocha\nB;budova;hodně", "area", "plocha: „hodně“ není číslo"),
        ("id,kind,area (cm2)\nB,building,1", "area", "sloupec „area (cm2)“ musí být v m2"),
        ("id,place,medium\n1.2E+7,F,gas", "id", "tabulkový procesor změnil toto označení"),
        ("building,from,to,heating\nB,2025-01-01,2025-01-02,snad", "heating", "není ano ani ne"),
        ("meter,time,value\nW,včera,1", "time", "„včera“ není datum"),
        ("meter,time,value\nW,2025-01-01,x", "value", "value: „x“ není číslo"),
        ("meter,time,value\n,2025-01-01,1", "meter", "chybí měřidlo"),
        ("meter\ttime\tvalue\nW\t2025-01-01\t1,234", "value", "i o tisíce; zvolte --decimal"),
        ("time,W,X9\n2025-01-01,1,2", "X9", "neodpovídá žádné měřidlo; vyplňte --map"),
        ('meter,time,value\nW,"2025-01-01,1\nW,2025-01-02,2', None, "začíná uvozovkou"),
        ("Datum;+A/859 [kW];Status\n1.1.2025 0:15;1;OK", "+A/859 [kW]", "„E“ je počítadlo"),
    ],
)
def test_a_refusal_is_in_czech_and_names_its_column(hub, cemhub, text, field, czech):
    with pytest.raises(InputError) as refused:
        hub.import_files([cemhub.write("file.csv", text)])
    [problem] = refused.value.problems
    assert czech in hub.language("cs").say(problem.text)
    assert problem.field == field


def test_so_are_warnings_and_notes(hub, cemhub):
    file = cemhub.write("file.csv", "time,W,note\n2025-01-01,,a\n2025-01-02,1,b\nCelkem,1")
    done = hub.import_files([file])
    said = [hub.language("cs").say(worded(one)) for one in (*done.warnings, *done.notes)]
    assert [one.partition(": ")[2] for one in said] == [
        "sloupec „note“ se vynechává",
        "tento řádek se jako zápatí přeskakuje",
        "přeskočené buňky bez hodnoty: 1",
    ]


def test_a_missing_column_is_called_as_in_the_blank_tables(hub):
    say = hub.language("cs").say
    for column in (column for table in TABLES for column in table.columns if column.required):
        assert say(quoted_name(column.name)) == f"„{column.czech}“"
