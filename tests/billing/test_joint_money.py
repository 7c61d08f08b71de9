"""Advances, proposals and the export, where joint statements, sales and owners meet."""

import pytest

from tests.plugins.exports.pdf.test_pdf_export import text

PEOPLE = "id,unit,name,from,to,role,billed_with\n"
ADVANCES = "occupant,service,date,amount,kind\n"
YEAR = "--from", "2025-01-01", "--to", "2025-12-31"
BY_UNITS = 'cost = 7300\nkey = "units"'
LAST_OWNER = 'sale = "last_owner"'


@pytest.fixture
def house(house):
    """Flat F1 of 50 m² and garage G of 10 m²."""
    house.flats(50, occupied=False).without_pdfs()
    return house.load(places="id,kind,parent,area,use\nG,unit,B,10,garage")


def load(house, *people, advances=()):
    tables = {"advances": ADVANCES + "\n".join(advances)} if advances else {}
    return house.load(occupants=PEOPLE + "\n".join(people), **tables)


def paid(bill):
    return {payer.id: payer.balance + payer.cost for payer in bill.payers}


def grave(bill):
    return [(found.code, found.subject) for found in bill.warnings if found.grave]


FLAT_SOLD = (
    "S,F1,Seller,2010-01-01,2025-06-15,owner,",
    "SG,G,Seller,2010-01-01,,owner,S",
    "K,F1,Buyer,2025-06-16,,owner,",
)
GARAGE_SOLD = (
    "S,F1,Seller,2010-01-01,,owner,",
    "SG,G,Seller,2010-01-01,2025-06-15,owner,S",
    "K,G,Buyer,2025-06-16,,owner,",
)


def test_a_seller_who_keeps_a_unit_keeps_what_they_paid_after_the_sale(house):
    advances = "S,,2025-06-20,600,paid", "SG,,2025-06-01,50,paid", "S,,2025-07-01,70,paid"
    bill = load(house, *FLAT_SOLD, advances=advances).bill(BY_UNITS, head=LAST_OWNER)
    assert paid(bill) == {"K": 600, "S": 120}
    assert not grave(bill)


@pytest.mark.parametrize("people", [FLAT_SOLD, GARAGE_SOLD])
def test_one_advance_for_a_sold_unit_and_a_kept_one_is_a_grave_finding(house, people):
    load(house, *people, advances=["S,,2025-02-01,600,paid"])
    assert grave(house.bill(BY_UNITS, head=LAST_OWNER)) == [("advances-of-sold-unit", "S")]
    assert not grave(house.bill(BY_UNITS))


def test_units_that_are_sold_together_take_their_one_advance_along(house):
    people = *FLAT_SOLD[::2], GARAGE_SOLD[1], "KG,G,Buyer,2025-06-16,,owner,K"
    load(house, *people, advances=["S,,2025-02-01,600,paid", "S,,2025-07-01,600,paid"])
    bill = house.bill(BY_UNITS, head=LAST_OWNER)
    assert (paid(bill), grave(bill)) == ({"K": 1200}, [])


def test_a_seller_who_stays_as_a_resident_leaves_their_advances_to_the_buyer(house):
    people = *FLAT_SOLD[::2], "S,F1,Seller,2025-06-16,,resident,"
    load(house, *people, advances=["S,,2025-02-01,600,paid", "S,,2025-08-01,600,prescribed"])
    bill = house.bill(BY_UNITS, head=LAST_OWNER)
    assert (paid(bill)["K"], grave(bill)) == (600, [])
    house.load(advances=ADVANCES + "S,,2025-08-01,70,paid")
    bill = house.bill(BY_UNITS, head=LAST_OWNER)
    assert (paid(bill)["K"], grave(bill)) == (600, [("advances-of-resident", "S")])
    assert "advances of 70.00" in " ".join(str(found.text) for found in bill.warnings)


def test_an_owner_owes_contributions_but_no_advances_once_a_tenant_pays(house):
    load(house, "OWN,F1,Owner,2010-01-01,,owner,")
    house.cemhub("advances", "set", "B", "OWN=100", *YEAR)
    house.cemhub("advances", "set", "B", "OWN=10", *YEAR, "--service", "fund")
    load(house, "T,F1,Tenant,2025-04-01,,payer,")
    house.cemhub("advances", "paid", "B", *YEAR)
    owner = house.bill(BY_UNITS, head='[[contribution]]\nid = "fund"').payers[0]
    assert (owner.prescribed, owner.unpaid) == (300, 0)
    assert owner.contributions[0].prescribed == 120


def proposed(house, service):
    bill = house.bill(service, head="[new_advances]\npropose = true\nround_to = 1")
    return {payer.id: payer.new_advances.get("s") for payer in bill.payers}


def test_each_unit_of_a_joint_statement_proposes_its_own_advance(house):
    for_flats = 'cost = 1200\nkey = "area"\nuses = ["flat"]'
    load(house, *FLAT_SOLD)
    assert proposed(house, 'cost = 2400\nkey = "units"') == {"S": 100, "K": 100}
    assert proposed(house, for_flats) == {"S": 0, "K": 100}


def test_a_garage_bought_in_the_year_does_not_raise_the_flats_advance(house):
    load(house, "O,F1,Owner,2010-01-01,,owner,", "OG,G,Owner,2025-07-01,,owner,O")
    house.meters("hca", 500)
    assert proposed(house, 'cost = 1200\nkey = "hca"\nuses = ["flat"]')["O"] == 100


def test_garages_do_not_lower_a_newcomers_heating(house):
    house.load(places="id,kind,parent,area\nF2,unit,B,50")
    people = "O,F1,Owner,2010-01-01,,,", "OG,G,Owner,2010-01-01,,,O", "N,F2,New,2025-07-01,,,"
    load(house, *people).meters("hca", 500, 500)
    assert proposed(house, 'cost = 2400\nkey = "hca"\nuses = ["flat"]')["N"] == 100


def test_the_export_counts_a_contribution_once_though_two_runs_give_it_to_different_payers(house):
    advances = "S,fund,2025-02-01,500,paid", "K,fund,2025-08-01,300,paid"
    load(house, *FLAT_SOLD[::2], advances=advances)
    for service, sale in ("water", "split"), ("lift", "last_owner"):
        plan = house.plan(BY_UNITS, head=f'sale = "{sale}"\n[[contribution]]\nid = "fund"')
        plan.write_text(plan.read_text().replace('id = "s"', f'id = "{service}"'))
        house.cemhub("bill", plan, "--out", house.cemhub.folder / service, "--issue")
    columns = "--column", "payer", "--column", "contributions_paid"
    rows = house.cemhub.json("results", "export", *YEAR, *columns)["rows"]
    assert {row["payer"]: row["contributions_paid"] for row in rows} == {
        "S": "0.00",
        "K": "800.00",
        "G:owner": "0.00",
    }


@pytest.mark.full
def test_a_buyers_joint_statement_gives_each_units_area_once(house):
    house.cemhub.configure("")
    load(house, *FLAT_SOLD[::2], GARAGE_SOLD[1], "KG,G,Buyer,2025-06-16,,owner,K")
    out = house.cemhub.folder / "out"
    house.cemhub("bill", house.plan(BY_UNITS, head=f'{LAST_OWNER}\nlanguage = "en"'), "--out", out)
    printed = " ".join(text((out / "statements.pdf").read_bytes()).split())
    assert "Floor area 50 m² / 10 m² Chargeable" in printed


@pytest.mark.parametrize(
    ("payment", "fund", "one_sum"),
    [
        ("fund,2025-01-09,10", 120, 1200),
        (",2025-01-09,100", 120, 1200),
        (",2025-01-09,110", 110, 1210),
    ],
)
def test_a_payment_for_one_prescription_leaves_the_months_other_one_to_be_recorded(
    house, payment, fund, one_sum
):
    load(house, "O,F1,Owner,2010-01-01,,owner,", advances=[f"O,{payment},paid"])
    house.cemhub("advances", "set", "B", "O=100", *YEAR)
    house.cemhub("advances", "set", "B", "O=10", *YEAR, "--service", "fund")
    house.cemhub("advances", "paid", "B", *YEAR)
    owner = house.bill(BY_UNITS, head='[[contribution]]\nid = "fund"').payers[0]
    assert (owner.contributions[0].paid, owner.lump_sum) == (fund, one_sum)


def test_the_export_has_one_row_once_a_correction_of_one_service_joins_two_statements(house):
    def issue(more=""):
        plan = house.plan(BY_UNITS + more, head="[new_advances]\npropose = true\nround_to = 1")
        return house.cemhub.json("bill", plan, "--out", house.cemhub.folder / "out", "--issue")

    load(
        house,
        "O,F1,Owner,2010-01-01,,,",
        "OG,G,Owner,2010-01-01,,,",
        advances=["OG,,2025-02-01,90,paid"],
    )
    issue('\n[[service]]\nid = "lift"\ncost = 240\nkey = "units"')
    load(house, "OG,G,Owner,2010-01-01,,,O")
    assert issue()["payers"]["O"]["kept_balance"] == "-150.00"
    columns = "--column", "payer", "--column", "balance", "--column", "new_advance:lift"
    assert house.cemhub.json("results", "export", *YEAR, *columns)["rows"] == [
        {"payer": "O", "balance": "-7450.00", "new_advance:lift": "20.00"}
    ]


FUND = '[[contribution]]\nid = "fund"'
LET = "OW,F1,Owner,2010-01-01,,owner,", "T,F1,Tenant,2025-02-24,,payer,"
LET_ALL_YEAR = LET[0], "T,F1,Tenant,2010-01-01,,payer,"


def issue_with_fund(house):
    plan = house.plan(BY_UNITS, head=FUND)
    return house.cemhub.json("bill", plan, "--out", house.cemhub.folder / "out", "--issue")


@pytest.mark.parametrize("people", [LET, LET_ALL_YEAR])
def test_an_owner_owes_contributions_for_every_day_of_ownership(house, people):
    issue_with_fund(load(house, *people))
    saved = house.cemhub.json("advances", "set", "B", "OW=1000", *YEAR, "--service", "fund")
    assert (saved["new"], saved["warnings"]) == (12, [])
    assert issue_with_fund(house)["payers"]["OW"]["contributions"]["fund"]["owed"] == "12000.00"
    house.cemhub("advances", "paid", "B", *YEAR)
    assert "gets them back" not in str(issue_with_fund(house)["warnings"])
    columns = "--column", "payer", "--column", "unit", "--column", "contributions_paid"
    rows = house.cemhub.json("results", "export", *YEAR, *columns)["rows"]
    assert {"payer": "OW", "unit": "F1", "contributions_paid": "12000.00"} in rows


def test_an_amount_that_no_plan_knows_is_said_to_be_cut(house):
    def warnings(*arguments):
        return house.cemhub.json("advances", *arguments, *YEAR)["warnings"]

    load(house, LET[0])
    assert not warnings("set", "B", "OW=1000", "--service", "fund")
    load(house, LET[1])
    assert "fund is cut to 2000.00" in warnings("paid", "B")[0].replace(",", "")
    (cut,) = warnings("set", "B", "OW=1000", "--service", "fund")
    assert "fund is cut to 1821.43" in cut.replace(",", "")
    issue_with_fund(house)
    assert not warnings("set", "B", "OW=1000", "--service", "s")


def test_a_negative_monthly_amount_is_questioned_once(house):
    load(house, LET[0])
    (warning,) = house.cemhub.json("advances", "set", "B", "OW=-5", *YEAR)["warnings"]
    assert "an advance of -5.00" in warning
