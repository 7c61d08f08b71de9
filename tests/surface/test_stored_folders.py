"""What each released version stored must open whole. The clock is set back to its day."""

import json
import re
import shutil
import tarfile
import time
from contextlib import suppress
from copy import deepcopy
from datetime import datetime, timedelta
from decimal import Decimal
from importlib.metadata import version
from shlex import split

import pytest
import time_machine

from hub import Hub
from hub.auth.passwords import log_in
from hub.model.periods import END_OF_TIME
from tests.command_line import CommandLine
from tests.servers import HubServer, eventually
from tests.surface import outer
from tests.surface.stored_folder import FOLDERS, kept_files

pytestmark = pytest.mark.once

# Sentences for people may be reworded, as long as their figures stay.
WORDING = {"message", "title", "explanation", "working"}
# By payer. 0.1.0 rounded these amounts of a price list away from the nearest hundredth.
MISROUNDED = {"power": {"F2:owner": ("1181.56", "1181.57"), "O3": ("5831.59", "5831.60")}}
WEBHOOKS = """
    [[plugins.wmbus]]
    secret = "made-up-secret"
    [[plugins.sigfox]]
    secret = "made-up-secret"
    """ + "".join(
    f'''[[plugins.lora]]
    source = "{source}"
    secret = "made-up-secret"
    '''
    for source in ("chirpstack", "tts", "cra")
)


@pytest.fixture(params=sorted(FOLDERS.iterdir()), ids=lambda folder: folder.name)
def results(request, tmp_path, monkeypatch):
    with tarfile.open(request.param / "folder.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)
    recorded = json.loads((request.param / "results.json").read_text(encoding="utf-8"))
    with time_machine.travel(datetime.fromisoformat(recorded["written"]) + timedelta(hours=1)):
        yield recorded


@pytest.fixture
def cemhub(results, tmp_path):
    return CommandLine(tmp_path)


def as_far_as(found, recorded, key=None):
    """`found`, less the keys that were added since and the differences that do not matter."""
    if key in WORDING:
        return recorded if figures(recorded) <= figures(found) else found
    if isinstance(found, dict) and isinstance(recorded, dict):
        return {key: as_far_as(found[key], recorded[key], key) for key in recorded if key in found}
    if isinstance(found, list) and isinstance(recorded, list) and len(found) == len(recorded):
        return list(map(as_far_as, found, recorded))
    # Times that belong to no building are shown in the machine's zone.
    with suppress(TypeError, ValueError):
        if datetime.fromisoformat(found) == datetime.fromisoformat(recorded):
            return recorded
    return found


def figures(wording):
    return set(re.findall(r"\d+\.\d+", json.dumps(wording)))


def as_billed_now(recorded):
    """A recorded bill, with its misrounded amounts put right."""
    bill = deepcopy(recorded)

    def add(row, key, amount):
        row[key] = str(Decimal(row[key]) + amount)

    for service, payers in MISROUNDED.items():
        for payer, (then, now) in payers.items():
            if bill["services"][service]["payers"][payer] == then:
                more = Decimal(now) - Decimal(then)
                add(bill["services"][service]["payers"], payer, more)
                add(bill["services"][service], "total", more)
                for key, sign in (("cost", 1), ("balance", -1), ("difference", -1)):
                    add(bill["payers"][payer], key, sign * more)
                bill["differences"].append({"payer": payer, "cost_before": then, "cost_after": now})
    return bill


def answers_as_recorded(cemhub, results, *parts):
    for part in parts:
        for asked, recorded in results[part].items():
            assert as_far_as(cemhub.json(*split(asked)), recorded) == recorded, asked
    assert kept_files(cemhub) == results["files"]
    billed = cemhub.json("bill", "plan.toml", "--out", "out")
    # Billing anew may warn of more than that version knew to.
    known = {(warning["code"], warning["subject"]) for warning in results["bill"]["warnings"]}
    billed["warnings"] = [w for w in billed["warnings"] if (w["code"], w["subject"]) in known]
    expected = as_billed_now(results["bill"])
    assert as_far_as(billed, expected) == expected


def is_whole(cemhub, results):
    answers_as_recorded(cemhub, results, "hub", "customer")
    with Hub(cemhub.data) as hub:
        assert dict(hub.state("made_up")) == {"mark": {"at": [1, "č"]}}
        assert len(list(hub.store.journal.entries(0, END_OF_TIME))) == 4


def test_this_version_has_a_folder():
    assert (FOLDERS / version("cem-hub")).is_dir(), "run python -m tests.surface.stored_folder"


def test_it_opens_whole(cemhub, results):
    assert list(cemhub.data.glob("journal/*"))
    is_whole(cemhub, results)


def test_its_backup_is_restored(cemhub, results):
    shutil.rmtree(cemhub.data)
    cemhub("restore", "backup.zip")
    is_whole(cemhub, results)


def test_its_export_is_imported(cemhub, results):
    settings = (cemhub.data / "hub.toml").read_text(encoding="utf-8")
    shutil.rmtree(cemhub.data)
    cemhub.configure(settings)
    cemhub("import", "export.zip")
    answers_as_recorded(cemhub, results, "customer")


def test_it_moves_into_postgresql(cemhub, results, steady_postgres):
    cemhub("move", address := steady_postgres.new_database())
    is_whole(cemhub, results)
    with Hub(cemhub.data) as hub:
        assert hub.store.is_shared
        assert log_in(hub.store, "tenant", "tenant password", "127.0.0.1").occupant == "O1"
    steady_postgres.drop(address)


@pytest.mark.full
def test_it_is_served_with_its_logins_and_its_spool(cemhub, results, request):
    clock = f"import time_machine\ntime_machine.travel({time.time()}).start()\n"
    server = HubServer(cemhub)
    server.environment["PYTHONPATH"] = str(cemhub.write("clock/sitecustomize.py", clock).parent)
    request.addfinalizer(server.kill)
    server.start(WEBHOOKS)
    eventually(lambda: server.values("W1")[-1] == 39.5)
    assert server.request("/api/v1/meters/W1", secret=results["token"])[0] == 200
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    for password, status in (("tenant+password", 200), ("another", 401)):
        assert (
            server.request("/api?id=4", f"user=tenant&pass={password}", headers=form)[0] == status
        )
    # A server is at hand here, so the routes that only it has are tried too.
    for route in outer.LISTED["routes"]:
        method, path = route.split()
        assert server.request(path, method=method)[0] in (200, 401), route
    assert server.request("/ingest/none", method="POST")[0] not in (200, 401)
