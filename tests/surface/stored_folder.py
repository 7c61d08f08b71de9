"""Writes the data folder that later versions must open: `python -m tests.surface.stored_folder`.

Run it once for each release, and never again for a released version. All its data is made up.
"""

import io
import json
import os
import tarfile
import zipfile
from contextlib import chdir
from datetime import UTC, date, datetime, timedelta
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from shlex import split
from tempfile import TemporaryDirectory

import time_machine

from hub import Hub, Mail, Message, Text
from hub.billing.plan_loading import parse_plan
from hub.billing.runs.lifecycle import bill_plan
from hub.model.messages import now
from hub.model.saved_lists import SavedList
from hub.server.writing.spool import Spool
from hub.server.writing.spool_records import Spooled, encoded
from tests.command_line import CommandLine
from tests.servers import free_port

FOLDERS = Path(__file__).with_name("folders")
WRITTEN = datetime(2026, 2, 2, 9, tzinfo=UTC)
MAX_VALUE = 400_000
SETTINGS = """
    language = "en"
    [plugins.pdf_export]
    enabled = false
    [[plugins.wmbus]]
    secret = "made-up-secret"
    """
TABLES = {
    "places": """
        id,kind,parent,name,area,height,outdoor
        B,building,,Zkušební 1,,2.6,OUT
        F1,unit,B,Byt 1,50,,
        F2,unit,B,Byt 2,72.5,,
        R1,room,F1,,50,,
        R2,room,F2,,72.5,,
        """,
    "meters": """
        id,place,medium,role,device,factor
        OUT,B,temperature,,,
        T1,R1,temperature,,,
        T2,R2,temperature,,,
        MAIN,B,cold_water,main,,
        W1,F1,cold_water,,wmbus:00000101,
        W2,F2,cold_water,,,
        E1,F1,electricity,,,2
        E2,F2,electricity,,,
        """,
    "occupants": """
        id,unit,name,from,to,persons,email
        O1,F1,Nájemce 1,2020-01-01,,2,o1@example.org
        O2,F2,Nájemce 2,2020-01-01,2025-06-30,1,
        O3,F2,Nájemce 3,2025-08-01,,3,
        """,
    "heating_days": "building,from,to,heating\nB,2025-01-01,2025-04-30,yes",
    "advances": "occupant,service,date,amount\nO1,heating,2025-03-15,9000\nO3,water,2025-09-15,800",
}
PLAN = """
    building = "B"
    from = 2025-01-01
    to = 2025-12-31
    [[service]]
    id = "heating"
    cost = 41234.56
    rule = "cz-heating"
    key = "degree_days"
    basic_percent = 40
    [[service]]
    id = "water"
    invoices = true
    key = "cold_water"
    losses = "persons"
    [[service]]
    id = "power"
    rule = "tariff"
    key = "electricity"
    tariff = "power"
    """
PRICES = b"""name = "Power"
unit = "kWh"
prices = [{ from = 2025-01-01, price = 5.25, vat_percent = 21 }]
"""
CHANGES = """
    correct W1 --at 2025-03-01 --value 5.95 --reason "read again"
    void W1 --at 2025-04-01 --reason "a wrong meter was read"
    estimate T2 --from 2025-02-10 --to 2025-02-14 --method average --reason "it lay on the sill"
    faults record W2 reported --on 2025-10-20 --reason "it drips"
    swap W2 W3 --at "2025-11-01 12:00" --final 45.7 --initial 0 --reason "it drips"
    invoices add --building B --service water --supplier Vodárna --number 25001 --from 2025-01-01 \
        --to 2025-12-31 --amount 11880.50 --document invoice.pdf
    alarms threshold --meter T1 --low 16
    """
YEAR = "--from 2025-01-01 --to 2025-12-31"
# A customer's export answers these too.
OF_THE_CUSTOMER = [
    *(f"readings {meter}" for meter in ("W1", "W2", "W3")),
    f"consumption --place B --medium cold_water {YEAR} --by month",
    "consumption T2 --from 2025-02-08 --to 2025-02-16 --by day",
    f"degree-days B {YEAR}",
    f"water-balance B {YEAR}",
    f"costs E1 --tariff power {YEAR}",
    "changes W1 --readings",
    "changes T2",
    "faults list --all",
    "invoices list",
    "runs list",
    "runs show 1",
    "explain 1 O3",
    "explain plan.toml O1",
]
OF_THE_HUB = [
    "customer list",
    "user list",
    "token list manager",
    "audit",
    "alarms list",
    "alarms threshold",
    "mail outbox",
    "journal",
    "events",
    "devices",
    "inbox",
    "check",
]


def telegram(device, litres, days_ago):
    """A plain water meter's frame with one volume."""
    address = bytes.fromhex(f"440000{bytes.fromhex(device)[::-1].hex()}0107")
    body = address + bytes.fromhex(f"7a{litres % 256:02x}0000000413") + litres.to_bytes(4, "little")
    return Message("wmbus", bytes([len(body)]) + body, received=now() - days_ago * 86400)


def readings():
    rows = ["meter,time,value"]
    for number in range(366):
        day = date(2025, 1, 1) + timedelta(number)
        rows += [f"OUT,{day},{number % 17 - 4}", f"T1,{day},21.{number % 7}", f"T2,{day},19.5"]
        if day.day == 1:
            daily = {"MAIN": 0.27, "W1": 0.1, "W2": 0.15, "E1": 1.5, "E2": 6}
            alive = [meter for meter in daily if meter != "W2" or number < 305]
            rows += [f"{meter},{day},{daily[meter] * number:.3f}" for meter in alive]
    return "\n".join(rows)


def fill(cemhub):
    """Returns a token."""
    cemhub.configure(SETTINGS)
    cemhub("import", *(cemhub.write(f"{name}.csv", text).name for name, text in TABLES.items()))
    cemhub("import", cemhub.write("readings.csv", readings()).name)
    with Hub(cemhub.data) as hub:
        hub.import_messages([telegram("00000101", 37_000, 25), telegram("00000101", 38_000, 15)])
    cemhub("compact")
    cemhub.write("invoice.pdf", "%PDF-1.4\n%%EOF\n")
    for change in CHANGES.strip().splitlines():
        cemhub(*split(change))
    fresh = "meter,time,value\nW3,2025-12-01,4.4\nW3,2026-01-01,9.1"
    cemhub("import", cemhub.write("fresh.csv", fresh).name)
    cemhub.user("tenant", "occupant", "--occupant", "O1")
    token = cemhub.user("manager", "manager", "--edit")
    # Mail is set up only to queue one. No server runs, so nothing is sent.
    mail = f'[plugins.smtp]\nhost = "127.0.0.1"\nport = {free_port()}\nsender = "hub@example.org"'
    (cemhub.data / "hub.toml").write_text(f"{SETTINGS}\n{mail}\n")
    with Hub(cemhub.data) as hub:
        _fill_the_rest(hub.for_customer(hub.chosen_customer()), cemhub.write("plan.toml", PLAN))
    cemhub.configure(SETTINGS)
    cemhub("alarms", "evaluate")
    return token


def _fill_the_rest(hub, plan):
    hub.import_messages([telegram("00000101", 39_000, 2), telegram("00000909", 1, 1)])
    hub.store.price_lists.save(hub.customer, "power", SavedList(PRICES))
    # A run keeps its plan's path.
    bill_plan(hub, parse_plan(hub, plan.read_text(encoding="utf-8"), "/plan.toml"), issue=True)
    hub.state("made_up")["mark"] = {"at": [1, "č"]}
    hub.raise_alarm("pump", "P1", Text("Pump {name} stands.", name="P1"), building="B")
    notice = Mail("o1@example.org", "Water", "It is off.", ("notice.txt", b"On Monday."))
    hub.queue_mail(notice, "notice", occupant="O1")
    spool = Spool(hub.folder / "spool", 1 << 20)
    spool.append([[encoded(Spooled(telegram("00000101", 39_500, 0), "an earlier boot", 0))]])
    spool.close()


def kept_files(cemhub):
    """The checksums of the issued run's files and of the invoice's document."""
    cemhub("runs", "files", 1, "--out", out := cemhub.folder / "kept")
    cemhub("invoices", "document", 1, "--out", out)
    return {path.name: sha256(path.read_bytes()).hexdigest() for path in sorted(out.iterdir())}


def record(cemhub, token):
    return {
        "written": WRITTEN.isoformat(),
        "token": token,
        "files": kept_files(cemhub),
        "customer": {asked: cemhub.json(*split(asked)) for asked in OF_THE_CUSTOMER},
        "hub": {asked: cemhub.json(*split(asked)) for asked in OF_THE_HUB},
    }


def pack(names, scratch):
    def anonymous(entry):
        entry.uid, entry.gid, entry.uname, entry.gname = 0, 0, "", ""
        entry.mtime = int(WRITTEN.timestamp())
        return entry

    for path in Path().rglob("*"):
        contents = [path.read_bytes()] if path.is_file() else []
        if path.suffix == ".zip":
            with zipfile.ZipFile(path) as inner:
                contents = [inner.read(name) for name in inner.namelist()]
        assert not any(scratch.encode() in one for one in contents), f"{path} names this machine"
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:xz") as archive:
        for name in names:
            archive.add(name, filter=anonymous)
    assert packed.tell() < MAX_VALUE
    return packed.getvalue()


def write():
    os.environ["LOGNAME"] = "manager"
    with TemporaryDirectory() as scratch, chdir(scratch), time_machine.travel(WRITTEN, tick=False):
        cemhub = CommandLine(Path(scratch))
        token = fill(cemhub)
        cemhub("export", "export.zip")
        cemhub("backup", "backup.zip")
        results = record(cemhub, token)
        packed = pack(["data", "plan.toml", "backup.zip", "export.zip"], scratch)
        # Last, because it stores a draft.
        results["bill"] = cemhub.json("bill", "plan.toml", "--out", "out")
        del results["bill"]["run"]
    text = json.dumps(results, indent=1, ensure_ascii=False)
    assert scratch not in text
    own = FOLDERS / version("cem-hub")
    own.mkdir(parents=True, exist_ok=True)
    (own / "folder.tar.xz").write_bytes(packed)
    (own / "results.json").write_text(f"{text}\n", encoding="utf-8")
    print(f"Wrote {own}: {len(packed):,} bytes packed.")


if __name__ == "__main__":
    write()
