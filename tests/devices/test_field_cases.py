"""Telegrams as users reported them, from the log to what is stored, billed and told."""

import json
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pytest
import time_machine

from hub import Hub, Message
from hub.testing import TrialHub
from tests.protocols import frames, makers

FIELD = Path(__file__).parents[1] / "field"
YEAR = ("--from", "2025-01-01", "--to", "2025-12-31")
PLACES = "id,kind,parent,area\nB,building,,\nF1,unit,B,50\nF2,unit,B,50"
END_2024, END_2025 = date(2024, 12, 31), date(2025, 12, 31)


@pytest.fixture(autouse=True)
def _after_the_cases():
    with time_machine.travel(datetime(2026, 12, 21, tzinfo=UTC)):
        yield


def bring_in(cemhub, log):
    return cemhub("wmbus", "import", "--trusted", "--timezone", "Europe/Prague", log)


def load(cemhub, case):
    cemhub("import", FIELD / case / "site")
    return bring_in(cemhub, FIELD / case / "heard.log")


def hear(cemhub, *sent):
    """Pairs of a time and a frame."""
    return bring_in(cemhub, cemhub.write("a.log", "\n".join(makers.logged(*pair) for pair in sent)))


def hear_live(cemhub, *frames_):
    TrialHub(cemhub.data).feed(*(Message("wmbus", frame) for frame in frames_))


def meter(cemhub, medium, number=1, reset=""):
    rows = f"id,place,medium,device,reset\nM,F1,{medium},wmbus:{number:08},{reset}"
    cemhub.load(places=PLACES, meters=rows)


def values(cemhub, meter_id="M"):
    return [reading["value"] for reading in cemhub.json("readings", meter_id)]


def alarms(cemhub):
    return {alarm["kind"]: alarm["message"] for alarm in cemhub.json("alarms", "evaluate")}


def billed(cemhub, case):
    cemhub.configure("[plugins.pdf_export]\nenabled = false")
    return cemhub.json("bill", FIELD / case / "plan.toml", "--out", cemhub.folder / "out")


def test_techem_water_is_billed_its_years_use_also_with_the_old_table(cemhub):
    load(cemhub, "techem-water-total")
    cemhub("import", FIELD / "techem-water-total" / "site")
    bill = billed(cemhub, "techem-water-total")
    assert bill["services"]["s"]["payers"] == {"O1": "5000.00", "O2": "5000.00"}
    assert bill["warnings"] == []
    assert values(cemhub, "W1") == [300, 300.1, 320, 339.9, 340, 340.1, 342.1]


@pytest.mark.parametrize(
    ("case", "use"),
    [("set-date-without-year", [1000, 1000]), ("closing-value-dropped", [640, 710])],
)
def test_allocators_close_their_year(cemhub, case, use):
    load(cemhub, case)
    assert [cemhub.json("consumption", name, *YEAR)["total"] for name in ("A1", "A2")] == use


@pytest.mark.parametrize(
    ("case", "meter_id", "stored"),
    [
        ("apator-17-2-litres", "W1", [150, 150.03]),
        ("apator-repeater", "W1", [52.1, 52.3]),
        ("qundis-module-two-ids", "H1", [4000, 5150, 5200, 5210]),
    ],
)
def test_totals(cemhub, case, meter_id, stored):
    load(cemhub, case)
    assert (values(cemhub, meter_id), cemhub.json("inbox")) == (stored, [])


def test_a_module_encrypts_under_its_meters_address(cemhub):
    frame = (FIELD / "qundis-encrypted-module" / "telegram.txt").read_text().strip()
    decoded = cemhub.json("decode", "wmbus", frame, "--key", bytes(range(16)).hex())
    assert decoded["values"][0]["value"] == 1234


def test_a_row_that_names_the_module_goes_on_and_a_replay_clears_the_inbox(cemhub):
    meter(cemhub, "heat", 7)
    hear(cemhub, (datetime(2026, 3, 1), makers.walk_by(7, 8, 3600, 0, END_2025)))
    assert values(cemhub)[-1] > 0
    # As version 0.1.0 filed a walk-by.
    hear(cemhub, (datetime(2026, 3, 1), makers.walk_by(5, 6, 3600, 0, END_2025)))
    for table in ("journal", "device"):
        cemhub.sql(f"UPDATE {table} SET device = 'wmbus:00000005' WHERE device = 'wmbus:00000006'")
    meter(cemhub, "heat", 6)
    cemhub("replay")
    assert [device["device"] for device in cemhub.json("inbox")] == ["wmbus:00000007"]


def test_a_repeated_telegram_is_a_copy_and_no_other_device(cemhub):
    meter(cemhub, "hca", reset="01-01")
    first, second = (makers.eitn_40(1, date(2026, 12, 21), 640, n, 0x0D) for n in (48, 49))
    hear_live(cemhub, first, makers.repeated(first), makers.repeated(second))
    assert (values(cemhub), cemhub.json("events")) == ([640, 48, 49], [])


@pytest.mark.parametrize(
    ("vif", "total"), [(0x13, 1.234), (0x15, 123.4), (0x12, 0.1234), (6, None)]
)
def test_an_izar_tells_its_step(cemhub, vif, total):
    meter(cemhub, "cold_water")
    hear(cemhub, (datetime(2026, 3, 1), makers.izar(1, 1234, 1234, END_2025, vif)))
    assert values(cemhub) == ([total] * 2 if total else [])


@pytest.mark.parametrize(
    ("version", "device_type", "kwh"),
    [(0x17, 0x43, 72_036), (0x27, 0x43, 72_036), (0x27, 0xC3, 20_010), (0x39, 0xC3, None)],
)
def test_techem_heat_in_its_versions(cemhub, version, device_type, kwh):
    rows = "id,place,medium,unit,device\nM,F1,heat,kWh,wmbus:00000001"
    cemhub.load(places=PLACES, meters=rows)
    frame = makers.techem(1, END_2025, 72_000, 36, version, device_type)
    told = hear(cemhub, (datetime(2026, 3, 1), frame)).stderr
    assert values(cemhub)[-1:] == ([kwh] if kwh else [])
    assert ("no description covers" in told) == (kwh is None)


def test_a_yearly_date_with_no_clock_goes_by_the_receipt_unless_that_is_near_it(cemhub):
    meter(cemhub, "hca", reset="01-01")
    yearly = date(2127, 1, 1)
    hear(cemhub, (datetime(2026, 1, 1, 8), makers.allocator(1, None, 999, 900, yearly)))
    hear(cemhub, (datetime(2026, 1, 8, 8), makers.allocator(1, None, 60, 1000, yearly)))
    assert values(cemhub) == [1000, 999, 60]


def test_a_device_that_gives_no_reading_is_shown_with_the_cause(cemhub):
    assert "A1 is heard but gives no reading" in load(cemhub, "heard-but-no-reading").stderr
    assert "may need a device description" in cemhub.json("devices")[0]["cause"]
    with time_machine.travel(datetime(2027, 1, 9, tzinfo=UTC)):
        [(kind, message)] = alarms(cemhub).items()
    assert (kind, "may need a device description" in message) == ("no_reading", True)


def test_a_meter_whose_key_stops_fitting_is_not_silent(cemhub):
    rows = f"id,place,medium,device,key\nM,F1,cold_water,wmbus:12345678,{frames.KEY.hex()}"
    cemhub.load(places=PLACES, meters=rows)
    start, key = datetime(2026, 12, 20), bytes(16)
    sent = [frames.mode_5(key=key if n > 9 else frames.KEY, access=n) for n in range(25)]
    hear(cemhub, *((start + timedelta(hours=n), frame) for n, frame in enumerate(sent)))
    [(kind, message)] = alarms(cemhub).items()
    assert (kind, "key does not fit" in message) == ("no_reading", True)
    with time_machine.travel(datetime(2026, 12, 23, tzinfo=UTC)):
        assert alarms(cemhub).keys() == {"silent"}


def allocator(now, current, closing, set_date, slow=0):
    return now, makers.allocator(1, now.replace(year=now.year - slow), current, closing, set_date)


def test_a_clock_that_is_a_year_slow_changes_no_closed_year(cemhub):
    meter(cemhub, "hca", reset="01-01")
    hear(cemhub, allocator(datetime(2025, 1, 8), 10, 300, END_2024))
    told = hear(cemhub, allocator(datetime(2026, 1, 8), 20, 900, END_2024, slow=1)).stderr
    assert "The clock of meter M is wrong" in told
    hear_live(cemhub, allocator(datetime(2026, 12, 21), 800, 900, END_2024, slow=1)[1])
    assert "its clock is weeks off" in alarms(cemhub)["flag"]
    cemhub("replay")
    assert values(cemhub) == [300, 10, 20, 800]


def test_a_techem_water_meter_whose_set_date_is_over_a_year_old_closes_no_year(cemhub):
    meter(cemhub, "cold_water")
    hear(cemhub, (datetime(2025, 2, 1), makers.techem(1, END_2024, 3000, 30)))
    slow = (datetime(2026, 3, 5), makers.techem(1, date(2023, 12, 31), 3400, 60))
    assert "The clock of meter M is wrong" in hear(cemhub, slow).stderr
    assert values(cemhub) == [300, 303, 346]


def test_a_second_closing_value_is_told_until_a_person_decides(cemhub):
    meter(cemhub, "hca", 11110005, "01-01")
    sent = [(datetime(2026, 1, 8 + n), 640 + 60 * (n > 0)) for n in range(3)]
    log = [(now, makers.allocator(11110005, now, now.day, v, END_2025)) for now, v in sent]
    assert "640, which counts, and 700" in hear(cemhub, *log).stderr
    cemhub("replay", "--from", "2026-01-09")
    assert values(cemhub) == [640, 8, 9, 10]
    assert "closing_conflict" in alarms(cemhub)
    assert "closing-conflict" in json.dumps(billed(cemhub, "set-date-without-year")["warnings"])
    assert len(cemhub.json("check")["warnings"]) == 1
    cemhub("correct", "M", "--at", "2026-01-01", "--value", 700, "--reason", "the display says so")
    cemhub("replay")
    assert (values(cemhub)[0], cemhub.json("check")) == (700, {"ok": True})
    assert "closing_conflict" not in alarms(cemhub)


def test_a_closing_value_outranks_a_live_reading_of_its_second(cemhub):
    meter(cemhub, "hca", reset="01-01")
    late = makers.allocator(1, datetime(2025, 12, 31, 23, 58), 639, 300, END_2024)
    hear(cemhub, (datetime(2026, 1, 1), late))
    hear(cemhub, allocator(datetime(2026, 1, 2), 3, 640, END_2025))
    cemhub("replay")
    assert (values(cemhub), cemhub.json("check")) == ([300, 640, 3], {"ok": True})


def test_a_mended_description_corrects_closing_values_and_history_too(cemhub):
    meter(cemhub, "hca", reset="01-01")
    text = 'title = "A"\n[[match]]\nmanufacturer = "XYZ"\n[[record]]\nvif = "6E"\n'
    hear(cemhub, allocator(datetime(2026, 1, 8), 10, 640, END_2025))
    hear(cemhub, allocator(datetime(2026, 2, 8), 30, 20, date(2026, 1, 31)))
    cemhub.write("data/devices/a.toml", text + 'quantity = "hca"\nunit = "hca"\nscale = 2')
    cemhub("replay")
    assert values(cemhub) == [1280, 20, 40, 60]


@pytest.mark.parametrize(
    ("frame", "flags"),
    [
        (makers.izar(1, 5, 5, END_2025, status=b"\x91\x93\x00"), {"leak"}),
        (makers.izar(1, 5, 5, END_2025, status=b"\x91\x13\x82"), {"backflow", "tamper"}),
        (makers.izar(1, 5, 5, END_2025, status=b"\x11\x53\x05"), set()),
        (frames.plain(sender=frames.address("VIP", "00000001"), status=0x40), {"leak"}),
        (frames.plain(sender=frames.address("BMT", "00000001", 0x18), status=0x40), {"tamper"}),
        (frames.plain(sender=frames.address("XYZ", "00000001"), status=0x40), set()),
    ],
)
def test_a_makers_own_bits_become_alarms(cemhub, frame, flags):
    meter(cemhub, "cold_water")
    hear_live(cemhub, frame)
    cemhub("alarms", "evaluate")
    with Hub(cemhub.data) as hub:
        assert {alarm.detail for alarm in hub.store.alarms.unclosed_of("flag")} == flags


def test_a_bill_says_once_that_a_model_is_inferred_until_one_is_compared(cemhub):
    rows = "".join(f"W{n},F{n % 2 + 1},cold_water,wmbus:{n:08}\n" for n in range(1, 6))
    cemhub.load(places=PLACES, meters=f"id,place,medium,device\n{rows}")
    heard = ((datetime(2025, 1, 1), 0), (datetime(2026, 1, 1), 40_000))
    hear(cemhub, *((at, makers.apator_17_2(n, used)) for at, used in heard for n in range(1, 6)))

    def told():
        warnings = billed(cemhub, "techem-water-total")["warnings"]
        return [one["message"] for one in warnings if one["code"] == "unconfirmed-model"]

    [message] = told()
    assert "apator-17-2" in message
    assert "5 (W1, W2, W3, …)" in message
    # Neither a zero nor a dial that disagrees confirms anything.
    cemhub("dial", "W2", "--at", "2025-01-01", "--value", 0)
    cemhub("dial", "W2", "--at", "2026-01-01", "--value", 400)
    assert told()
    check = cemhub.json("dial", "W5", "--at", "2026-01-01 10:00", "--value", 40.1)
    assert not told()
    cemhub("undo", "W5", check["number"], "--reason", "another meter was read")
    assert told()


@pytest.mark.parametrize(("shown", "agrees"), [(641, True), (64, False), (700, False)])
def test_any_counters_display_can_be_compared(cemhub, shown, agrees):
    meter(cemhub, "hca", reset="01-01")
    hear(cemhub, allocator(datetime(2026, 5, 1), 640, 0, END_2025))
    assert (
        cemhub.json("dial", "M", "--at", "2026-05-01 10:00", "--value", shown)["agrees"] is agrees
    )
