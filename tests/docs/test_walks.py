"""The pages' blocks are run in order, and what a page shows must be what the hub prints.

Each page that has commands in a block is either in WALKS or in ONLY_PARSED.
"""

import json
import shutil
from dataclasses import dataclass, field

import pytest

from tests.docs import house
from tests.docs.pages import PAGES
from tests.docs.reader import PASSWORD, Reader, shows, write

pytestmark = [pytest.mark.once, pytest.mark.full]


@dataclass(frozen=True)
class Walk:
    # "empty"; "demo", after the README's first command; or "house", the first building unbilled.
    start: str
    # Commands that the page takes for granted, and those that it tells of in words.
    before: tuple[str, ...] = ()
    after: tuple[str, ...] = ()
    # The starts of commands that are not run, each with the reason.
    left_out: dict[str, str] = field(default_factory=dict)
    config: str = ""
    # Its blocks are examples that do not follow from each other.
    separate: bool = False


BUILT = "tests/install builds and installs the packages"
ROOTED = "it needs root, systemd or Docker; tests/install checks its files"
MANAGER = "cemhub user add committee --role manager --edit"

WALKS = {
    "README.md": Walk("demo", left_out={"make demo": "it has made the demo for all these pages"}),
    "docs/cs/spravce.md": Walk("empty", after=("cemhub import mista.csv meridla.csv odecty.csv",)),
    "docs/start/first-building.md": Walk("empty"),
    "docs/start/install.md": Walk(
        "empty",
        left_out={
            **dict.fromkeys(["sudo", "python3", ". ~", "pip"], BUILT),
            "cemhub --data demo-data demo": "the README runs it",
            "cemhub serve": "portal.md runs it",
        },
    ),
    "docs/start/new-meter.md": Walk("empty"),
    "docs/guides/accounts.md": Walk("demo"),
    "docs/guides/alarms.md": Walk("house"),
    "docs/guides/billing.md": Walk("house"),
    "docs/guides/buses.md": Walk("house", left_out={"cemhub modbus read": "it needs a device"}),
    "docs/guides/corrections.md": Walk("house", separate=True),
    "docs/guides/district-heat.md": Walk("empty"),
    "docs/guides/importing.md": Walk("house"),
    "docs/guides/nbiot.md": Walk("house"),
    "docs/guides/personal-data.md": Walk("house", before=("cemhub --customer svj12 import house",)),
    "docs/guides/portal.md": Walk("empty"),
    "docs/guides/reading-rounds.md": Walk("house"),
    "docs/guides/replacing-meters.md": Walk("house"),
    "docs/guides/running.md": Walk(
        "house", left_out=dict.fromkeys(["sudo", "cemhub-service", "docker", "cd", "("], ROOTED)
    ),
    "docs/guides/sigfox.md": Walk("house", config='[[plugins.sigfox]]\nsecret = "a-secret"\n'),
    "docs/guides/tariffs.md": Walk("house"),
    "docs/guides/troubleshooting.md": Walk(
        "house", left_out={"cemhub check": "tests/faults damages a block"}
    ),
    "docs/guides/wmbus.md": Walk(
        "house",
        config='[[plugins.wmbus]]\nsecret = "a-secret"\n',
        before=("export WMBUS_SECRET=a-secret", "cemhub serve"),
    ),
    "docs/reference/apis.md": Walk("house", before=(MANAGER, "cemhub serve")),
    "docs/reference/czech-law.md": Walk("house"),
    "docs/reference/decoding.md": Walk("empty"),
    "docs/reference/metering.md": Walk("demo"),
    "docs/reference/statements.md": Walk("empty"),
    "docs/reference/tables.md": Walk("house"),
}

ONLY_PARSED = {
    "docs/guides/upgrading.md": ROOTED,
    "docs/internals/performance.md": "the benchmarks take ten minutes",
    "docs/guides/plugins.md": "it installs a package, which tests/examples does by this page",
    "examples/laundry/README.md": "likewise",
}


def enter(folder, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.setenv("HOME", str(folder))
    monkeypatch.delenv("CEMHUB_DATA", raising=False)
    return Reader(monkeypatch)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    with pytest.MonkeyPatch.context() as monkeypatch:
        enter(folder, monkeypatch).take(PAGES["README.md"].steps[0])
    assert (folder / "demo-data/demo/output/statements.pdf").exists()
    return folder


@pytest.fixture(scope="module", name="house")
def first_building(tmp_path_factory):
    folder = tmp_path_factory.mktemp("house")
    with pytest.MonkeyPatch.context() as monkeypatch:
        reader = enter(folder, monkeypatch)
        billing = ["cemhub bill", "cemhub explain", "cemhub runs"]
        reader.follow(PAGES["docs/start/first-building.md"], left_out=billing)
        house.write_files()
        reader.run("cemhub import more")
    return folder


@pytest.mark.parametrize("name", WALKS)
def test_a_page_does_what_it_says(name, tmp_path, monkeypatch, request):
    walk, origin = WALKS[name], None
    if walk.start != "empty":
        origin = request.getfixturevalue(walk.start)
        shutil.copytree(origin, tmp_path, dirs_exist_ok=True)
    reader = enter(tmp_path, monkeypatch)
    request.addfinalizer(reader.leave)
    if walk.start == "demo":
        monkeypatch.setenv("CEMHUB_DATA", "demo-data")
    if walk.config:
        write("cemhub-data/hub.toml", walk.config)
    for command in walk.before:
        reader.run(command)
    if MANAGER in walk.before:
        made = reader.run("cemhub token add committee --scope write --json")
        monkeypatch.setenv("TOKEN", json.loads(made)["token"])
        monkeypatch.setenv("PASSWORD", PASSWORD)
    reader.follow(PAGES[name], walk.left_out, walk.separate and origin / "cemhub-data")
    for command in walk.after:
        reader.run(command)


def test_every_page_with_commands_is_walked_or_says_why_not():
    with_commands = {name for name, page in PAGES.items() if page.steps}
    assert with_commands - WALKS.keys() == ONLY_PARSED.keys()


def test_what_a_walk_leaves_out_is_on_its_page():
    for name, walk in WALKS.items():
        for start in walk.left_out:
            assert any(step.command.startswith(start) for step in PAGES[name].steps), (name, start)


@pytest.mark.parametrize("shown", [["O1 2437.5"], ["O1 437.50"], ["O2 -7", "O1 2437.50"], ["7"]])
def test_a_wrong_figure_is_noticed(shown):
    printed = "O1   2437.50\nO2   -7\n"
    assert shows(printed, ["O1 2437.50", "...", "O2 ..."])
    assert not shows(printed, shown)
