import io
import json
from dataclasses import replace

import pytest
from pypdf import PdfReader

from hub import Hub, HubError
from hub.billing.delivery.payer_files import payer_statement
from hub.billing.plan_loading import parse_plan
from hub.billing.runs import lifecycle

WATER = 'cost = 900\nkey = "cold_water"'
PLAN = 'building = "B"\nfrom = 2025-01-01\nto = {to}\n'


@pytest.fixture
def house(house):
    return house.flats(50, 50).meters("cold_water", 10, 20)


@pytest.fixture
def hub(house):
    with Hub(house.without_pdfs().cemhub.data) as opened:
        yield opened


def plan_text(to="2025-12-31", **costs):
    services = (f'[[service]]\nid = "{s}"\ncost = {c}\nkey = "area"\n' for s, c in costs.items())
    return PLAN.format(to=to) + "".join(services)


def bill(hub, issue=False, **costs):
    return lifecycle.bill_plan(hub, parse_plan(hub, plan_text(**costs)), issue=issue, author="eva")


def states(hub):
    return {run.number: (run.state, run.version) for run in lifecycle.list_runs(hub)}


def billed(house, *options, out="out"):
    return house.cemhub.json(
        "bill", house.plan(WATER), "--out", house.cemhub.folder / out, *options
    )


def change_reading(house):
    house.load(readings="meter,time,value\ncold_water1,2026-01-01,40")


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def text_of(pdf):
    return "".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages)


def test_a_draft_replaces_only_its_own_kind(hub):
    bill(hub, heat=100)
    bill(hub, water=100)
    bill(hub, to="2025-06-30", water=100)
    bill(hub, heat=200, lift=10)
    assert list(states(hub)) == [2, 3, 4]
    with pytest.raises(HubError, match="no run 1"):
        lifecycle.issue_run(hub, 1)


def test_versions_go_by_service(hub):
    bill(hub, True, heat=100)
    assert bill(hub, True, water=50).replaces == ()
    both = bill(hub, True, heat=100, water=60)
    assert both.replaces == (1, 2)
    changes = [(d.payer, d.service, d.balance_change) for d in both.differences]
    assert changes == [("O1", "water", -5), ("O2", "water", -5)]
    assert [w.code for w in bill(hub, True, heat=80).warnings] == ["partly-replaced"]
    assert list(states(hub).values()) == [
        ("superseded", 1),
        ("superseded", 1),
        ("issued", 2),
        ("issued", 3),
    ]
    assert lifecycle.load_run(hub, 3).differences == both.differences


def test_days_billed_twice_are_warned_of(hub):
    bill(hub, True, to="2025-06-30", heat=100)
    assert [warning.code for warning in bill(hub, heat=100).warnings] == ["billed-twice"]


def test_an_issued_run_outlives_its_data(house, hub):
    cemhub, first = house.cemhub, billed(house, "--issue")
    change_reading(house)
    assert cemhub.json("runs", "show", 1) == first
    assert "already issued" in cemhub.refuses("runs", "discard", 1)
    second = billed(house, "--issue", out="second")
    assert second["run"]["version"] == 2
    assert [(d["payer"], d["cost_before"], d["cost_after"]) for d in second["differences"]] == [
        ("O1", "300.00", "600.00"),
        ("O2", "600.00", "300.00"),
    ]
    assert cemhub.json("runs", "compare", 1, 2) == second["differences"]
    assert "superseded" in cemhub("runs", "files", 1, "--out", cemhub.folder / "again").stderr
    assert files_in(cemhub.folder / "again") == files_in(cemhub.folder / "out")
    assert "superseded" in cemhub("runs", "list").stdout
    assert cemhub("runs", "show", 1, "--plan").stdout == house.plan(WATER).read_text()


def test_a_stale_draft_is_issued_only_on_purpose(house, hub):
    draft = billed(house)
    change_reading(house)
    assert "the amounts differ for O1, O2" in house.cemhub.refuses("runs", "issue", 1)
    assert states(hub) == {1: ("draft", 1)}
    issued = house.cemhub.json("runs", "issue", 1, "--as-drafted")
    assert issued["payers"] == draft["payers"]
    assert [warning["code"] for warning in issued["warnings"]] == ["stale-draft"]


def test_a_draft_takes_the_day_of_its_issue(hub):
    plan = parse_plan(hub, plan_text(heat=100))
    past = plan.settings.model_copy(update={"issued": plan.period.last})
    draft = lifecycle.bill_plan(hub, replace(plan, settings=past))
    issued = lifecycle.issue_run(hub, 1, author="jan")
    assert issued.bill.issued_on > draft.bill.issued_on
    assert (issued.warnings, lifecycle.find_run(hub, 1).issued_by) == ((), "jan")


def test_of_two_who_issue_at_once_the_second_is_refused(hub, monkeypatch):
    def issue_meanwhile(*_, **__):
        monkeypatch.undo()
        bill(hub, True, heat=1)
        return {}

    monkeypatch.setattr(lifecycle, "bill_files", issue_meanwhile)
    with pytest.raises(HubError, match="meanwhile"):
        bill(hub, True, heat=2)
    assert states(hub) == {1: ("issued", 1)}


def test_nothing_is_stored_when_the_files_cannot_be_written(house, hub):
    billed(house)
    house.cemhub.refuses("bill", house.plan(WATER), "--issue", "--out", house.plan(WATER))
    assert states(hub) == {1: ("draft", 1)}


def test_another_customer_sees_no_run(house, hub):
    bill(hub, True, heat=100)
    hub.store.sites.customer("other", create=True)
    assert house.cemhub.json("--customer", "other", "runs", "list") == []
    assert "no run 1" in house.cemhub.refuses("--customer", "other", "runs", "show", 1)


def test_statements_are_marked_and_can_be_had_singly_and_erased(house):
    house.load(occupants="id,unit,name,from,email\nO2,F2,Secret Name,2010-01-01,s@example.org")
    billed(house, "--language", "en")
    with Hub(house.cemhub.data) as hub:
        assert "DRAFT" in text_of(payer_statement(hub, 1, "O2")[1])
        before = lifecycle.issue_run(hub, 1).bill
        name, content = payer_statement(hub, 1, "O2")
        assert name == "F2_O2_Secret-Name.pdf"
        assert "DRAFT" not in (text := text_of(content))
        assert "Secret Name" in text
        assert "Occupant 1" not in text

        assert (lifecycle.erase_payer(hub, "O2"), lifecycle.erase_payer(hub, "O2")) == ([1], [])
        after = lifecycle.load_run(hub, 1)
        assert (after.files, after.bill.services) == ((), before.services)
        assert "Secret" not in repr(after)
        assert "s@example.org" not in repr(after)
        assert "Secret" not in text_of(payer_statement(hub, 1, "O2")[1])


def test_one_bad_plan_does_not_stop_the_others(house, hub):
    cemhub, out = house.cemhub, house.cemhub.folder / "out"
    cemhub.write("plans/a.toml", "building = ")
    cemhub.write("plans/heat.toml", plan_text(heat=100))
    cemhub.write("plans/heat2.toml", plan_text(heat=200))
    cemhub.write("plans/prices.toml", 'name = "A price list"')
    water = cemhub.write("plans/water.toml", plan_text(water=100))
    result = cemhub.run("bill", water.parent, "--out", out, "--json")
    report = json.loads(result.stdout)
    assert (result.exit_code, report["billed"], report["refused"]) == (1, 2, 2)
    assert "would replace it" in report["plans"][2]["error"]
    assert "prices.toml is not a plan" in result.stderr
    assert sorted(path.name for path in out.iterdir()) == ["heat", "water"]
    cemhub("bill", water, cemhub.write("b/water.toml", plan_text(gas=1)), "--out", out)
    assert {"plans-water", "b-water"} < {path.name for path in out.iterdir()}
