import pytest

PLACES = "id,kind,parent\nB,building,\nS,section,B\nF,unit,S\n"
READINGS = """
    time,ENTRANCE,FLAT
    2025-01-01,0,0
    2025-01-11,10,9
    2025-01-21,20,18
"""


@pytest.mark.parametrize(
    ("life", "main"),
    [
        pytest.param("2025-01-01,0,2025-01-21,22", 22, id="all the time"),
        pytest.param("2024-01-01,0,2024-12-01,500", 20, id="removed before"),
        pytest.param("2025-01-01,0,2025-01-11,11", 11 + 10, id="removed halfway"),
        pytest.param("2025-01-11,0,2025-01-21,12", 10 + 12, id="fitted halfway"),
    ],
)
def test_a_lower_main_meter_counts_on_the_days_when_none_is_above_it(cemhub, life, main):
    meters = f"""
        id,place,medium,role,installed,initial,removed,final
        STREET,B,cold_water,main,{life}
        ENTRANCE,S,cold_water,main,,,,
        FLAT,F,cold_water,sub,,,,
    """
    cemhub.load(places=PLACES, meters=meters, readings=READINGS)
    balance = cemhub.json("water-balance", "B", "--from", "2025-01-01", "--to", "2025-01-20")
    assert (balance["main"], balance["subs"]) == (main, 18)
