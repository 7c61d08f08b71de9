"""Grave findings: how they are shown, and whom they stop."""

import os
import pty
import subprocess
import sys

import pytest

WATER = 'cost = 1000\nkey = "cold_water"'
OTHER = '\n[[service]]\nid = "t"\ncost = 10\nkey = "area"\n'


@pytest.fixture
def unread(house):
    """Flat F1 changed hands with no reading."""
    house.without_pdfs().flats(50, 50).meters("cold_water", 73, 27).move("2025-10-19", "2025-10-20")
    return house


def bill(house, *options, service=WATER):
    return house.cemhub.run(
        "bill", house.plan(service), "--out", house.cemhub.folder / "out", *options
    )


def states(house):
    return [run["state"] for run in house.cemhub.json("runs", "list")]


@pytest.mark.parametrize(
    ("code", "uses", "tables", "more"),
    [
        ("outsized-use", (10, 12, 400), {}, ""),
        ("odd-losses", (10, 12, 14, 50), {}, ""),
        ("odd-losses", (10, 12, 14, 35), {}, ""),
        ("no-meter", (10, 12, None), {}, ""),
        ("standing-still", (10, 12, 0), {}, ""),
        ("same-name", (10, 12, 14), {}, f'\nname = "Water"{OTHER}name = "water "'),
        (
            "advances-not-counted",
            (10, 12, 14),
            {"advances": "occupant,service,date,amount\nO1,voda,2025-03-01,500"},
            "",
        ),
    ],
)
def test_the_check_and_the_bill_name_the_same_grave_finding(house, code, uses, tables, more):
    house.without_pdfs().flats(50, 50, 50).meters("cold_water", *uses[:3], main=(*uses, None)[3])
    if tables:
        house.load(**tables)
    plan = house.plan(WATER + more)
    checked = house.cemhub.json("bill", plan, "--check")
    billed = house.cemhub.json("bill", plan, "--out", house.cemhub.folder / "out")
    assert (checked["warnings"], checked["causes"]) == (billed["warnings"], billed["causes"])
    assert [cause["code"] for cause in billed["causes"]] == [code]
    assert billed["causes"][0]["payers"] and billed["causes"][0]["remedy"]
    assert "can be billed" not in house.cemhub("bill", plan, "--check").stdout
    assert house.cemhub.run("bill", plan, "--check", "--strict").exit_code == 1


def test_a_january_reading_that_dropped_is_named_as_the_cause(house):
    house.flats(50).load(
        meters="id,place,medium\nW,F1,cold_water",
        readings="meter,time,value\nW,2025-01-05,800\nW,2025-06-01,820\nW,2026-01-06,4",
    )
    assert "unexplained-drop" in {f.code for f in house.bill(WATER).warnings if f.grave}


def test_advances_that_another_run_has_settled_are_not_grave(house):
    house.without_pdfs().flats(50).load(advances="occupant,service,date,amount\nO1,s,2025-03-01,5")
    assert bill(house, "--issue", "--strict", service='cost = 9\nkey = "area"').exit_code == 0
    plan = house.cemhub.write(
        "other.toml", f'building = "B"\nfrom = 2025-01-01\nto = 2025-12-31{OTHER}'
    )
    assert house.cemhub.json("bill", plan, "--check")["causes"] == []


def test_a_cause_says_who_pays_how_much_and_what_to_do(unread):
    shown = bill(unread).stderr
    assert "Grave: Moves with no reading (unread-move: 1)" in shown
    assert "Who pays for it: Occupant 1 (O1) 584.00, Newcomer (NEW) 146.00." in shown
    assert "cemhub correct cold_water1 --at" in shown


def test_a_script_goes_on_unless_it_is_strict(unread):
    refused = bill(unread, "--issue", "--strict")
    assert (refused.exit_code, states(unread)) == (1, [])
    assert "unread-move" in refused.stderr
    assert not (unread.cemhub.folder / "out").exists()
    assert bill(unread).exit_code == 0
    assert "not confirmed" in unread.cemhub.refuses("runs", "issue", 1, "--strict")
    assert unread.cemhub.json("runs", "issue", 1)["causes"][0]["reason"] is None


def test_the_run_keeps_the_reason_until_an_erasure(unread):
    assert bill(unread, "--strict", "--confirm", "unread-move=Newcomer agreed").exit_code == 0
    unread.cemhub("runs", "issue", 1, "--strict")
    assert "Confirmed: Newcomer agreed" in unread.cemhub("runs", "show", 1).stderr
    unread.cemhub("erase", "NEW", "--yes")
    assert unread.cemhub.json("runs", "show", 1)["causes"][0]["reason"] == "*** agreed"
    assert bill(unread, "--confirm", "unread-move").exit_code == 2


@pytest.mark.once
@pytest.mark.parametrize(("typed", "state"), [("\n", "draft"), ("both agreed\n", "issued")])
def test_a_person_at_a_terminal_is_asked(unread, typed, state):
    bill(unread)
    ours, theirs = pty.openpty()
    command = [
        sys.executable,
        "-c",
        "from hub.cli import main; main()",
        "--data",
        unread.cemhub.data,
    ]
    os.write(ours, typed.encode())
    done = subprocess.run(
        [*command, "runs", "issue", "1"],
        stdin=theirs,
        stdout=theirs,
        stderr=subprocess.PIPE,
        timeout=60,
    )
    os.close(ours), os.close(theirs)
    assert b"Moves with no reading" in done.stderr
    assert (done.returncode, states(unread)) == (state == "draft", [state])
    assert unread.cemhub.json("runs", "show", 1)["causes"][0]["reason"] == (typed.strip() or None)
