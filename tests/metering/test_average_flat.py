from datetime import date

import pytest

from hub import Access, Hub, Period
from hub.model.accounts import User

TWO_DAYS = Period(date(2025, 1, 1), date(2025, 1, 2))
FLATS = range(1, 7)


@pytest.fixture
def average(cemhub):
    """Six flats, of which flat N uses N cubic metres a day. The garden uses 100."""

    def load_and_ask(read_on_the_second_day=FLATS, last_unit="m3", by="day"):
        readings = ["meter,time,value", "GARDEN,2025-01-01,0", "GARDEN,2025-01-03,200"]
        for n in FLATS:
            readings += [f"W{n},2025-01-01,0", f"W{n},2025-01-02,{n}"]
        readings += [f"W{n},2025-01-03,{2 * n}" for n in read_on_the_second_day]
        meters = [f"W{n},F{n},gas,{last_unit if n == 6 else 'm3'}" for n in FLATS]
        cemhub.load(
            places="id,kind,parent\nB,building,\n" + "\n".join(f"F{n},unit,B" for n in FLATS),
            meters="\n".join(["id,place,medium,unit", "GARDEN,B,gas,m3", *meters]),
            occupants="id,unit,name,from\nO,F1,One,2025-01-01\n",
            readings="\n".join(readings),
        )
        with Hub(cemhub.data) as hub:
            access = Access(hub, User("one", "occupant", "default", occupant="O"), "read")
            return access.building("B").average_flat("gas", TWO_DAYS, by)

    return load_and_ask


def test_common_rooms_and_silent_flats_are_left_out(average):
    use = average(read_on_the_second_day=range(1, 6))
    assert ([row.value for row in use.rows], use.total.value) == ([3.5, 3], 6.5)


def test_a_day_with_few_known_flats_does_not_tell_a_neighbours_use(average):
    use = average(read_on_the_second_day=[1, 2])
    assert [row.value for row in use.rows] == [3.5, None]
    assert (use.total.value, use.total.partial) == (3.5, True)


def test_neighbours_meters_that_do_not_add_up_are_not_named(average):
    assert average(last_unit="kWh") is None


def test_an_occupant_gets_none_by_the_hour(average):
    assert average(by="hour") is None
