import gc

import pytest

from hub import Hub
from hub.metering.measurements import Measurements
from hub.testing.browsing import open_page

PAGES = {"P": ["/consumption?by=month", "/meter?id=unknown"], "manager": ["/manage/readings"]}


@pytest.mark.full
def test_no_reference_cycle_holds_a_pages_readings(cemhub):
    cemhub.load(
        places="id,kind,parent\nB,building,\nF,unit,B\n",
        meters="id,place,medium\nW,F,cold_water\n",
        occupants="id,unit,name,from\nP,F,Novák,2000-01-01\n",
        readings="meter,time,value\nW,2025-01-01,1\nW,2025-02-01,2\n",
    )

    def alive():
        return sum(issubclass(type(one), Measurements) for one in gc.get_objects())

    gc.collect()
    gc.disable()
    try:
        before = alive()
        with Hub(cemhub.data) as hub:
            for user, addresses in PAGES.items():
                for address in addresses:
                    open_page(hub, address, user, "en", None)
                    assert alive() <= before, address
    finally:
        gc.enable()
