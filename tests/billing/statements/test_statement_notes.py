"""What a payer is told beside the amounts, in the PDF and in the explanation."""

import io
import re
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest
from pypdf import PdfReader

from hub import Figure, Hub, Text
from hub.billing.rounding import NOTICES
from hub.billing.runs import snapshot
from hub.billing.statements.explanation import explain
from hub.billing.statements.settlement_terms import settlement_terms
from hub.billing.statements.unit_prices import price_explanation

WATER = 'cost = 17000\nkey = "cold_water"\n'
INVOICED = f'{WATER}quantity = 170\nunit = "m3"\n'


@pytest.fixture
def house(house):
    return house.flats(50, 100, persons=(1, 3)).meters("cold_water", 40, 60, main=170)


def printed(house, bill, name="statements.pdf"):
    with Hub(house.cemhub.data) as hub:
        pdf = hub.bill_files(replace(bill, language="en", payers=bill.payers[:1]))[name]
    return " ".join(" ".join(p.extract_text() for p in PdfReader(io.BytesIO(pdf)).pages).split())


def told(section):
    inner = (told(one) for one in section.sections)
    return "\n".join([*map(str, (*section.steps, *section.notes)), *inner])


def terms(bill):
    return [str(settlement_terms(bill, payer)) for payer in bill.payers]


def why(bill):
    service = bill.services[0]
    return str(price_explanation(bill, service, service.allocation.parts[0]))


def compared(bill, medium="cold_water"):
    return {p.id: str(p.comparisons[medium]) for p in bill.payers if medium in p.comparisons}


def test_the_statement_and_the_explanation_have_it_all(house):
    head = "issued = 2026-02-01\ndue = 2026-03-31"
    statement = printed(house, house.bill(f'{INVOICED}losses = "persons"', head=head))
    assert "Main meter 170 m³ Sum of the flats' meters 100 m³" in statement
    statement = printed(house, house.bill(INVOICED, head=head))
    plan = house.plan(INVOICED, head=head)
    explained = " ".join(house.cemhub("explain", plan, "O1", "--language", "en").stdout.split())
    for sentence in (
        "Please pay by 31 Mar 2026.",
        "40.0 m³ per person, 60 % above the house's average of 25.0",
        "invoiced 170 m³ at 100.00 per m³. The whole cost is divided by the 100 m³ on the flats'"
        " meters, which makes 170.00. The other 70 m³ are common use",
    ):
        assert sentence in statement and sentence in explained
    assert "40 31 Dec 2025" in statement and "40 on 31 Dec 2025 24:00" in explained
    assert "1 Jan 2026" not in statement + explained
    assert (
        '"last_time":"2026-01-01T00:00:00+01:00"'
        in house.cemhub("explain", plan, "O1", "--json").stdout
    )


def test_a_balance_is_due_on_the_plans_day_or_by_the_law(house):
    house.move("2025-06-30", "2025-07-01").load(
        advances="occupant,service,date,amount\nO1,s,2025-05-01,900\nO2,s,2025-05-01,900"
    )
    area = 'cost = 900\nkey = "area"\n[provider]\nrefund = "offset"'
    bill = house.bill(area, head="issued = 2026-10-31")
    leaver, newcomer, stayer = terms(bill)
    assert "within 4 months of this statement's delivery" in newcomer and "2027-02-28" in newcomer
    assert "bank account" in leaver and "off your next advances" in stayer
    assert terms(replace(bill, due=date(2026, 12, 1)))[1] == "Please pay by 2026-12-01."
    assert "Please pay" not in told(explain(bill, bill.payers[1], superseded=True))
    assert terms(house.bill('cost = 2700\nkey = "area"\nexclude = ["F1"]'))[1] == "None"


def test_a_due_date_that_cannot_be_meant_is_refused_or_warned_of(house):
    assert "line 5: the due date cannot be before 2026-02-01" in house.refusal(
        WATER, head="issued = 2026-02-01\ndue = 2026-01-31"
    )
    assert "before 2025-12-31" in house.refusal(WATER, head="due = 2025-04-30")
    for head, codes in {
        "due = 2025-12-31": {"due-passed"},
        "issued = 2026-02-01\ndue = 2026-06-02": {"due-too-late"},
        "issued = 2026-02-01\ndue = 2026-06-01": set(),
    }.items():
        assert {w.code for w in house.bill(WATER, head=head).warnings if "due" in w.code} == codes


def test_a_unit_price_is_explained_only_where_it_differs(house):
    assert why(house.bill(f'{WATER}quantity = 100000\nunit = "litrů"')) == "None"
    with_losses = house.bill(f'{WATER}losses = "persons"')
    assert why(with_losses) == "None"
    assert "shows 170 m³. 58.82 % of the cost is divided by the 100 m³" in why(
        house.bill(f'{WATER}losses = "persons"\nquantity = 200\nunit = "m3"')
    )
    by_main = replace(house.bill(WATER), main_meters=with_losses.main_meters)
    assert why(by_main).startswith("The main meter shows 170 m³, at 100.00 per m³.")
    assert why(by_main).endswith("The other 70 m³ are common use and losses.")
    assert "The main meter shows 170" in printed(house, by_main, "s1.pdf")
    assert "any use not counted here" in why(house.bill(f'{INVOICED}exclude = ["F2"]'))


def test_the_average_is_that_of_the_measured_flats(house):
    house.flats(50, 100, 50, persons=(1, 3, 1)).meters("hca", 300, 900, 5000)
    heating = 'cost = 9000\nrule = "cz-heating"\nkey = "hca"\nrefused = ["F3"]'
    assert compared(house.bill(heating), "hca") == {
        "O1": "6.00 units per m², 25 % below the house's average of 8.00",
        "O2": "9.00 units per m², 13 % above the house's average of 8.00",
    }
    house.move("2025-03-14", "2025-03-15").load(
        readings="meter,time,value\nhca1,2025-03-15,200\ncold_water1,2025-03-15,10"
    )
    assert list(compared(house.bill(heating), "hca")) == ["O2"]
    assert compared(house.bill(WATER))["O1"] == (
        "50.0 m³ per person, scaled to the whole period, 100 % above the house's average of 25.0"
    )
    assert compared(house.bill(f'{WATER}exclude = ["F2", "F3"]')) == {}


def test_a_side_that_was_not_read_and_a_late_reading_are_printed_as_they_are(house):
    bill = house.bill(WATER)
    use = bill.payers[0].devices[0]
    late = use.last_time.replace(day=2)
    unread = replace(use, first_time=None, first_value=None, last_time=late, estimated=True)
    unread = replace(unread, indicated=Fraction(5), counted=Fraction(5))
    statement = printed(house, replace(bill, payers=(replace(bill.payers[0], devices=(unread,)),)))
    assert "– 40 2 Jan 2026 5 1 1 * 5 m³ The meter was not read when the payer changed" in statement


def test_a_run_of_the_first_release_reads_plainly(house):
    house.flats(1, 1, 1)
    bill = house.bill('cost = 100\nkey = "area"', head='rounding = "largest_share"')
    pinning = Text("Both limits are applied in the same round.")
    rounding = f"{str(NOTICES['largest_share'].value)[:-1]} [rounding = largest_share]."
    estimate = Text("By the mean of comparable periods [method = periods].")
    old = replace(
        bill.services[0].allocation,
        notes=(Text("{choice} [{name} = {value}]", choice=pinning, name="pinning", value="x"),),
        notices=(Figure(Text("Rounding"), Text(rounding)),),
        payer_figures={"O1": (Figure(Text("Estimate"), estimate),)},
    )
    stored = replace(bill, services=(replace(bill.services[0], allocation=old),))
    read = snapshot.decode(snapshot.encode(stored))
    assert not re.search(r"\[\S+ = ", repr(read.services))
    explained = told(explain(read, read.payers[0]))
    assert read.payers[0].cost == Decimal("33.34") and "the largest share also takes" in explained
    assert "are all brought to them at once." in explained
    assert snapshot.same(read, stored)
