import re
from datetime import datetime

import pytest

from tests.managers import rows
from tests.protocols import frames
from tests.protocols.makers import logged


def action(name, meter="W1"):
    return f"/manage/meter/correct?id={meter}&action={name}"


def values(manager, meter="W1"):
    return [(row["value"], row["status"]) for row in manager.json("readings", meter)]


def test_a_correction_is_previewed_made_and_undone(manager):
    before, asked = values(manager), {"at": "1/7/2024", "value": "5", "reason": "a typing error"}
    preview = manager.post(action("reading"), **asked)
    assert "is set to 5" in preview.text and values(manager) == before
    seal = re.search(r'name="confirm" value="(\w+)"', preview.html)[1]
    manager.post(action("reading"), **asked | {"value": "6"}, confirm=seal)
    assert values(manager) == before
    manager.saves(action("reading"), **asked, confirm=seal)
    assert values(manager)[1] == (5, "corrected")
    [made] = rows(manager, "/manage/meter?id=W1", "changes")
    assert made[2:4] == ["a typing error", manager.name]
    number = re.search(r"change=(\d+)", manager.get("/manage/meter/change?id=W1&row=0").html)[1]
    manager.confirms(f"{action('undo')}&change={number}", reason="it was right")
    assert values(manager) == before


def test_a_minute_or_a_day_is_taken_whole(manager):
    manager.confirms(action("range", "T1"), first="1/3/2024", how="shift", value="-1", reason="r")
    manager.confirms(action("void", "T1"), first="1/3/2024 10:00", reason="on the radiator")
    assert values(manager, "T1") == [(20, "void"), (21, "corrected")]


def test_an_estimate_shows_its_working(manager):
    days = {
        "first": "1/8/2024",
        "last": "2/8/2024",
        "like_first": "1/1/2024",
        "like_last": "30/6/2024",
    }
    manager.confirms(action("estimate"), **days, method="periods", failure="silent", reason="r")
    assert "estimated" in [status for _, status in values(manager)]


def test_a_fault_is_listed_until_a_swap_repairs_it(manager):
    manager.confirms(action("fault"), state="reported", day="1/12/2024", reason="a blank display")
    manager.confirms(action("fault"), state="refused", day="2/12/2024", reason="nobody opened")
    early = manager.refuses(action("fault"), state="no-access", day="3/12/2024", reason="r")
    assert "cannot be closed as no-access before 1 Feb 2025" in early
    assert rows(manager, "/manage", "faults")[0][3:] == [
        "a blank display",
        "2024-12-01",
        "Repair refused",
    ]
    manager.confirms(
        action("swap"), at="2/1/2025 9:00", final="10", id="W1b", initial="0", reason="r"
    )
    assert rows(manager, "/manage", "faults") == []
    assert "W1b" in [row[0] for row in rows(manager, "/manage/readings", "readings")]


@pytest.mark.parametrize(
    ("name", "fields", "told"),
    [
        ("reading", {"at": "1/1/2190", "value": "1"}, "1 Jan 2190 00:00 is in the future."),
        ("reading", {"at": "1/7/2024", "value": "-1"}, "is a counter, which cannot show -1."),
        ("void", {"first": "5/5/2024"}, "the nearest is at 1 Jul 2024 00:00."),
        ("swap", {"at": "2/1/2025", "id": "W2", "initial": "0"}, "There is a meter 'W2' already"),
    ],
)
def test_what_cannot_be_done_is_told(manager, name, fields, told):
    assert told in manager.refuses(action(name), **fields, reason="r")


def test_a_device_that_is_heard_in_vain_is_shown_with_the_cause(manager):
    manager.load(meters="id,place,medium,device\nW9,F1,cold_water,wmbus:12345678")
    log = manager.hub.cemhub.write("a.log", logged(datetime(2025, 3, 1), frames.mode_5()))
    manager.json("wmbus", "import", log)
    assert "heard, but no reading" in manager.get("/manage/readings?id=B").text
    assert "encrypted, and the meter has no key" in manager.get("/manage/meter?id=W9").text
    assert "but no reading" not in manager.get("/manage/meter?id=W1").text
