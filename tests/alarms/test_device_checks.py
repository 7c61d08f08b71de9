import numpy as np

from hub.model.messages import DeviceState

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
    assert "12 digits" in cemhub.run("alarms", "threshold", "--meter", "T", "--low", "nan").stderr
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
