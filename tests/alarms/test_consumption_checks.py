import numpy as np

from hub.alarms.water import CounterSeries, shared_leak

HOUR = 3600


def test_a_flat_that_stands_still_is_reported_early_and_alarmed_late(watch, cemhub):
    hours = np.arange(-24 * 70, 24 * 25, 6)
    watch.report("W", hours, np.minimum(hours, -24 * 40) / 1000 + 5)
    watch.report("V", hours, hours // 24 / 10 + 50)
    [row] = cemhub.json("alarms", "zero-consumption")
    assert (row["meter"], row["occupied"], row["value"]) == ("W", True, 4.04)
    assert (watch.round(), watch.round(24 * 22)) == ([], [("zero", "W")])


def test_a_swap_that_nobody_recorded_is_suspicious(watch):
    hours = np.arange(-24 * 20, 1, 6)
    watch.report("W", hours, hours // 24 / 10 + np.where(hours < -72, 500, 1))
    assert watch.round() == [("suspicious", "W")]


def test_a_house_that_never_stops_leaks_only_when_its_nights_rise():
    hours = np.arange(30 * 24)
    usual = np.where(hours % 24 < 5, 30.0, 400.0)
    for extra, expected in ((0, None), (60, 90)):
        litres = np.cumsum(usual + extra * (hours >= 26 * 24))
        found = shared_leak(CounterSeries(hours * HOUR, litres), int(hours[-1]) * HOUR)
        assert (found and found.amount) == expected
