import pytest

from tests.alarms.year import House, compared

pytestmark = pytest.mark.full


def test_a_year_finds_each_planted_fault_once_and_nothing_else(cemhub):
    house = House(cemhub, seed=1, faults=True)
    with house.hub:
        alarms = house.live(every_hours=24)
    missed, false = compared(alarms)
    assert (missed, [str(alarm.text) for alarm in false]) == ([], [])
    assert [alarm.kind for alarm in alarms if not alarm.closed] == ["verification"]
