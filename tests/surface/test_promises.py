import ast
import re
from datetime import date
from importlib import import_module
from operator import attrgetter

import pytest

import hub
from hub import Period, unstable
from tests.faults import house
from tests.surface import outer, promises, python_names, reference

# By habit, what variables of these names hold.
HOLDERS = {"view": "BuildingView", "own": "Hub", "source": "Measurements"}


@pytest.fixture(scope="module")
def present():
    return promises.present()


def test_nothing_that_was_promised_is_gone_or_changed(present):
    assert promises.broken(promises.recorded(), present) == []


def test_what_is_new_is_recorded(present):
    assert sorted(present - promises.recorded()) == [], "run `make surface`"


def test_the_reference_is_current():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page(), "run `make surface`"


def test_a_released_schema_step_is_never_edited():
    released = sorted(line for line in promises.recorded() if line.startswith("schema "))
    assert released
    assert list(promises.schema_steps())[: len(released)] == released, "add a new step instead"


@pytest.mark.parametrize(
    ("now", "breaks"),
    [
        ({"f", "f takes a", "f requires a", "f takes b"}, False),
        ({"f", "f takes a"}, False),
        ({"f", "f takes a", "g", "g requires a"}, False),
        ({"f", "f requires a"}, True),
        ({"f", "f takes a", "f takes b", "f requires b"}, True),
    ],
)
def test_only_a_loss_or_a_new_demand_breaks_a_promise(now, breaks):
    assert bool(promises.broken({"f", "f takes a", "f requires a"}, now)) == breaks


@pytest.mark.parametrize("module", ["hub", "hub.protocols", "hub.testing"])
def test_a_module_exports_exactly_what_is_promised(module):
    promised = {name.name for name in python_names.every_name() if name.module == module}
    promised |= {old for old, new in python_names.RENAMED.items() if new in promised}
    assert set(import_module(module).__all__) == promised
    assert all(hasattr(import_module(module), name) for name in promised)


@pytest.mark.parametrize(("old", "new"), python_names.RENAMED.items())
def test_an_older_name_is_an_alias(old, new):
    assert attrgetter(old)(hub) is attrgetter(new)(hub)


def plugin_nodes():
    for path in [*outer.ROOT.glob("plugins/**/*.py"), *outer.ROOT.glob("examples/*/cemhub*/*.py")]:
        yield from ((path, node) for node in ast.walk(ast.parse(path.read_bytes())))


def test_plugins_keep_to_the_promised_members():
    hidden = {
        name.name.lower(): name.unpromised
        - {*python_names.UNSTABLE_MEMBERS.get(name.name, "").split()}
        for name in python_names.every_name()
        if name.name
        in ("Hub", "Measurements", "Link", "Call", "Access", "BuildingView", "Basis", "Charge")
    }
    reached = []
    for path, node in plugin_nodes():
        if isinstance(node, ast.Attribute):
            holder = getattr(node.value, "id", None) or getattr(node.value, "attr", "")
            holder = holder.lstrip("_")
            if node.attr in hidden.get(HOLDERS.get(holder, holder).lower(), ()):
                reached.append(f"{path}:{node.lineno}: {ast.unparse(node)}")
    assert {"store", "plugins", "config"} <= hidden["hub"]
    assert reached == []


def test_unstable_names_are_each_needed_by_a_plugin():
    words = {
        word
        for path in outer.ROOT.glob("plugins/**/*.py")
        if "unstable" in (text := path.read_text(encoding="utf-8"))
        for word in re.findall(r"\w+", text)
    }
    assert set(unstable.__all__) <= words - set(hub.__all__)


def test_a_script_imports_reads_and_bills(cemhub):
    house.build(cemhub)
    with hub.Hub(cemhub.data) as opened:
        done = opened.import_files([str(cemhub.write("readings.csv", house.readings_csv((1,))))])
        with opened.measuring(place="B") as source:
            january = Period(date(2025, 1, 1), date(2025, 1, 31))
            one = source.consumption("W1", january).total.value
            whole = source.place_consumption("B", "cold_water", january).total.value
        bill = opened.bill(cemhub.write("plan.toml", house.PLAN))
        assert (opened.buildings(), list(opened.customers())) == (["B"], [opened.chosen_customer()])
        assert "balance.csv" in opened.bill_files(bill)
    assert (done.tables["readings"].new, one, whole) == (12, 1600, 16800)
    assert str(bill.payers[1].cost) == "95.24"
