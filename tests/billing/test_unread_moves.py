"""A move with no reading: in the bill, in `consumption`, and as each occupant sees it."""

import re
from datetime import date

import pytest

from hub import Access, Hub, Period
from hub.model.accounts import User
from tests.billing.houses import amounts, figures, steps, warnings
from tests.billing.test_boundary_readings import (
    NEXT_YEAR,
    PRICED,
    WATER,
    by_tariff,
    grave,
    issue,
    more,
    read,
    total,
    units,
)

YEAR = Period(date(2025, 1, 1), date(2025, 12, 31))
SILENT_SUMMER = "2025-01-01=1000, 2025-05-15=1250, 2025-08-15=1252, 2026-01-01=1256"


@pytest.fixture
def moved(house):
    return house.flats(50).move("2025-06-30", "2025-07-01")


def seen_by(house, payer, period=YEAR, by=None, interpolate=False):
    with Hub(house.cemhub.data) as hub:
        view = Access(hub, User("u", "occupant", "default", occupant=payer), "read").building("B")
        return view.consumption("W1", period, by, interpolate=interpolate)


def numbers(bill, payer):
    return set(re.findall(r"[\d.]+", " ".join(steps(bill, payer))))


@pytest.mark.parametrize(
    ("readings", "newcomer"),
    [
        (SILENT_SUMMER, 4 + 2 * 45 / 92),
        # She used nearly all, after the summer.
        ("2025-01-01=0, 2025-05-15=4, 2025-08-15=6, 2026-01-01=256", 250 + 2 * 45 / 92),
        ("2025-01-01=0, 2025-05-15=250, 2026-01-01=256", 6 * 184 / 231),
        ("2025-01-01=0, 2025-08-15=6, 2026-01-01=256", 250 + 6 * 45 / 226),
        # No reading contradicts the division of the year's use.
        ("2025-01-01=0, 2025-05-15=20, 2025-08-15=200, 2026-01-01=256", 256 * 184 / 365),
        # Readings far from the year's ends bring the use of other days.
        ("2025-01-01=0, 2025-05-15=256", 0),
        ("2025-09-01=0, 2026-01-01=256", 256),
        ("2025-01-01=0, 2025-08-15=256", 256 * 45 / 226),
        ("2024-10-01=0, 2026-01-01=256", 256 * 184 / 457),
    ],
)
def test_the_division_keeps_within_the_readings_and_all_see_the_same(moved, readings, newcomer):
    bill = read(moved, W1=readings).bill(WATER)
    shares = {"O1": 256 - newcomer, "NEW": newcomer}
    assert units(bill) == pytest.approx(shares)
    assert "unread-move" in grave(bill)
    assert all(device.estimated for payer in bill.payers for device in payer.devices)
    assert total(moved, "W1") == 256
    seen = {payer: float(seen_by(moved, payer).total.value or 0) for payer in shares}
    assert seen == pytest.approx(shares)


def test_the_explanation_shows_each_part_and_none_of_the_others_readings(moved):
    bill = read(moved, W1=SILENT_SUMMER).bill(WATER)
    assert steps(bill, "NEW")[:3] == [
        "meter W1 was not read at the change, so your part of its use between an earlier and a"
        " later reading is estimated: 45 / 92 (persons × days) gives 0.978261 m³",
        "meter W1: 1256 on 2026-01-01 00:00 − 1252 on 2025-08-15 00:00 = 4 m³",
        "meter W1: its values add up to 4.978261 m³",
    ]
    assert {"1000", "1250"} <= numbers(bill, "O1") - numbers(bill, "NEW")
    assert {"1252", "1256"} <= numbers(bill, "NEW") - numbers(bill, "O1")
    assert "Only the use from 2025-05-15 to 2025-08-14 is divided" in warnings(bill)


def test_a_reading_between_two_unread_moves_holds_for_both(house):
    house.flats(50).load(
        occupants="""
        id,unit,name,from,to,persons
        O1,F1,First,2010-01-01,2025-03-31,1
        O2,F1,Second,2025-04-01,2025-09-30,1
        O3,F1,Third,2025-10-01,,1
        """
    )
    bill = read(house, W1="2025-01-01=0, 2025-07-01=18.1, 2026-01-01=202.1").bill(WATER)
    assert units(bill) == pytest.approx({"O1": 9, "O2": 9.1 + 92, "O3": 92})
    assert {p: seen_by(house, p).total.value for p in ("O1", "O3")} == {"O1": 9, "O3": 92}
    assert not {"18.1", "202.1"} & numbers(bill, "O1")


def test_under_a_tariff_each_part_is_priced_on_its_own_days(moved):
    readings = "2025-01-01=0, 2025-05-15=250, 2025-08-15=250, 2025-10-01=251, 2026-01-01=256"
    assert amounts(by_tariff(read(moved, W1=readings))) == {"O1": 25_000, "NEW": 100 + 5 * 200}


def test_a_resumed_flats_deduction_comes_off_the_payer_whose_reading_holds_the_old_use(house):
    house.flats(50, 50).move("2025-06-30", "2025-07-01")
    own = "2024-01-01=0, 2025-03-01=250, 2026-01-01=280.6"
    read(house, "hot_water", W1=own, W2="2025-01-01=0, 2026-01-01=40")
    bill = house.bill('cost = 1\nrule = "cz-hot-water"\nresumed = { F1 = 4 }')
    lines = bill.services[0].allocation.parts[-1].lines
    assert [float(lines[payer].units) for payer in ("O1", "NEW")] == [62.2, 18.4]
    assert "Deducted" not in str(figures(bill, "NEW"))


@pytest.mark.parametrize("medium", ["cold_water", "hca"])
def test_a_newcomer_sees_her_estimated_share_in_totals_and_charts(house, medium):
    house.flats(50).move("2025-06-30", "2025-07-01", persons=(3, 1))
    read(house, medium, W1="2025-01-01=7111, 2025-03-01=7222, 2026-01-01=7365")
    billed = units(house.bill(f'cost = 1\nkey = "{medium}"'))
    for payer, months in (("O1", range(6)), ("NEW", range(6, 12))):
        for interpolate in (False, True):
            use = seen_by(house, payer, YEAR, "month", interpolate)
            assert (float(use.total.value), use.total.estimated) == (
                pytest.approx(billed[payer]),
                True,
            )
            assert [n for n, row in enumerate(use.rows) if row.value is not None] == list(months)
            assert min(use.rows[n].value for n in months) >= 0


def test_a_payers_own_days_give_the_share_that_the_issued_run_billed(moved):
    issue(read(moved, W1="2025-01-01=0, 2025-03-01=111, 2026-01-01=365"))
    hers = Period(date(2025, 7, 1), date(2025, 12, 31))
    assert seen_by(moved, "NEW", hers).total.value == 184
    his = moved.cemhub.json("consumption", "W1", "--from", "2025-01-01", "--to", "2025-06-30")
    assert (his["total"], his["estimated"]) == (181, True)


def test_consumption_divides_a_move_on_1_january_as_the_bill_does(house):
    house.flats(50).move("2024-12-31", "2025-01-01")
    read(house, W1="2024-01-01=0, 2026-01-01=73.1")
    assert units(house.bill(WATER)) == {"NEW": 36.5}
    assert (total(house, "W1", year=2024), total(house, "W1")) == (36.6, 36.5)
    use = seen_by(house, "NEW", by="month")
    assert (use.total.value, min(row.value for row in use.rows)) == (36.5, 0)


@pytest.mark.parametrize(
    ("move", "late", "shares"),
    [
        (("2025-12-31", "2026-01-01"), "", {"NEW": 36.5}),
        (("2025-12-31", "2026-01-01"), "2026-01-01 10:00=50,", {"NEW": 23}),
        # Her own days of the year before have not been billed yet.
        (("2025-09-30", "2025-10-01"), "", {"NEW": 9.2 + 36.5}),
        (("2026-06-30", "2026-07-01"), "", {"O1": 36.5 + 18.1, "NEW": 18.4}),
    ],
)
def test_a_newcomer_does_not_pay_for_the_year_that_closed_on_an_old_reading(
    house, move, late, shares
):
    issue(read(house.flats(50).move(*move), W1="2025-01-01=0"), PRICED)
    bill = more(house, W1=f"{late} 2027-01-01=73").bill(WATER, **NEXT_YEAR)
    assert units(bill) == pytest.approx(shares)
    assert total(house, "W1", year=2026) == pytest.approx(sum(shares.values()))
    assert bill.payers[-1].devices[0].estimated == (not late)
    assert ("far-from-boundary" if "O1" in shares else "boundary-changed") in grave(bill)

    issue(house, PRICED)
    bill = house.bill(WATER, **NEXT_YEAR)
    assert "boundary-changed" not in grave(bill)
    assert sum(units(bill).values()) + total(house, "W1") == pytest.approx(73)
