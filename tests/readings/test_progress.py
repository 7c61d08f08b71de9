from datetime import date

import pytest

from hub import Hub
from hub.readings.progress import reading_progress


def unread(house, day):
    with Hub(house.cemhub.data) as hub:
        found = reading_progress(hub.store, hub.customer, ["B"], date.fromisoformat(day))["B"]
    return found.read, sorted(meter.id for meter in found.unread)


@pytest.mark.parametrize("sealed", [False, True])
def test_a_counter_is_read_if_it_has_a_reading_near_the_day(house, sealed):
    house.cemhub.load(
        meters="""
        id,place,medium,reset,installed,initial,removed
        EARLY,F1,cold_water,,,,
        FAR,F1,hot_water,,,,
        LATE,F2,cold_water,,,,
        VOID,F2,hot_water,,,,
        NEW,F3,cold_water,,2024-12-20,0,
        GONE,F3,hot_water,,,,2024-06-01
        RESET,R1,hca,01-01,,,
        CLOSED,R2,hca,01-01,,,
        """,
        readings="""
        meter,time,value
        EARLY,2024-12-16,1
        FAR,2024-12-15 23:59,1
        FAR,2025-01-16,2
        LATE,2025-01-15 23:59,1
        VOID,2024-12-31,1
        RESET,2025-01-05,3
        CLOSED,2025-01-01,900
        """,
    )
    if sealed:
        house.cemhub("compact")
    house.do("void VOID --at 2024-12-31")
    assert unread(house, "2024-12-31") == (4, ["FAR", "RESET", "VOID"])
    assert unread(house, "2025-01-25") == (3, ["EARLY", "NEW", "RESET", "VOID"])
