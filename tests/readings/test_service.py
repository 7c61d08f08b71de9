import re
import zipfile
from datetime import date
from decimal import Decimal

import pytest

from hub.billing.service import RunService
from hub.readings.service import ReadingService
from hub.readings.swaps import NewMeter
from hub.sites.rows import ReadingRow, SiteRows
from hub.sites.service import SiteService
from tests.auth.refusals import refusal


def save(access, **tables):
    return SiteService(access).save(SiteRows(**tables))


def test_typed_rows_keep_what_they_leave_out(as_):
    editor = as_("editor")
    done = save(
        editor,
        places=[{"id": "HOME", "kind": "building", "name": "New"}],
        meters=[{"id": "N", "place": "FLAT", "medium": "gas", "installed": "2025-01-01"}],
        advances=[{"occupant": "ME", "service": "gas", "date": "2025-01-20", "amount": "10.50"}],
    )
    home = editor.building("HOME").places["HOME"][-1]
    assert (done.tables["places"].updated, home.name, home.outdoor) == (1, "New", "OUT")
    ReadingService(editor).add_readings(
        [ReadingRow(meter="N", time="2025-01-02T01:00", value="1.5")]
    )
    latest = editor.holding("meter", "N").latest("N")
    assert (latest.time, latest.value) == (1735776000, Decimal("1.5"))
    assert "QQWATER" in as_("owner").building("QQB").meters


@pytest.mark.parametrize(
    ("table", "row", "said"),
    [
        ("places", {"id": "QQB", "kind": "building"}, "may not add a building"),
        ("places", {"id": "NEW", "kind": "building"}, "may not add a building"),
        ("places", {"id": "QQFLAT", "kind": "unit", "parent": "HOME"}, "cannot be used"),
        ("places", {"id": "X", "kind": "unit", "parent": "QQB"}, "no place 'QQB'"),
        ("places", {"id": "HOME", "kind": "building", "heating_meter": "QQWATER"}, "no meter"),
        ("places", {"id": "HOME", "kind": "building", "heating_meter": "OUT"}, "no meter"),
        ("meters", {"id": "QQWATER", "place": "FLAT", "medium": "gas"}, "cannot be used"),
        *(
            ("meters", {"id": "X", "place": "FLAT", "medium": "gas", "device": d}, "the operator")
            for d in ("wmbus:88888888", "WMBUS: 9999 9999")
        ),
        (
            "advances",
            {"occupant": "QQMAN", "service": "a", "date": "2025-01-01", "amount": 1},
            "no",
        ),
    ],
)
def test_a_limited_manager_reaches_nothing_else(as_, table, row, said):
    message = refusal(save, as_("editor"), **{table: [row]})
    assert said in message
    assert "did you mean 'QQ" not in message


def test_only_the_operator_shares_a_device_between_customers(as_):
    row = {"id": "X", "place": "FLAT", "medium": "gas", "device": "wmbus:99999999"}
    assert "the operator" in refusal(save, as_("owner"), meters=[row])
    save(as_("operator"), meters=[row | {"removed": "2025-01-01"}])
    assert save(as_("owner"), meters=[row | {"serial": "1"}]).tables["meters"].updated == 1
    assert "the operator" in refusal(save, as_("owner"), meters=[row | {"removed": None}])
    new = NewMeter("W2", Decimal(0), device="wmbus:99999999")
    swap = ReadingService(as_("owner")).swap
    assert "the operator" in refusal(swap, "WATER", date(2025, 3, 1), Decimal(777600), new, "worn")


def test_a_refusal_is_the_same_whoever_has_the_id_or_the_device(as_):
    def said(**cells):
        row = {"id": "X", "place": "FLAT", "medium": "gas"} | cells
        return refusal(save, as_("editor"), meters=[row]).replace(row["id"], "")

    gone = {"id": "QQGONE", "place": "QQFLAT", "medium": "gas"}
    save(as_("owner"), meters=[gone])
    ReadingService(as_("owner")).fault("QQGONE", "reported", "QQ tenant broke it")
    save(as_("owner"), meters=[gone | {"delete": True}])
    assert said(id="QQGONE") == said(id="QQWATER")
    assert said(device="wmbus:88888888") == said(device="wmbus:99999999")
    assert not re.search("qq|zz|building|customer", said(id="OUT") + said(device="wmbus:99999999"))


@pytest.mark.parametrize("name", ["operator", "owner"])
def test_nobody_imports_a_whole_export_over_the_web(as_, cemhub, name):
    path = cemhub.folder / "all.zip"
    cemhub("--customer", "zzrival", "export", path)
    for sent in ("all.zip", "all.xlsx"):
        said = refusal(ReadingService(as_(name)).import_files, [(sent, path.read_bytes())])
        assert said.startswith(f"{sent}: only the operator can import a whole export")
    with zipfile.ZipFile(path) as archive:
        runs = [("run.jsonl", archive.read("records/run.jsonl"))]
    assert "run.jsonl" in refusal(ReadingService(as_(name)).import_files, runs)
    assert [run.number for run in RunService(as_(name)).all()] == [1, 2, 4, 5]


def test_an_upload_is_known_by_its_own_name(as_):
    send = ReadingService(as_("editor")).import_files
    for meter in ("QQWATER", "QQWATERS"):
        said = refusal(send, [("../a/led.csv", f"meter,time,value\n{meter},2025-03-01,1".encode())])
        assert said.startswith(f"led.csv, line 2: there is no meter '{meter}'")
        assert "mean 'QQ" not in said
    done = send([("led.csv", b"meter,time,value\nMAIN,2025-02-01,201")], dry_run=True)
    assert done.warnings[0].startswith("led.csv, line 2: 1 reading of meter 'MAIN' corrected")
    assert as_("editor").building("HOME").latest("MAIN").value == 200


def test_an_occupant_reads_only_their_own_dial_on_their_own_days(as_):
    changes = ReadingService(as_("occupant"))
    done = changes.dial("WATER", date(2025, 1, 20), Decimal(777510), "asked")
    assert (done.dial.agrees, done.meter.key, done.meter.device) == (True, None, None)
    assert "within your time" in refusal(changes.dial, "WATER", date(2025, 1, 1), Decimal(1), "x")
    assert "no such meter" in refusal(changes.dial, "PPWATER", date(2025, 2, 1), Decimal(1), "x")
    assert "may not" in refusal(changes.void, "WATER", date(2025, 1, 20), None, "x")
    assert [change.change.kind for change in ReadingService(as_("reader")).history("WATER")] == [
        "dial"
    ]
