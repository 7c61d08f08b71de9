"""Advances, proposals and the export, where joint statements, sales and owners meet."""

import pytest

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
