from decimal import Decimal

import numpy as np
import pytest

from hub import HubError, Refusal, Text
from hub.alarms.water import Trace, shared_leak
from hub.model.messages import DeviceState
from hub.unstable import Threshold

HOUR = 3600
DEVICE = "lora:0000000000000001"


def test_a_threshold_waits_its_minutes_and_does_not_flap(watch, cemhub):
    cemhub("alarms", "threshold", "--medium", "temperature", "--high", 26, "--minutes", 30)
    wobbling = [20, 30, 20, 27, 27, 27, 25, 27, 25, 27, 25, 25, 25, 25, 25]
    watch.report("T", np.arange(len(wobbling)) / 3, np.array(wobbling))
    active = [len(watch.round(index / 3)) for index in range(len(wobbling))]
    assert active == [0] * 5 + [1] * 8 + [0] * 2
    [alarm] = watch.alarms()
    assert "Meter T (<script>{x}): 27 °C is above the limit of 26 °C" in str(alarm.text)


def test_a_meters_own_threshold_wins(watch, cemhub):
    watch.report("T", [-1, 0], 30)
    cemhub("alarms", "threshold", "--medium", "temperature", "--high", 26)
    cemhub("alarms", "threshold", "--meter", "T", "--off")
    assert cemhub.json("alarms", "evaluate") == []
    [left] = cemhub.json("alarms", "threshold", "--meter", "T", "--remove")
    assert (left["medium"], left["high"]) == ("temperature", 26)
    assert [alarm["kind"] for alarm in cemhub.json("alarms", "evaluate")] == ["threshold"]
    assert "only sensors" in cemhub.refuses("alarms", "threshold", "--meter", "W", "--high", 1)
    assert "twelve digits" in cemhub.refuses("alarms", "threshold", "--meter", "T", "--low", "nan")
    assert "'humidity'" in cemhub.refuses("alarms", "threshold", "--medium", "humid", "--low", 1)


def test_a_contact_that_trips_between_two_rounds_is_told(watch):
    watch.report("DOOR", [0, 0.2, 0.21], np.array([0, 1, 0]))
    assert watch.round(0.1) == []
    assert watch.round(0.3) == watch.round(0.4) == [("contact", "DOOR")]
    assert watch.round(1) == []


def test_a_flag_lasts_while_the_meter_sends_it(watch):
    watch.report("W", range(-50, 50))
    watch.store.devices.save([DeviceState(DEVICE, 1, 1, flags="clock,tamper")])
    change = {"raised": ["clock", "leak", "tamper"], "cleared": []}
    watch.hub.raise_event("device.flags", DEVICE, change, customer="default")
    watch.round()
    assert {(a.detail, a.severity) for a in watch.alarms()} == {
        ("leak", "critical"),
        ("tamper", "warning"),
    }
    watch.round(7)
    assert [alarm.detail for alarm in watch.alarms("active")] == ["tamper"]


def test_dates_that_run_out(watch, cemhub):
    day = np.datetime64(watch.zero, "s").astype("datetime64[D]")
    head = "id,place,medium,verified_until,battery_until,warranty_until"
    cemhub.load(meters=f"{head}\nN,G,gas,{day - 5},{day + 200},{day + 10}\n")
    assert watch.round() == [("verification", "N"), ("warranty", "N")]
    assert [alarm for alarm in watch.round(24 * 120) if alarm[1] == "N"] == [
        ("battery", "N"),
        ("verification", "N"),
    ]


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
        found = shared_leak(Trace(hours * HOUR, litres), int(hours[-1]) * HOUR)
        assert (found and found.amount) == expected


def test_events_of_plugins_become_alarms_that_end(watch):
    hub = watch.hub.for_customer("default")
    allowance = {"year": 2199, "days": 15, "allowed": 30}
    hub.raise_event("sigfox.over_use_warning", "Water", allowance, customer="default")
    hub.raise_event("sigfox.roaming_warning", "Water", {"malformed": 1}, customer="default")
    hub.raise_event("api.limited", "robot", customer="default")
    hub.raise_alarm("pump", "P1", Text("{n} bar", n=Decimal("1.5")), building="B")
    assert watch.round() == [("api_limited", "robot"), ("pump", "P1"), ("sigfox", "Water")]
    assert hub.language("cs").say(watch.alarms()[0].text) == "1,5 bar"
    assert [alarm.kind for alarm in watch.of("manager", buildings=("B",)).find()] == ["pump"]
    hub.clear_alarm("pump", "P1")
    assert watch.round(49) == [("sigfox", "Water")]
    with pytest.raises(HubError, match="lacks a fact"):
        hub.raise_alarm("pump", "P1", Text("{n} bar"))


def test_an_event_that_makes_no_alarm_holds_back_no_other(watch):
    change = {"raised": ["leak"], "cleared": []}
    watch.store.streams.raise_event("device.flags", DEVICE, change, customer="gone")
    watch.hub.raise_alarm("pump", "P1", Text("It stands."))
    assert watch.round() == [("pump", "P1")]


def test_a_round_reads_its_meters_together(watch, monkeypatch):
    for meter in "WV":
        watch.report(meter, range(-200, 2))
    watch.report("DOOR", range(-200, 2), 0)
    monkeypatch.setattr(watch.store.readings, "series", lambda *_: pytest.fail("read alone"))
    assert watch.round(1) == watch.round(3) == []


def test_damaged_readings_stop_only_their_building(watch):
    watch.report("W", range(-500, -20))
    watch.report("DOOR", [0], 1)
    watch.store._database.execute("UPDATE block SET checksum = 0")
    assert watch.round() == [("contact", "DOOR"), ("unchecked", "B")]
    assert all(watch.store.name not in str(alarm.text) for alarm in watch.alarms())


def test_who_sees_and_who_acknowledges(watch):
    watch.report("W", range(-200, -20))
    watch.round()
    [alarm] = watch.of().find()
    for outsider in (
        watch.of("occupant", occupant="O2"),
        watch.of("occupant", occupant="OLD"),
        watch.of("manager", buildings=("C",), can_edit=True),
        watch.of("manager", customer="other", can_edit=True),
    ):
        assert outsider.find("all") == []
        with pytest.raises(Refusal, match="no such alarm"):
            outsider.acknowledge(alarm.number)
    occupant = watch.of("occupant", occupant="O1")
    for refused in (
        lambda: occupant.acknowledge(alarm.number),
        lambda: watch.of("manager").acknowledge(alarm.number),
        occupant.failed_meters,
        lambda: watch.of("manager", buildings=("B",), can_edit=True).set_threshold(
            Threshold(medium="co2", high=Decimal(1))
        ),
    ):
        with pytest.raises(Refusal, match="may not"):
            refused()
    watch.of("manager", can_edit=True).acknowledge(alarm.number)
    assert [(a.state, a.acknowledged_by) for a in occupant.find()] == [("acknowledged", None)]


def test_the_command_line(watch, cemhub):
    watch.report("W", range(-200, -20))
    assert cemhub("alarms", "list").stdout == "No alarms.\n"
    [alarm] = cemhub.json("alarms", "evaluate")
    assert "Měřidlo se nehlásí" in cemhub("alarms", "list", "--language", "cs").stdout
    assert "<script>{x}" in cemhub("alarms", "failed-meters").stdout
    assert "no alarm 99" in cemhub.refuses("alarms", "acknowledge", alarm["number"], 99)
    assert cemhub.json("alarms", "list", "--state", "acknowledged") == []
    assert cemhub.json("alarms", "acknowledge", alarm["number"])[0]["state"] == "acknowledged"
    assert cemhub.json("alarms", "list", "--building", "C") == []
