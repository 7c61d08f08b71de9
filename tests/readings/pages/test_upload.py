import csv
import io
import re

import pytest

from tests.visitors import Client

BAD_TABLES = {
    "a": "označení;druh;nadřazené místo;plocha;platí od\nB;budova;;;\nF;byt;B;1;\nF;byt;B;2;\n"
    "G1;byt;Q;1;\nG2;byt;B;abc;\nF3;bit;B;1;\n;byt;B;1;\nF4;byt;;1;\nF5;byt;B;1;32.1.2025\n"
    "F6;byt;B;1;;x;y\n",
    "b": "označení;místo;médium;jednotka\nZ;F;teplo;\nX;F;pivo;\nY;F;teplo;kg\n",
    "c": "označení;jednotka;jméno;od;do\nO;F;A;1.1.2025;1.1.2024\nP;B;A;1.1.2025;\n",
    "d": "uživatel;služba;datum;částka\nN;a;1.1.2025;1\nO;a;1.1.2025;1,2345\n",
    "e": "měřidlo;čas;hodnota\nZ;1.1.2025;1\nZ;nikdy;1\nZ;;1\nZZ;1.1.2025;1\n",
}


def bad_rows(client, **tables):
    preview = client.upload("/manage/upload", {f"{name}.csv": t for name, t in tables.items()})
    listed = client.get(preview.address, format="csv").html
    return [row[2] for row in csv.reader(io.StringIO(listed), delimiter=";")][1:]


def test_the_usual_bad_rows_are_told_in_czech(portal, manager):
    told = bad_rows(Client(portal, manager.name, "cs"), **BAD_TABLES)
    assert len(told) == 17
    assert [line for line in told if "anglicky" in line] == []
    assert "měřidlo „ZZ“ neexistuje; nemá to být „Z“?" in told
    assert "plocha: „abc“ není číslo" in told


def test_a_key_in_the_wrong_column_is_hidden_in_czech_too(portal, manager):
    meters = f"id,place,medium,factor\nK,F1,cold_water,{'ab' * 16}\n"
    assert bad_rows(Client(portal, manager.name, "cs"), meters=meters) == [
        "factor: „(skryto)“ není číslo"
    ]


@pytest.mark.parametrize(
    ("language", "table", "label"),
    [
        ("en", "time,value\n2024-08-01,5\n", "“Meter id”"),
        ("cs", "time,value\n2024-08-01,5\n", "„Označení měřidla“"),
        ("en", "meter,time,value\nW1,1/2/2024,5\n", "“Date format”"),
        ("en", "meter,time,value\nW1,2024-03-31 02:30,5\n", "“Time zone”"),
        ("cs", "a,b\n1,2\n", "„Sloupec s hodnotami“"),
    ],
)
def test_a_refusal_names_the_form_s_field_and_no_flag(portal, manager, language, table, label):
    told = Client(portal, manager.name, language).upload("/manage/upload", {"r.csv": table}).text
    assert label in told
    assert not re.search(r"--\w", told)


def test_columns_are_mapped_and_rows_filtered_in_the_form(portal, manager):
    client = Client(portal, manager.name, "en")
    table = "time,Kitchen,Sort\n2024-08-01,5,a\n2024-08-02,x,b\n"
    preview = client.upload("/manage/upload", {"r.csv": table})
    address = re.search(r'action="([^"]*ticket=[^"]*)"', preview.html)[1]
    assert "then = and a value" in client.post(address, map="Kitchen").text
    assert "Map the columns, or" in client.post(address, map="Kitchen=W1", meter="W1").text
    assert "Readings 1 0 0 0" in client.post(address, map="Kitchen=W1", where="Sort = a").text


def test_a_non_residential_unit_is_a_unit(portal, manager):
    places = "označení;druh;nadřazené místo\nN1;nebytový prostor;B\n"
    told = Client(portal, manager.name, "cs").upload("/manage/upload", {"m.csv": places}).text
    assert "Domy a jednotky 1 0 0 0" in told
