import json

import pytest

from hub import Hub, HubError
from hub.app import export_worker
from tests.visitors import Client

WATER = 'cost = 900\nkey = "cold_water"'
NO_PDF = "[plugins.pdf_export]\nenabled = false\n"
CSV_FILES = ["balance.csv", "consumption.csv", "costs.csv"]
# It comes before csv_export, and fails on the second payer in the way that a file names.
PLUGIN = """
import os, sys, time
from pathlib import Path
from hub import hookimpl

class Panic(BaseException):
    pass

def panic():
    print("thread panicked", file=sys.stderr)
    raise Panic("index out of range")

FAULTS = {
    "none": lambda: print("noise") or {"own.txt": b"fine"},
    "bug": lambda: 1 / 0,
    "panic": panic,
    "exit": lambda: sys.exit(3),
    "crash": lambda: os.kill(os.getpid(), 9),
    "hang": lambda: time.sleep(60),
    "text": lambda: {"own.txt": "no bytes"},
    "nothing": lambda: None,
    "path": lambda: {"..": b""},
}

class Faulty:
    def export(self, bill, language):
        fault = Path(__file__).with_name("fault").read_text()
        return FAULTS[fault]() if bill.payers[1:] else {}

@hookimpl
def register_exporters():
    return [Faulty()]
"""


@pytest.fixture
def house(house):
    return house.flats(50, 50).meters("cold_water", 10, 20).without_pdfs()


@pytest.fixture
def fault(cemhub, install_plugin, request):
    module = f"faulty_{abs(hash(request.node.name))}"
    cemhub.write(f"site/{module}.py", PLUGIN)
    return (install_plugin("buggy", module) / "fault").write_text


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_each_fault_is_named_and_the_figures_survive(house, fault):
    cemhub, plan, out = house.cemhub, house.plan(WATER), house.cemhub.folder / "out"
    causes = {
        "bug": "ZeroDivisionError: division by zero (faulty_",
        "panic": "Panic: index out of range",
        "exit": "SystemExit: 3",
        "crash": "it crashed (Killed",
        "text": "the content of 'own.txt' is not bytes",
        "nothing": "TypeError",
        "path": "an export plugin made '..'",
    }
    for number, (kind, cause) in enumerate(causes.items(), 1):
        fault(kind)
        told = cemhub.refuses("bill", plan, "--out", out)
        assert f"The plugin buggy made no files: {cause}" in told
        assert f"kept as draft {number}" in told and "panicked" not in told
        assert cemhub.json("runs", "show", number)["payers"]["O2"]["cost"] == "600.00"
        assert names(out) == CSV_FILES


def test_nothing_is_issued_or_passes_the_check_until_it_is_mended(house, fault):
    cemhub, plan, out = house.cemhub, house.plan(WATER), house.cemhub.folder / "out"
    fault("none")
    cemhub.json("bill", plan, "--out", out)
    before = (out / "balance.csv").stat().st_ino
    fault("panic")
    check = cemhub.run("bill", plan, "--check")
    assert check.exit_code == 1 and "index out of range" in check.stdout
    assert "run-2-incomplete" in cemhub.refuses("bill", plan, "--out", out, "--issue")
    assert (out / "balance.csv").stat().st_ino == before
    assert "KONCEPT" in (out / "run-2-incomplete" / "balance.csv").read_text()
    assert "made no files" in cemhub.refuses("runs", "issue", 2)
    assert "balance.csv" in cemhub.refuses("runs", "files", 2, "--out", cemhub.folder / "again")
    assert [run["state"] for run in cemhub.json("runs", "list")] == ["draft"]
    with Hub(cemhub.data) as hub, pytest.raises(HubError, match="index out of range"):
        hub.bill_files(hub.bill(plan))
    fault("none")
    assert cemhub.json("runs", "issue", 2)["files"] == [*CSV_FILES, "own.txt"]


def test_a_batch_goes_on_after_a_crash(house, fault):
    cemhub = house.cemhub
    both = cemhub.write("a.toml", house.plan(WATER).read_text())
    house.load(places="id,kind,parent\nC,building,\nG,unit,C")
    one = cemhub.write(
        "b.toml", house.plan('cost = 1\nkey = "units"').read_text().replace("B", "C")
    )
    fault("crash")
    result = cemhub.run("bill", both, one, "--out", cemhub.folder / "out", "--json")
    failed, billed = json.loads(result.stdout)["plans"]
    assert "kept as draft 1" in failed["error"] and billed["files"] == CSV_FILES


def test_an_exporter_that_hangs_is_stopped(house, fault, monkeypatch):
    fault("hang")
    monkeypatch.setattr(export_worker, "TIMEOUT_SECONDS", -1)
    assert (
        "it was stopped after 1 s" in house.cemhub.run("bill", house.plan(WATER), "--check").stdout
    )


def test_the_portal_and_the_api_answer_after_a_crash(house, fault, server):
    cemhub, plan = house.cemhub, house.plan(WATER)
    token = cemhub.user("eva", "manager", "--edit")
    fault("crash")
    server.environment["PYTHONPATH"] = str(cemhub.folder / "site")
    server.start(NO_PDF)

    def api(path, body=None):
        return server.request(f"/api/v1{path}", body, token, "POST")

    assert api("/runs", {"plan": plan.read_text()})[0] == 201
    status, answer = api("/runs/1/issue")
    assert status == 400 and "The plugin buggy made no files: it crashed" in answer
    fault("panic")
    eva = Client(server, "eva", "cs")
    refused = eva.post("/manage/run/issue?number=1")
    assert refused.status == 422 and "modul buggy nevytvořil své soubory: Panic" in refused.text
    assert "600,00" in eva.get("/manage/run?number=1").text
    assert eva.get("/manage/run/file?number=1&name=balance.csv").status == 200
    assert "index out of range" in eva.get("/manage/run/file?number=1&name=own.txt").text
    assert "Traceback" not in server.log()
