import ast
from datetime import date
from importlib import import_module
from operator import attrgetter

import pytest

import hub
from hub import Period, unstable
from hub.services import AccessWithServices
from tests.faults import house
from tests.surface import outer, promises, python_names, reference

# By habit, what variables of these names hold.
HOLDERS = {"view": "BuildingView", "own": "Hub", "source": "Measurements"}
UNSTABLE_IN_0_1_0 = """
    Day Name Quantity ReadingRow SiteRows Time Typed Words FailedMeter StillMeter billed_json
    check_json explanation_json invoice_json run_json fault_json outcome_json NewMeter find_zone
    balance_json consumption_json degree_days_json reading_json Threshold worded Invoice local_time
    SavedList MEDIA quantities_of until_one_ends
"""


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


@pytest.mark.parametrize(
    "module", ["hub", "hub.inputs", "hub.pages", "hub.protocols", "hub.testing"]
)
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
        for name in python_names.every_name()
        if name.name
        in ("Hub", "Measurements", "Link", "Call", "Access", "BuildingView", "Basis", "Charge")
    }
    # The services, by the members of `Access` that give them.
    by_name = {name.name: name for name in python_names.every_name()}
    services = [one for one in by_name["Access"].members if one.type.endswith("Service")]
    hidden |= {member.name: by_name[member.type].unpromised for member in services}
    reached = []
    for path, node in plugin_nodes():
        if isinstance(node, ast.Attribute):
            holder = getattr(node.value, "id", None) or getattr(node.value, "attr", "")
            holder = holder.lstrip("_")
            if node.attr in hidden.get(HOLDERS.get(holder, holder).lower(), ()):
                reached.append(f"{path}:{node.lineno}: {ast.unparse(node)}")
    assert {"store", "plugins", "config"} <= hidden["hub"]
    assert reached == []


def test_unstable_has_the_names_of_0_1_0_and_no_others():
    assert sorted(unstable.__all__) == sorted(UNSTABLE_IN_0_1_0.split())
    assert all(getattr(unstable, name) for name in unstable.__all__)


def test_the_json_functions_of_0_1_0_take_what_they_took(as_):
    own = as_("owner")
    access = AccessWithServices(own._hub, own.user, "write")
    view, days = access.building("HOME"), Period(date(2025, 1, 1), date(2025, 1, 31))
    run = access.runs.all("HOME")[0]
    explained = access.runs.explanation(run.number, "ME")
    assert unstable.run_json(run)["number"] == run.number
    assert unstable.explanation_json(*explained)["payer"] == "ME"
    assert unstable.reading_json(view.latest("MAIN"), view.zone)["value"] == 200
    assert unstable.degree_days_json(view.degree_days(days), None)["heating_days"] == 31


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
