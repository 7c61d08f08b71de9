from decimal import Decimal

import pytest

from hub import HubError, Text

DEVICE = "lora:0000000000000001"


def test_events_of_plugins_become_alarms_that_end(watch):
    hub = watch.hub.for_customer("default")
    hub.raise_event("alarm.raise", "P2", {"malformed": 1}, customer="default")
    hub.raise_event("api.limited", "robot", customer="default")
    hub.raise_alarm("pump", "P1", Text("{n} bar", n=Decimal("1.5")), building="B")
    assert watch.round() == [("api_limited", "robot"), ("pump", "P1")]
    assert hub.language("cs").say(watch.alarms()[0].text) == "1,5 bar"
    assert [alarm.kind for alarm in watch.of("manager", buildings=("B",)).find()] == ["pump"]
    hub.clear_alarm("pump", "P1")
    assert watch.round(49) == []
    with pytest.raises(HubError, match="lacks a fact"):
        hub.raise_alarm("pump", "P1", Text("{n} bar"))


def test_an_event_that_makes_no_alarm_holds_back_no_other(watch):
    change = {"raised": ["leak"], "cleared": []}
    watch.store.streams.raise_event("device.flags", DEVICE, change, customer="gone")
    watch.hub.raise_alarm("pump", "P1", Text("It stands."))
    assert watch.round() == [("pump", "P1")]
