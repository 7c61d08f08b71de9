import json
import shutil
import sqlite3
import zipfile
from contextlib import closing
from dataclasses import replace
from decimal import Decimal

import pytest

from hub import Hub, Text
from hub.admin.customer_export import sheets
from hub.admin.customer_export.manifest import write_manifest
from hub.devices.closings import note_conflict
from hub.model.accounts import Grant
from hub.model.alarms import Alarm, Threshold
from hub.store.transfer import CARRIED
from tests.admin.conftest import KEY, PLAN, build_house
from tests.command_line import CommandLine
from tests.neighbours import PRICES, populate

CONFIG = '[plugins.smtp]\nhost = "127.0.0.1"\nsender = "hub@mail.example"\n'
PRICED = '[[service]]\nid = "sewage"\nrule = "tariff"\nkey = "cold_water"\ntariff = "stočné"\n'

# Say here why an export need not carry a table, or add it to CARRIED.
NOT_CARRIED = {
    "customer": "the importing hub names it",
    "identity": "each hub gives its own numbers",
    "reading": "they go in readings.csv",
    "block": "they go in readings.csv",
    **dict.fromkeys(["summary", "building_report"], "caches, which each hub fills by itself"),
    **dict.fromkeys(["staged_import", "staged_chunk"], "they go in readings.csv, once committed"),
    "event": "for people only: a hub that took them in would act on them again",
    "token": "secret",
    "invitation": "secret, and its letter names this hub",
    "account_grant": "each goes as a record of `account`",
    "price_list": "they go as records, together with the operator's files",
    **dict.fromkeys(["upload", "upload_file"], "not imported yet, and kept for an hour"),
    **dict.fromkeys(["form_submission", "unsent_form"], "only their browser can read them"),
    **dict.fromkeys(["bucket", "site_revision"], "this hub's operation"),
    **dict.fromkeys(["journal", "archive", "device", "reception"], "what this hub heard"),
    **dict.fromkeys(["feed", "follower", "failed_login", "api_use"], "this hub's operation"),
}
# Beside the customer and a row's own number.
COLUMNS_NOT_CARRIED = {
    "run": {"plan_name"},
    "account": {"number", "login", "rate", "password"},
    "meter": {"number"},
    "objection": {"mail"},
    "outbox": {"channel", "account", "state", "cause", "body", "file_name", "file", "own_address"},
}


@pytest.mark.once
def test_the_export_carries_every_table_and_column_or_says_why_not(cemhub):
    cemhub("customer", "list")
    with closing(sqlite3.connect(cemhub.data / "hub.db")) as database:
        names = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        tables = {name for (name,) in names if not name.startswith(("sqlite_", "_"))}
        assert tables == CARRIED.keys() | NOT_CARRIED.keys()
        for table, carried in CARRIED.items():
            columns = {row[1] for row in database.execute(f"PRAGMA table_info({table})")}
            left_out = columns - {*carried.columns.split(), "customer", carried.key}
            assert left_out == COLUMNS_NOT_CARRIED.get(table, set()), table


@pytest.fixture(scope="module")
def rich(tmp_path_factory):
    """A hub with a row in every table that is carried, and its export in `out`."""
    cemhub = CommandLine(tmp_path_factory.mktemp("rich"))
    build_house(cemhub)
    cemhub.configure(CONFIG)
    why = ["--reason", "worn", "--author", "fitter"]
    cemhub.load(
        readings="meter,time,value\nW1,2025-06-01,4001\nW1,2025-06-02,4002",
        meters="id,place,medium\nGONE,F1,gas",
    )
    cemhub("faults", "record", "GONE", "reported", *why)
    cemhub.load(meters="id,place,medium,delete\nGONE,F1,gas,yes")
    cemhub("undo", "W1", 2, *why)
    cemhub("dial", "W1", "--at", "2025-06-02", "--value", "4002", *why)
    cemhub("swap", "W1", "W3", "--at", "2026-02-01", "--final", "9100", "--initial", "0", *why)
    invoice = ["--building", "B", "--service", "lift", "--supplier", "Výtahy", "--number", "1"]
    days = ["--from", "2025-01-01", "--to", "2025-12-31"]
    scan = cemhub.write("účet č. 1.pdf", "%PDF-1.4")
    cemhub("invoices", "add", *invoice, *days, "--amount", "1234.50", "--document", scan)
    cemhub.write("data/tariffs/stočné.toml", PRICES.format("Stočné", 40))
    plan = cemhub.write("plan.toml", PLAN.replace("cost = 1000", "invoices = true") + PRICED)
    for issue in ([], ["--issue"], []):
        cemhub("bill", plan, "--out", cemhub.folder / "bill", *issue)
    cemhub("mail", "statements", 2)
    cemhub("objections", "add", 2, "O1", "Výtah nejezdí")
    cemhub.load(occupants="id,unit,name,from\nGONE,007,Gone,2030-01-01\nO3,F1,Next,2040-01-01")
    cemhub.user("twice", "occupant", "--occupant", "O2")
    cemhub.load(occupants="id,unit,name,from,delete\nGONE,007,Gone,2030-01-01,yes")
    cemhub("customer", "name", "default", "SVJ Jasanová")
    cemhub("customer", "end", "default", "2150-01-31", "--keep-months", "3")
    with Hub(cemhub.data) as hub:
        store = hub.store
        for item in list(store.outbox.newest(None, None)):
            store.outbox.update(sent := replace(item, state="sent", attempts=1, tried=item.queued))
            store.deliveries.note_sent(sent)
        store.monthly.start(hub.customer, "B", "2025-01")
        store.monthly.publish(hub.customer, "B", "2025-01")
        store.occupant_notices.add(hub.customer, ["O1"], "2025-01", "paper")
        store.accounts.add_grant(store.accounts.named("twice"), Grant("default", occupant="O3"))
        store.runs.working_plans(hub.customer)["B"] = PLAN
        hub.customer_state("acme")["price"] = {"wash": "40.50"}
        hub.customer_state("acme", "O1")["card"] = ["č", 7]
        hub.state("acme", lambda key: "wmbus:00000012")["counter"] = 5
        *_, dial, swap = store.changes.of_meter(hub.site().meter("W1").number)
        store.dial_readings.add(hub.customer, dial.number, "O1", Decimal(4002))
        store.dial_readings.settle(dial.number, "rejected", swap.number)
        note_conflict(store, hub.site().meter("W1").number, 1_735_686_000, 5, 6)
        store.alarms.set_threshold(hub.customer, Threshold("B", "T", "", Decimal(5), None, 30))
        alarm = Alarm("leak", "W1", Text("{n}", n=Decimal("1.50")), 9, customer="default")
        store.alarms.save(replace(alarm, building="B", opened=9, level=0.1))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sheets, "BATCH_ROWS", 2)
        cemhub("export", cemhub.folder / "out", "--with-keys")
    return cemhub


@pytest.fixture
def out(rich, cemhub):
    return shutil.copytree(rich.folder / "out", cemhub.folder / "out")


def contents(folder):
    """But for the logs, which go on."""
    files = {p.relative_to(folder).as_posix(): p for p in folder.rglob("*") if p.is_file()}
    logs = ("export.json", "records/audit.jsonl", "history/audit.csv", "history/events.csv")
    return {name: path.read_bytes() for name, path in files.items() if name not in logs}


def crowd(cemhub):
    """Other customers, whose rows take the low numbers."""
    populate(cemhub)
    for day in ("2025-01-11", "2025-01-20"):
        cemhub("--customer", "acme", "void", "WATER", "--at", day, "--reason", "x")


@pytest.mark.parametrize("crowded", [False, True])
def test_an_export_imported_elsewhere_exports_the_same(rich, cemhub, out, crowded):
    assert all(path.stat().st_size for path in (out / "records").iterdir())
    who, source = ["--customer", "moved"] * crowded, out
    if crowded:
        crowd(cemhub)
        cemhub("--customer", "acme", "export", cemhub.folder / "before")
        source = shutil.make_archive(cemhub.folder / "packed", "zip", cemhub.folder, "out")
    cemhub.configure(CONFIG)
    first, second = (cemhub.json(*who, "import", source) for _ in range(2))
    assert (first["tables"]["runs"]["new"], second["tables"]) == (2, {})
    assert "erased on 2150-05-01" in first["warnings"][0]
    cemhub(*who, "export", again := cemhub.folder / "again", "--with-keys")
    assert contents(again) == contents(out)
    log = (again / "records/audit.jsonl").read_text().splitlines()
    assert log[:-1] == (out / "records/audit.jsonl").read_text().splitlines()

    issued, draft = (run["number"] for run in cemhub.json(*who, "runs", "list"))
    plan = rich.folder / "plan.toml"
    for here, there in ((issued, 2), (plan, plan)):
        assert cemhub.json(*who, "explain", here, "O1") == rich.json("explain", there, "O1")
    for hub, options, number in ((cemhub, who, issued), (rich, [], 2)):
        hub(*options, "runs", "files", number, "--out", cemhub.folder / hub.folder.name)
    assert contents(cemhub.folder / cemhub.folder.name) == contents(
        cemhub.folder / rich.folder.name
    )
    assert cemhub.json(*who, "mail", "statements", issued)["queued"] == []
    # A draft is issued only if its plan, invoices, prices and readings give the same bill still.
    assert "plan was edited" in cemhub.refuses(*who, "runs", "issue", draft)
    with Hub(cemhub.data, "moved" if crowded else None) as hub:
        hub.store.runs.working_plans(hub.customer).clear()
    cemhub(*who, "runs", "issue", draft)
    history = cemhub.json(*who, "changes", "W1")
    [undone] = [change for change in history if change["undone_by"]]
    assert f"Change {undone['number']} is undone." in json.dumps(history)
    cemhub(*who, "undo", "W1", history[0]["number"], "--reason", "it was right")
    assert {"time": "2025-03-01T00:00:00+01:00", "value": 2000, "status": "ok"} in cemhub.json(
        *who, "readings", "W1"
    )
    if crowded:
        cemhub("--customer", "acme", "export", cemhub.folder / "after")
        assert contents(cemhub.folder / "after") == contents(cemhub.folder / "before")


def test_a_copy_within_one_hub_leaves_out_keys_and_taken_names(cemhub, house):
    cemhub("export", packed := cemhub.folder / "all.zip")
    with zipfile.ZipFile(packed) as archive:
        assert not any(KEY.encode() in archive.read(name) for name in archive.namelist())
    assert "has had all of this export" in cemhub("import", packed).stdout
    said = cemhub("--customer", "copy", "import", packed).stderr
    assert "taken in this hub are left out: manfred, zquill" in said
    assert "keys of 1 meters" in said
    assert {user["customer"] for user in cemhub.json("user", "list")} == {"default"}


def test_a_person_is_erased_from_what_was_imported(cemhub, out):
    cemhub("import", out)
    cemhub("erase", "O1")
    cemhub("export", cemhub.folder / "again")
    everything = b"".join(contents(cemhub.folder / "again").values()).lower()
    assert not [mark for mark in (b"zdislava", b"zquill", b"zw@mail") if mark in everything]


def test_an_export_is_not_mixed_into_other_data(cemhub, out):
    cemhub.load(places="id,kind\nX,building")
    assert "has data already" in cemhub.refuses("import", out)
    assert "import it alone" in cemhub.refuses("import", out, cemhub.folder / "places.csv")


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def forge(out, name, old, new):
    edit(out / "records" / name, old, new)
    (out / "export.json").unlink()
    write_manifest(out, 0)


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda out: edit(out / "readings.csv", "2100", "1"), "readings.csv: it has been changed"),
        (lambda out: (out / "runs/1/balance.csv").unlink(), "balance.csv: it is missing"),
        (lambda out: (out / "export.json").unlink(), "export.json: it is missing"),
        (lambda out: (out / "export.json").write_text("[1"), "damaged or edited"),
        (lambda out: edit(out / "export.json", "readings.csv", "../x"), "damaged or edited"),
        (lambda out: edit(out / "export.json", '"format": 2', '"format": 3'), "upgrade the hub"),
        (lambda out: forge(out, "account.jsonl", "manager", "operator"), "account.jsonl, line 1"),
        (lambda out: forge(out, "run_file.jsonl", '"run":1', '"run":3'), "run_file.jsonl, line 1"),
        (lambda out: forge(out, "run.jsonl", "records/run-1.bin", "../x"), "run.jsonl, line 1"),
        (lambda out: forge(out, "price_list.jsonl", "stočné", "../x"), "price_list.jsonl, line 1"),
    ],
)
def test_a_damaged_export_is_refused_whole(cemhub, out, damage, said):
    damage(out)
    assert said in cemhub.refuses("import", out)
    assert cemhub.json("customer", "list") == cemhub.json("user", "list") == []
    assert cemhub.sql("SELECT name FROM price_list") == []


def test_a_meters_own_bounds_are_carried_and_an_older_export_may_lack_them(cemhub, tmp_path):
    meters = "id,place,medium,plausible_min,plausible_max\nT,B,temperature,-80,\n"
    cemhub.load(places="id,kind\nB,building\n", meters=meters)
    cemhub("export", out := tmp_path / "all")
    cemhub("--customer", "new", "import", out)
    forge(out, "meter.jsonl", ',"plausible_min":"-80","plausible_max":null', "")
    cemhub("--customer", "old", "import", out)
    for customer, low in (("new", -80), ("old", None)):
        with Hub(cemhub.data, customer) as hub:
            assert hub.site().meter("T").plausible_min == low


def test_a_cut_archive_is_refused(cemhub, house):
    cemhub("export", packed := cemhub.folder / "all.zip")
    packed.write_bytes(packed.read_bytes()[:-100])
    assert "not a whole ZIP file" in cemhub.refuses("--customer", "copy", "import", packed)


def test_a_dry_run_keeps_nothing_and_names_stray_files(cemhub, out):
    for name in ("more.csv", ".DS_Store"):
        (out / name).touch()
    done = cemhub.json("import", out, "--dry-run")
    assert done["warnings"][0].endswith("are left out: more.csv")
    assert done["tables"]["price_lists"]["new"] == 1
    assert cemhub.json("customer", "list") == cemhub.sql("SELECT name FROM price_list") == []


def test_an_old_contracts_end_does_not_erase_the_new_hubs_data(cemhub, house):
    cemhub("customer", "end", "default", "2020-01-01", "--yes")
    cemhub("export", cemhub.folder / "out")
    assert "is left out" in cemhub("--customer", "copy", "import", cemhub.folder / "out").stderr
    assert cemhub.json("customer", "list")[0]["erase_on"] is None
