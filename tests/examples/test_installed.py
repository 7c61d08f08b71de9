"""The example plugin and a newly written one, installed with pip and used as their READMEs say."""

import os
import re
import shutil
import socket
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import pytest

from tests.command_line import CommandLine
from tests.servers import eventually

pytestmark = pytest.mark.full

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "laundry"
NEW_YEAR_2025, NEW_YEAR_2026 = 1_735_686_000, 1_767_222_000
OFFLINE = ("--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check")


def blocks(page, kind):
    return re.findall(f"```{kind}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def run(work, program, *arguments):
    """One of this environment's programs. It also finds the packages in `site`."""
    own = {"PYTHONPATH": str(work / "site"), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [Path(sys.executable).with_name(program), *arguments]
    done = subprocess.run(command, cwd=work, env=os.environ | own, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    work = tmp_path_factory.mktemp("packages")
    # A copy, because the build leaves its files beside the source.
    shutil.copytree(EXAMPLE, work / "laundry")
    with chdir(work):
        CommandLine(work)("plugins", "new", "acme")
    run(work, "pip", "install", *OFFLINE, "--target", "site", "./laundry", "./acme")
    return work


def test_their_own_tests_pass_and_so_does_the_manuals(work):
    [shown] = [
        code for code in blocks(ROOT / "docs/guides/plugins.md", "python") if "def test_" in code
    ]
    (work / "acme/tests/test_manual.py").write_text(shown)
    assert "3 passed" in run(work, "pytest", "acme")
    assert "5 passed" in run(work, "pytest", "laundry")


def test_the_example_imports_only_the_public_api():
    source = "".join(path.read_text() for path in EXAMPLE.glob("cemhub_laundry/*.py"))
    assert set(re.findall(r"(?:from|import) (hub\S*)", source)) == {
        "hub",
        "hub.pages",
        "hub.protocols",
    }


def test_from_the_controller_to_the_exported_file(work, cemhub, server):
    cemhub.load(
        places="id,kind,parent,area\nB,building,,\nF1,unit,B,50\nF2,unit,B,50\n",
        meters="id,place,medium,device\nL1,F1,electricity,laundry:1\nL2,F2,electricity,laundry:2\n",
        occupants="id,unit,name,from\nP1,F1,=1+1,2020-01-01\nP2,F2,Below,2020-01-01\n",
    )
    table, service = blocks(EXAMPLE / "README.md", "toml")
    server.environment["PYTHONPATH"] = str(work / "site")
    with socket.create_server(("127.0.0.1", 0)) as controller:
        controller.settimeout(60)
        table = re.sub('".*"', f'"127.0.0.1:{controller.getsockname()[1]}"', table)
        server.start(table + blocks(work / "acme/README.md", "toml")[0])
        with controller.accept()[0] as connection, connection.makefile("rwb", 0) as line:
            connection.settimeout(60)
            for chip, used in ((1, 20_000), (2, 10_000)):
                for time, total in ((NEW_YEAR_2025, 0), (NEW_YEAR_2026, used)):
                    line.write(f"{time};{chip};{total}\n".encode())
                    assert line.readline() == b"OK\n"
            line.write(f"{NEW_YEAR_2026 + 60};1;2".encode())
        eventually(lambda: "hung up" in server.log())
    assert server.request("/ingest/acme", "A1 12345", "change me") == (200, '{"received": 1}')
    server.stop()

    period = 'building = "B"\nfrom = 2025-01-01\nto = 2025-12-31\n'
    plan, out = cemhub.write("plan.toml", period + service), cemhub.folder / "out"
    run(work, "cemhub", "--data", cemhub.data, "bill", plan, "--out", out)
    assert (out / "laundry.csv").read_text(encoding="utf-8-sig").splitlines() == [
        "Kdo platí,Za prádelnu",
        "'=1+1,633.33",
        "Below,366.67",
    ]
    assert (out / "statements.pdf").exists()
    cemhub.configure("")
    assert server.values("L1") == [0, 20]
    assert [one["device"] for one in cemhub.json("inbox")] == ["acme:A1"]
