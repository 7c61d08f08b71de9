from decimal import Decimal

import pytest

from hub import HttpError
from hub.unstable import Threshold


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
        with pytest.raises(HttpError, match="no such alarm"):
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
        with pytest.raises(HttpError, match="may not"):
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
