from tests.managers import SCRIPT, rows
from tests.visitors import Client

SEASON = "/manage/season?from=1/1/2024&to=31/12/2024"
YEAR = {"from": "1/1/2024", "to": "31/12/2024"}


def test_from_one_houses_plan_to_an_answered_objection(portal, manager):
    manager.load(places="id,kind,parent,area\nC,building,,\nC1,unit,C,10")
    manager.saves("/manage/plan/new?building=B", **YEAR, start="blank")
    service = {"name": "Water", "cost": "100", "key": "area", "exclude": "F1"}
    manager.saves("/manage/plan/service?building=B&method=key", **service)
    started = manager.saves("/manage/plan/new?building=C", **YEAR, start="building:B")
    assert "the other building's: Costs, Excluded units" in started.text

    def take(step, **more):
        return manager.post(SEASON, step=step, houses=["B", "C"], **more)

    assert "Tick at least one building" in manager.refuses(SEASON, step="draft")
    assert "no cost yet: Water" in take("draft").text
    assert "The statements are issued" in take("issue").text
    assert "On paper: 1" in take("print").text
    assert take("download").body.startswith(b"%PDF")
    assert [row[:2] for row in rows(manager, SEASON, "season")] == [
        ["C", "awaits costs"],
        ["Lipová 5", "issued"],
    ]

    [run] = [run["number"] for run in manager.json("runs", "list")]
    portal.cemhub.user("objector", "occupant", "--occupant", "O2", customer=manager.name)
    occupant, own = Client(portal, "objector"), f"/statement/objections?run={run}"
    assert "has reached the manager" in occupant.post(own, kind="objection", text=SCRIPT).text
    assert occupant.get(f"{own}&payer=O1").status == 404
    [objection] = manager.json("objections", "list")
    address = f"/manage/objection?number={objection['number']}"
    assert "Print the answer" in manager.post(address, answer=SCRIPT, way="paper").text
    assert "already answered" in manager.refuses(address, answer="Another", way="paper")
    for page in (manager.get(address), manager.get("/manage/objections"), occupant.get(own)):
        assert page.status == 200 and SCRIPT not in page.html
    assert "Answered on" in occupant.get(own).text


def test_all_plans_are_completed_at_once_and_keep_what_is_their_own(manager):
    providers, statements = (SEASON.replace("?", f"/{to}?") for to in ("providers", "statements"))
    assert "Start the plans first" in manager.get(providers).text
    manager.load(places="id,kind,parent,area\nC,building,,\nC1,unit,C,10")
    for building in "BC":
        manager.saves(f"/manage/plan/new?building={building}", **YEAR, start="blank")
    manager.saves("/manage/plan/statements?building=C", message="Only here")
    assert "missing: 2" in manager.get(SEASON).text
    manager.saves(providers, **{"provider.name:": "Cooperative", "provider.name:B": "SVJ"})
    rise = {"new_advances.propose": "on", "new_advances.change_percent": "5"}
    assert "Fill this in" in manager.refuses(statements, houses="C", **rise)
    manager.saves(statements, houses="C", **rise, **{"new_advances.reason": "Heat"})
    b, c = (manager.get("/manage/plan/text", building=building).text for building in "BC")
    assert 'name = "SVJ"' in b and "change_percent" not in b
    assert all(one in c for one in ('name = "Cooperative"', "Only here", "change_percent = 5"))
