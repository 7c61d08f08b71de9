from concurrent.futures import ThreadPoolExecutor

from hub import Hub
from hub_plugins.sigfox import downlinks
from hub_plugins.sigfox.frames import DAY, Frame

START = 1_740_787_200


def test_a_device_in_no_order_gets_one_downlink_a_week(cemhub):
    for byte in ("11", "22"):
        assert "in no order" in cemhub("sigfox", "downlink", "queue", "a2", byte * 8).stderr
    with Hub(cemhub.data) as hub:
        times = [START + day * DAY for day in (0, 6, 7)]
        answers = [downlinks.answer(hub, Frame("a2", at, b"", 1), at) for at in times]
    assert answers == ["11" * 8, None, "22" * 8]


def test_hubs_that_are_asked_about_one_frame_spend_one_downlink(cemhub):
    def ask(_hub_number):
        with Hub(cemhub.data) as hub:
            return downlinks.answer(hub, Frame("a2", START, b"", 1), START)

    for byte in ("11", "22"):
        cemhub("sigfox", "downlink", "queue", "a2", byte * 8)
    with ThreadPoolExecutor(3) as hubs:
        assert list(hubs.map(ask, range(3))) == ["11" * 8] * 3
    assert [bool(row["sent"]) for row in cemhub.json("sigfox", "downlink", "list")] == [True, False]
