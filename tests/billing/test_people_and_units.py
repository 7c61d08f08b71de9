"""Owners and residents, units' uses, joint statements, and sales."""

from datetime import date
from decimal import Decimal

import pytest

from hub import Access, Hub
from hub.billing.runs import snapshot
from hub.billing.runs.lifecycle import run_bill
from hub.billing.statements.settlement_terms import settlement_terms
from hub.model.accounts import User
from hub.model.periods import Period
from tests.billing.houses import amounts, figures, warnings
from tests.plugins.exports.pdf.test_pdf_export import text

BY_AREA = 'cost = 7300\nkey = "area"'
BY_PERSONS = 'cost = 1000\nkey = "persons"'
PEOPLE = "id,unit,name,from,to,persons,role,billed_with\n"
YEAR = Period(date(2025, 1, 1), date(2025, 12, 31))


def people(house, *rows):
    return house.load(occupants=PEOPLE + "\n".join(rows))


def view_of(hub, occupant):
    return Access(hub, User(occupant, "occupant", "default", occupant=occupant), "read").building(
        "B"
    )


@pytest.fixture
def garage(house):
    """O1 has flat F1 and, as O1G, garage G."""
    house.flats(50, 30).load(places="id,kind,parent,name,area,use\nG,unit,B,Garage,20,garage")
    return people(house, "O1G,G,Occupant 1,2010-01-01,,0,,O1").load(
        advances="occupant,service,date,amount\nO1,s,2025-01-15,4000\nO1G,s,2025-01-15,500"
    )


@pytest.fixture
def sold(house):
    house.flats(50, 50, occupied=False).meters("cold_water", 30, 10)
    people(
        house,
        "SELLER,F1,Seller,2010-01-01,2025-03-14,1,owner,",
        "BUYER,F1,Buyer,2025-03-15,,1,owner,",
        "O2,F2,Other,2010-01-01,,1,,",
    )
    return house.load(
        advances="occupant,service,date,amount\nSELLER,s,2025-01-15,700\nBUYER,s,2025-06-15,2000"
    )


def test_an_owner_pays_for_the_days_with_no_payer(house):
    house.flats(50, 50).move("2025-01-31", "2025-03-01")
    people(house, "OWN1,F1,Owner,2000-01-01,,,owner,", "OWN2,F2,Owner,2000-01-01,,4,owner,")
    assert house.pays(BY_AREA) == {"O1": 310, "OWN1": 280, "NEW": 3060, "O2": 3650}
    assert house.pays('cost = 702\nkey = "persons"') == {"O1": 31, "OWN1": 0, "NEW": 306, "O2": 365}


def test_two_owners_stop_a_bill_only_on_days_that_they_would_pay(house):
    house.flats(50)
    people(house, "A,F1,A,2000-01-01,,,owner,", "B,F1,B,2001-01-01,,,owner,")
    assert house.pays(BY_AREA) == {"O1": 7300}
    house.move("2025-01-31", "2025-03-01")
    assert "A and B overlap in flat F1 from 2025-02-01" in house.refusal(BY_AREA)


def test_residents_add_their_persons_and_get_no_statement(house):
    house.flats(50, 50, persons=(1, 2))
    people(house, "R1,F1,R,2020-01-01,,1,resident,", "R2,F1,R,2025-10-20,,5,resident,")
    assert house.pays(BY_PERSONS) == {"O1": 600, "O2": 400}
    people(house, "R3,F2,R,2020-01-01,,,resident,")
    assert "R3 of unit F2 has no number of persons" in warnings(house.bill(BY_PERSONS))


def test_a_residents_advances_are_not_lost_silently(house):
    people(house.flats(50), "R,F1,R,2020-01-01,,1,resident,")
    bill = house.load(advances="occupant,service,date,amount\nR,s,2025-01-15,90").bill(BY_AREA)
    assert [payer.id for payer in bill.payers] == ["O1"]
    assert [found.code for found in bill.warnings if found.grave] == ["advances-of-resident"]


def test_each_role_sees_its_own_days(house):
    house.flats(50).meters("cold_water", 365).move("2025-01-31", "2025-03-01")
    people(house, "OWN,F1,Owner,2010-01-01,,,owner,", "R,F1,R,2025-07-01,,1,resident,")
    house.load(
        readings="meter,time,value\ncold_water1,2025-02-01,31\ncold_water1,2025-03-01,33\n"
        "cold_water1,2025-07-01,200"
    )
    with Hub(house.cemhub.data) as hub:
        used = {
            key: view_of(hub, key).consumption("cold_water1", YEAR).total.value
            for key in ("O1", "OWN", "NEW", "R")
        }
        assert list(view_of(hub, "R").occupants) == ["R"]
    assert used == {"O1": 31, "OWN": 2, "NEW": 332, "R": 165}


def test_a_service_is_shared_only_by_its_uses(garage):
    bill = garage.bill(f'{BY_AREA}\nuses = ["flat"]')
    assert amounts(bill) == {"O1": 4562.5, "O2": 2737.5}
    assert str(figures(bill)["Shared only by", ""]) == "residential units"
    assert garage.pays(f'{BY_AREA}\nuses = ["garage"]') == {"O1": 7300, "O2": 0}
    assert "has one of its `uses`" in garage.refusal(f'{BY_AREA}\nuses = ["cellar"]')
    assert "garage" in garage.refusal(f'{BY_AREA}\nuses = ["garge"]')


def test_a_garage_with_no_meter_does_not_stop_the_heating(garage):
    heating = 'cost = 8000\nrule = "cz-heating"\nkey = "hca"\nbasic_percent = 40'
    assert "`uses`" in garage.meters("hca", 500, 300).refusal(heating)
    bill = garage.bill(f'{heating}\nuses = ["flat"]')
    assert amounts(bill) == {"O1": 5000, "O2": 3000}
    # The garage's area does not thin out the flat's heat.
    assert "0 % from the house's average" in str(bill.payers[0].comparisons["hca"])


def test_a_unit_that_changes_its_use_shares_only_those_days(house):
    house.flats(50, 50).meters("cold_water", 30, 10)
    house.load(
        places="id,kind,valid_from,use\nF1,unit,2025-03-15,commercial",
        readings="meter,time,value\ncold_water1,2025-03-15,10",
    )
    assert house.pays('cost = 600\nkey = "area"\nuses = ["flat"]') == {"O1": 100, "O2": 500}
    bill = house.bill('cost = 600\nkey = "cold_water"\nuses = ["flat"]')
    assert amounts(bill) == {"O1": 300, "O2": 300}
    assert "changes its use" in warnings(bill)


def test_units_billed_together_have_one_statement_and_balance(garage):
    bill = garage.bill('cost = 100.01\nkey = "units"')
    assert amounts(bill) == {"O1": 66.67, "O2": 33.34}
    joint = bill.payers[0]
    assert joint.advanced == 4500
    assert [(share.name, str(share.cost)) for share in joint.unit_shares] == [
        ("F1", "33.34"),
        ("Garage", "33.33"),
    ]
    assert snapshot.decode(snapshot.encode(bill)).payers == bill.payers
    assert not bill.warnings


def test_the_statement_stays_under_its_id_when_only_the_garage_is_left(garage):
    people(garage, "O1,F1,Occupant 1,2010-01-01,2024-12-31,1,,")
    bill = garage.bill(BY_AREA)
    assert amounts(bill) == {"F1:owner": 3650, "O2": 2190, "O1": 1460}
    assert bill.payers[-1].advanced == 4500 and not bill.warnings


def test_one_login_sees_all_its_units(garage):
    with Hub(garage.cemhub.data) as hub:
        assert list(view_of(hub, "O1").places) == ["F1", "G"]
        assert list(view_of(hub, "O1").advances) == ["O1", "O1G"]
        assert list(view_of(hub, "O1G").places) == ["G"]


def test_a_correction_that_joins_two_statements_settles_one_difference(garage):
    def issue(cost):
        plan = garage.plan(f'cost = {cost}\nkey = "area"')
        return garage.cemhub.json("bill", plan, "--out", garage.cemhub.folder / cost, "--issue")

    people(garage.without_pdfs(), "O1G,G,Occupant 1,2010-01-01,,0,,")
    assert issue("1000")["payers"]["O1G"]["balance"] == "300.00"
    people(garage, "O1G,G,Occupant 1,2010-01-01,,0,,O1")
    payers = issue("1100")["payers"]
    assert {key: own["difference"] for key, own in payers.items()} == {
        "O1": "-70.00",
        "O2": "-30.00",
    }


def test_a_sale_is_split_by_default(sold):
    assert sold.pays(BY_AREA) == {"SELLER": 730, "BUYER": 2920, "O2": 3650}


@pytest.mark.parametrize("head", ['sale = "last_owner"', 'sale_by_unit = { F1 = "last_owner" }'])
def test_the_last_owner_can_get_the_whole_period_and_all_advances(sold, head):
    bill = sold.bill('cost = 4000\nkey = "cold_water"', head=head)
    assert {payer.id: payer.balance for payer in bill.payers} == {"BUYER": -300, "O2": -1000}
    assert [stay.taken_over for stay in bill.payers[0].stays] == [True, False]
    # No reading at the sale is needed.
    assert not bill.warnings


def test_a_sale_leaves_tenants_their_own_statements(sold):
    people(sold, "TENANT,F1,Tenant,2025-01-01,2025-01-31,1,payer,")
    assert sold.pays(BY_AREA, head='sale = "last_owner"') == {
        "TENANT": 310,
        "BUYER": 3340,
        "O2": 3650,
    }


def test_a_change_of_payer_is_not_taken_for_a_sale(house):
    bill = (
        house.flats(50).move("2025-03-14", "2025-03-15").bill(BY_AREA, head='sale = "last_owner"')
    )
    assert amounts(bill) == {"O1": 1460, "NEW": 5840}
    assert "give the seller and the buyer the role of owner" in warnings(bill)
    assert "'F9' is not among" in house.refusal(BY_AREA, head='sale_by_unit = { F9 = "split" }')


def test_a_refund_names_the_account_and_an_erasure_takes_it_out(garage):
    details = "19-2000145399/0800,00006947,CZ00006947,77,601123456"
    garage.without_pdfs().load(
        occupants="id,unit,name,from,bank_account,company_number,tax_number,variable_symbol,phone\n"
        f"O1,F1,Occupant 1,2010-01-01,{details}\nO1G,G,Occupant 1,2010-01-01,{details}"
    )
    plan = garage.plan('cost = 100\nkey = "area"')
    garage.cemhub("bill", plan, "--out", garage.cemhub.folder / "out", "--issue")
    with Hub(garage.cemhub.data) as hub:
        bill = run_bill(hub, 1)
    assert "your account 19-2000145399/0800" in str(settlement_terms(bill, bill.payers[0]))
    assert garage.cemhub.json("erase", "O1", "--yes")["occupants"] == 2
    with Hub(garage.cemhub.data) as hub:
        erased = run_bill(hub, 1).payers[0]
        left = repr((erased, hub.site().occupants))
    assert not any(detail in left for detail in ("2000145399", "6947", "'77'", "601", "Occupant 1"))
    assert erased.cost == Decimal(70)


@pytest.mark.full
def test_a_joint_statement_prints_each_units_part_and_the_payers_numbers(garage):
    garage.load(
        occupants="id,unit,name,from,company_number,variable_symbol\n"
        "O1,F1,Occupant 1,2010-01-01,00006947,5501"
    )
    head = 'language = "en"\nprovider = { account = "19-2000145399/0800" }'
    out = garage.cemhub.folder / "out"
    garage.cemhub("bill", garage.plan(BY_AREA, head=head), "--out", out)
    printed = " ".join(text((out / "statements.pdf").read_bytes()).split())
    for expected in ("Costs by unit", "Garage 1,460.00", "00006947", "Variable symbol 5501"):
        assert expected in printed
