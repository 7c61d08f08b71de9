"""Corrections that rename, remove or leave services, and drafts whose plan was edited."""

from datetime import date

import pytest

from hub import Hub
from hub.billing.runs.lifecycle import run_bill


def plan(house, head="", last="2025-12-31", **costs):
    services = "".join(
        f'[[service]]\nid = "{name}"\ncost = {cost}\nkey = "area"\n' for name, cost in costs.items()
    )
    text = f'building = "B"\nfrom = 2025-01-01\nto = {last}\n{head}\n{services}'
    return house.cemhub.write("plan.toml", text)


def bill(house, *options, **settings):
    return house.cemhub.json(
        "bill", plan(house, **settings), "--out", house.cemhub.folder / "out", *options
    )


def settled(result):
    payer = result["payers"]["O1"]
    return payer["earlier_balance"], payer["difference"]


def states(house):
    return [run["state"] for run in house.cemhub.json("runs", "list")]


def causes(result):
    return [cause["code"] for cause in result["causes"]]


@pytest.fixture
def issued(house):
    """O1 was told of arrears of 300: 500 for heat and 100 for water, less 300 paid for heat."""
    house.without_pdfs().flats(50, 50).load(
        advances="occupant,service,date,amount\nO1,heat,2025-03-01,300"
    )
    first = bill(house, "--issue", head="issued = 2026-02-01", heat=1000, water=200)
    assert first["payers"]["O1"]["balance"] == "-300.00"
    return house


def test_a_renamed_service_is_charged_once_and_keeps_its_advances(issued):
    result = bill(issued, "--issue", "--strict", head="corrects = 1", teplo=1100, water=200)
    assert (settled(result), result["replaces"]) == (("-300.00", "-50.00"), [1])
    result = bill(issued, "--issue", "--strict", head="corrects = 2", teplo=1000, voda=200)
    assert settled(result) == ("-350.00", "50.00")
    assert states(issued) == ["superseded", "superseded", "issued"]


def test_a_removed_service_is_refunded_and_may_be_billed_again(issued):
    result = bill(issued, "--issue", "--strict", head="corrects = 1", heat=1000)
    assert (settled(result), list(result["services"])) == (("-300.00", "100.00"), ["heat"])
    assert settled(bill(issued, "--issue", water=400)) == ("-200.00", "-200.00")
    assert states(issued) == ["superseded", "issued", "issued"]


def test_a_mistyped_period_can_be_corrected(issued):
    result = bill(issued, "--issue", "--strict", head="corrects = 1", last="2025-11-30", heat=900)
    assert (settled(result), states(issued)) == (("-300.00", "150.00"), ["superseded", "issued"])


def test_without_corrects_the_rest_stays_and_the_earlier_balance_is_the_one_told(issued):
    result = bill(issued, "--issue", water=300)
    assert (settled(result), causes(result)) == (("-300.00", "-50.00"), ["partly-replaced"])
    assert result["payers"]["O1"]["kept_balance"] == "-200.00"
    assert settled(bill(issued, "--issue", heat=1000)) == ("-350.00", "0.00")


@pytest.mark.parametrize("places", ['["C"]', '["B", "C"]'])
def test_a_run_that_is_kept_under_another_building_is_not_billed_twice(house, places):
    house.without_pdfs().flats(50).load(places="id,kind,parent,area\nC,building,,\nG1,unit,C,50")
    bill(house, "--issue", head='places = ["B", "C"]', heat=1000)
    path = plan(house, head=f"places = {places}", heat=1100)
    path.write_text(path.read_text().replace('building = "B"', 'building = "C"'))
    assert causes(house.cemhub.json("bill", path, "--check")) == ["billed-twice"]


def test_without_corrects_a_renamed_service_is_grave(issued):
    assert "billed-twice" in causes(bill(issued, teplo=1000, voda=200))
    assert "partly-replaced" in causes(bill(issued, teplo=1100, water=200))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"head": "corrects = 1"}, "line 4: run 1 has been replaced; correct run 2"),
        ({"head": "corrects = 9"}, "building B has no issued run 9"),
    ],
)
def test_only_a_run_in_force_can_be_corrected(issued, settings, message):
    bill(issued, "--issue", head="corrects = 1", heat=900, water=200)
    assert message in issued.cemhub.refuses("bill", plan(issued, **settings, heat=1), "--out", "x")


def test_next_years_plan_with_corrects_left_in_is_refused(issued):
    path = plan(issued, "corrects = 1", heat=1)
    path.write_text(path.read_text().replace("2025", "2026"))
    assert "a new period corrects nothing" in issued.cemhub.refuses("bill", path, "--out", "x")


def test_a_correction_does_not_keep_the_first_versions_dates(issued):
    head = "issued = 2026-02-01\ndue = 2026-03-01"
    result = bill(issued, head=head, heat=900, water=200)
    issued.cemhub("runs", "issue", result["run"]["number"])
    with Hub(issued.cemhub.data) as hub:
        second = run_bill(hub, 2)
    assert (second.issued_on > date(2026, 3, 1), second.due) == (True, None)


def test_a_draft_stops_once_its_plan_is_edited(house):
    bill(house.without_pdfs().flats(50, 50), heat=1000)
    plan(house, heat=1200)
    message = house.cemhub.refuses("runs", "issue", 1)
    assert "The plan was edited after draft 1: the amounts differ for O1, O2" in message
    house.cemhub.write("plan.toml", "cost = = 3")
    assert "its plan is now refused" in house.cemhub.refuses("runs", "issue", 1)
    plan(house, "# only a comment", heat=1000)
    assert house.cemhub.json("runs", "issue", 1)["services"]["heat"]["total"] == "1000.00"


def test_another_plan_in_the_same_file_is_no_edit(house):
    bill(house.without_pdfs().flats(50, 50), heat=1000)
    bill(house, water=200)
    house.cemhub("runs", "issue", 1)
    house.cemhub("runs", "issue", 2)
    assert states(house) == ["issued", "issued"]
