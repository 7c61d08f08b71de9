"""Roles, uses, joint statements and sales in the portal."""

from tests.billing.pages.test_manager_pages import YEAR, draft, plan, start
from tests.managers import rows
from tests.visitors import Client


def test_a_move_ends_only_the_stay_of_the_same_role(manager):
    for key, role, day in (
        ("A", "owner", "1/1/2021"),
        ("B", "owner", "1/7/2024"),
        ("R", "resident", "1/1/2022"),
        ("S", "resident", "1/1/2023"),
    ):
        manager.saves(
            "/manage/occupant/new?unit=F1", id=key, name=key, role=role, ends="on", **{"from": day}
        )
    assert [row[-3:-1] for row in rows(manager, "/manage/place?id=F1", "occupants")] == [
        ["2020-01-01", ""],
        ["2024-07-01", ""],
        ["2021-01-01", "2024-06-30"],
        ["2023-01-01", ""],
        ["2022-01-01", ""],
    ]
    assert "B Owner" in manager.get("/manage/place?id=F1").text
    assert "overlaps" not in manager.get("/manage/places?building=B").text


def test_a_garage_is_billed_with_a_flat_and_left_out_of_the_water(manager):
    manager.saves("/manage/place/new?parent=B", id="G", name="Box", use="garage", area="15")
    new, person = "/manage/occupant/new?unit=G", {"id": "O1G", "name": "N", "from": "1/1/2020"}
    assert "checksum" in manager.refuses(new, **person, bank_account="19-2000145398/0800")
    asked = manager.confirms(new, **person, billed_with="O1", company_number="HRB 1")
    assert "only if the company is foreign" in asked.text
    assert "On one statement with: Box" in manager.get("/manage/occupant?id=O1").text
    start(manager, name="Water", cost="4000", key="cold_water", uses="flat")
    assert plan(manager)["service"][0]["uses"] == ["flat"]
    assert draft(manager)[1] == ["1000.00", "3000.00"]


def test_the_plan_form_offers_each_sold_unit_its_own_choice(manager):
    manager.load(
        occupants="id,unit,name,from,to,role\nO1,F1,A,2020-01-01,2024-06-30,owner\n"
        "B,F1,B,2024-07-01,,owner"
    )
    start(manager, name="Water", cost="4000", key="cold_water")
    manager.saves("/manage/plan/details?building=B", **YEAR, **{"sale:F1": "last_owner"})
    assert plan(manager)["sale_by_unit"] == {"F1": "last_owner"}
    assert draft(manager)[1] == ["1000.00", "3000.00"]


def test_an_owner_behind_a_tenant_and_a_resident_can_open_their_pages(portal, manager):
    manager.load(
        occupants="id,unit,name,from,role\nOWN,F1,A,2020-01-01,owner\nR,F1,B,2020-01-01,resident"
    )
    for key, sees in (("OWN", 404), ("R", 200)):
        name = f"{manager.name}-{key}"
        portal.cemhub.user(name, "occupant", "--occupant", key, customer=manager.name)
        client = Client(portal, name)
        assert [client.get(path).status for path in ("/", "/statements", "/costs")] == [200] * 3
        assert client.get("/meter?id=W1").status == sees


def test_deleting_a_resident_does_not_bring_back_the_one_before(manager):
    manager.load(
        occupants="id,unit,name,from,to,role\nR,F1,A,2020-01-01,2022-12-31,resident\n"
        "S,F1,B,2023-01-01,,resident"
    )
    manager.saves("/manage/occupant/edit?id=S&row=2023-01-01", delete="yes", follows="on")
    assert manager.json("occupants", "F1", "--id", "R")[0]["to"] == "2022-12-31"
