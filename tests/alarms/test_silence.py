import numpy as np
import pytest

from hub import Author, Reception
from hub.alarms.reporting_interval import timeout_by_readings
from hub.model.series import Series

HOUR, DAY = 3600, 86_400


def hear(watch, gateway, hours, *devices):
    heard = watch.at(hours), Reception(gateway)
    watch.store.devices.save_receptions({(f"lora:{d:016}", gateway): heard for d in devices})


def test_the_timeout_follows_the_reporting_interval_and_forgives_recurring_pauses_only():
    hourly = np.arange(35 * 24) * HOUR
    assert timeout_by_readings(hourly) == 5.5 * HOUR
    assert timeout_by_readings(np.delete(hourly, range(100, 600))) == 5.5 * HOUR
    assert timeout_by_readings(hourly[hourly // DAY % 7 < 5]) > 3 * DAY
    assert timeout_by_readings(hourly[:1]) > 3 * DAY


def test_a_silent_meter_opens_once_and_closes_after_a_calm(watch):
    watch.report("W", range(-200, 1))
    watch.report("V", range(-200, 40))
    assert watch.round(5) == []
    assert watch.round(6) == watch.round(7) == [("silent", "W")]
    watch.report("W", [8, *range(14, 40)])
    assert watch.round(8) == watch.round(13.9) == watch.round(15) == [("silent", "W")]
    assert (watch.round(22), len(watch.alarms())) == ([], 1)
    events = [event.kind for event in watch.store.streams.last_events(None, 9)]
    assert events == ["alarm.opened", "alarm.closed"]


def test_a_reading_typed_in_does_not_revive_a_radio(watch):
    watch.report("W", range(-200, -20))
    typed = Series.of([(watch.at(-1), 10**6, 0)])
    watch.store.readings.change(watch.hub.site().meter("W").number, typed, Author("eva", "dial"))
    assert watch.round() == [("silent", "W")]
    assert watch.of("occupant", occupant="O1").stale("B") == {"W"}
    assert watch.of("occupant", occupant="O2").stale("B") == set()


@pytest.mark.parametrize(("every_days", "expected"), [(1, [("silent", "FILE")]), (30, [])])
def test_files_are_judged_by_their_deliveries_not_by_their_rows(watch, every_days, expected):
    hours = every_days * 24

    def about_the_file(hour):
        return [alarm for alarm in watch.round(hour) if alarm[1] == "FILE"]

    for delivery in range(8):
        assert about_the_file(delivery * hours - 1) == []
        watch.report("FILE", range((delivery - 1) * hours, delivery * hours))
        assert about_the_file(delivery * hours) == []
    assert about_the_file(10 * hours) == expected


def test_a_dead_gateway_is_one_alarm_and_its_meters_get_time_to_return(watch):
    for meter in "WV":
        watch.report(meter, range(-200, 1))
    hear(watch, "roof", 0, 1, 2)
    assert watch.round(4) == []
    assert watch.round(6) == watch.round(30) == [("gateway", "roof")]
    watch.report("W", range(31, 50))
    hear(watch, "roof", 31, 1)
    assert watch.round(31) == [("gateway", "roof")]
    assert watch.round(33) == []
    assert watch.round(37) == [("silent", "V")]


def test_a_gateway_that_hears_others_is_not_blamed(watch):
    for meter in "WV":
        watch.report(meter, range(-200, 1))
    hear(watch, "roof", 0, 1, 2)
    hear(watch, "roof", 6, 99)
    assert watch.round(6) == [("silent", "V"), ("silent", "W")]


def test_a_transport_is_one_alarm_for_its_gateways_and_a_blip_is_none(watch):
    for meter in "WV":
        watch.report(meter, range(-200, 1))
    hear(watch, "roof", 0, 1, 2)
    down = {"cause": "no broker", "plugin": "lora"}
    watch.hub.raise_event("transport.down", "city", down)
    watch.hub.raise_event("transport.up", "city")
    assert watch.round(0.5) == []
    watch.hub.raise_event("transport.down", "city", down)
    assert watch.round(0) == []
    assert watch.round(12) == [("transport", "city")]
    assert watch.of("manager").find() == []
    watch.hub.raise_event("transport.up", "city")
    assert (watch.round(13), len(watch.alarms())) == ([], 1)
