import pytest

PLACES = "id,kind,parent,area\nB,building,,\nF1,unit,B,40\n"


def warnings(cemhub, table):
    return cemhub.json("import", cemhub.write("table.csv", table))["warnings"]


@pytest.mark.parametrize(
    ("table", "told"),
    [
        ("id,kind,chargeable_area\nF1,unit,80", "80 m² is far from the floor area of 40 m²"),
        ("id,kind,chargeable_area\nF1,unit,4", "4 m² is far from the floor area"),
        ("id,kind,area\nF1,unit,400", "changes from 40 m² to 400 m²"),
        ("id,kind,parent,area\nF2,unit,B,4550", "which is unusually high"),
        ("id,kind,height\nF1,unit,26", "height is 26, but is usually between 1.5 and 10"),
        ("id,kind,coef_position\nF1,unit,85", "coef_position is 85"),
        ("id,kind,valid_from\nF1,unit,2125-01-01", "valid_from is in the year 2125"),
        ("id,unit,name,from,persons\nO,F1,A,2020-01-01,22", "persons is 22"),
        ("id,unit,name,from\nO,F1,A,1925-01-01", "from is in the year 1925"),
        ("id,place,medium,installed\nW,F1,cold_water,2125-01-01", "installed is in the year 2125"),
    ],
)
def test_an_unusual_value_is_imported_with_one_warning(cemhub, table, told):
    cemhub.load(places=PLACES)
    (warning,) = warnings(cemhub, table)
    assert told in warning and "line 2" in warning
    assert warnings(cemhub, table) == []


def test_ordinary_values_and_those_confirmed_before_draw_no_warning(cemhub):
    cemhub.load(places=PLACES)
    assert warnings(cemhub, "id,kind,chargeable_area,height\nF1,unit,52,3.4") == []
    assert warnings(cemhub, "id,unit,name,from,to\nO,F1,A,1968-01-01,2099-12-31") == []
    assert warnings(cemhub, "id,kind,chargeable_area\nF1,unit,80")
    assert warnings(cemhub, "id,kind,valid_from,name\nF1,unit,2024-01-01,Attic") == []
