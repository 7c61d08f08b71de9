from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub import HubError, Period
from hub_plugins.tariffs.price_list import PriceList
from hub_plugins.tariffs.pricing import Use, price

YEAR = Period(date(2025, 1, 1), date(2025, 12, 31))


class Daily:
    """A meter whose use on each day is `of(day)`."""

    def __init__(self, of=lambda day: 1, read=True):
        self.of, self.read = of, read

    def use(self, days, kwh_per_m3):
        return Use(Fraction(sum(map(self.of, days))))

    def unread(self, day):
        return {} if self.read else {"M": True}


def tariff(*prices, **top):
    rows = [{"from": date(2020, 1, 1), "vat_percent": 0, **row} for row in prices]
    return PriceList.model_validate({"name": "T", "unit": "m3", "prices": rows, **top})


def net(prices, days, meters=None, cuts=()):
    return sum(item.net for item in price(prices, days, meters or Daily(), cuts).items)


def days(first, last):
    return Period(date.fromisoformat(first), date.fromisoformat(last))


@pytest.mark.parametrize(
    ("part_months", "first", "last", "months"),
    [
        ("days", "2025-02-15", "2025-04-30", Fraction(14, 28) + 2),
        ("days", "2024-02-15", "2024-02-29", Fraction(15, 29)),
        ("thirtieths", "2025-02-15", "2025-04-30", Fraction(14, 30) + 2),
        ("thirtieths", "2025-02-01", "2025-02-28", 1),
        ("thirtieths", "2025-01-02", "2025-01-31", 1),
        ("thirtieths", "2025-01-01", "2025-12-31", 12),
    ],
)
def test_part_months(part_months, first, last, months):
    for charge in ({"price": 90, "per": "month"}, {"price": 1080, "per": "year"}):
        prices = tariff({"standing": [charge]}, part_months=part_months)
        assert net(prices, days(first, last)) == 90 * months


def test_a_daily_charge_counts_days():
    assert net(tariff({"standing": [{"price": 2, "per": "day"}]}), YEAR) == 730


def test_a_price_change_does_not_make_a_month_of_31_thirtieths():
    standing = {"standing": [{"price": 90, "per": "month"}]}
    prices = tariff(standing, {**standing, "from": date(2025, 1, 16)}, part_months="thirtieths")
    assert net(prices, days("2025-01-01", "2025-01-31")) == 90


def test_blocks_replace_the_price_and_surcharges_add_to_it():
    row = {
        "price": 10,
        "blocks": [{"above": 100, "price": 20}, {"above": 300, "price": 30}],
        "surcharges": [{"price": 1}, {"above": 360, "price": 100}],
    }
    assert net(tariff(row, limits_per="year"), YEAR) == 1000 + 4000 + 65 * 30 + 365 + 500


def test_a_monthly_limit_starts_again_and_shrinks_for_a_part_month():
    prices = tariff({"price": 0, "blocks": [{"above": 14, "price": 1}]}, limits_per="month")
    assert net(prices, days("2025-02-15", "2025-03-31")) == (14 - 7) + (31 - 14)


def test_a_yearly_limit_runs_from_the_first_day_and_through_a_price_change():
    row = {"price": 0, "blocks": [{"above": 100, "price": 1}]}
    prices = tariff(row, {**row, "from": date(2025, 1, 1)}, limits_per="year")
    in_december = Daily(lambda day: 3 * (day.month == 12))
    assert net(prices, days("2024-07-01", "2025-06-30"), in_december) == 0
    assert net(prices, days("2024-07-01", "2026-06-30")) == 2 * 265


def test_months_with_no_reading_between_them_share_their_limits():
    prices = tariff({"price": 0, "blocks": [{"above": 10, "price": 1}]}, limits_per="month")
    read_once = Daily(lambda day: 130 * (day == YEAR.last), read=False)
    assert net(prices, YEAR, read_once) == 10
    assert [finding.code for finding in price(prices, YEAR, read_once).findings] == [
        "limits-joined"
    ]


def test_a_day_without_prices_is_refused():
    prices = tariff({"price": 1, "to": date(2025, 5, 31)}, {"price": 2, "from": date(2025, 6, 2)})
    with pytest.raises(HubError, match="no prices for 2025-06-01"):
        net(prices, YEAR)


some_day = st.dates(date(2024, 1, 1), date(2025, 12, 31))


@given(
    some_day,
    st.integers(0, 500),
    st.sets(some_day, max_size=4),
    st.sampled_from(["days", "thirtieths"]),
    st.sampled_from(["month", "year"]),
    st.integers(1, 400),
)
def test_neither_cuts_nor_a_change_to_equal_prices_move_the_total(
    first, length, cuts, part_months, limits_per, limit
):
    row = {
        "price": Decimal("7.13"),
        "blocks": [{"above": limit, "price": Decimal("11.9")}],
        "surcharges": [{"above": 2 * limit, "price": 3}],
        "standing": [{"price": 99, "per": "month"}],
    }
    top = {"part_months": part_months, "limits_per": limits_per}
    period, meter = Period(first, first + timedelta(length)), Daily(lambda day: day.day % 5)
    whole = net(tariff(row, **top), period, meter)
    assert net(tariff(row, **top), period, meter, cuts) == whole
    assert net(tariff(row, *({**row, "from": day} for day in cuts), **top), period, meter) == whole


def test_limits_start_again_where_they_turn_from_yearly_to_monthly():
    yearly = {"price": 0, "blocks": [{"above": 240, "price": 1}], "limits_per": "year"}
    monthly = {"price": 0, "blocks": [{"above": 25, "price": 1}], "from": date(2025, 11, 1)}
    prices = tariff(yearly, monthly, limits_per="month")
    assert net(prices, YEAR) == (304 - 200) + (30 - 25) + (31 - 25)
    # With no reading at the turn all use has the new prices, so it needs the whole year's limits.
    read_once = Daily(lambda day: 365 * (day == YEAR.last), read=False)
    assert net(prices, YEAR, read_once) == 365 - 12 * 25


some_prices = st.fixed_dictionaries(
    {
        "price": st.integers(0, 9),
        "blocks": st.builds(lambda above: [{"above": above, "price": 20}], st.integers(1, 400)),
        "standing": st.just([{"price": 99, "per": "month"}]),
        "limits_per": st.sampled_from(["month", "year"]),
        "part_months": st.sampled_from(["days", "thirtieths"]),
    }
)


@given(some_day, st.integers(0, 400), st.integers(1, 400), some_prices, some_prices)
def test_later_prices_change_no_earlier_days(first, length, more, earlier, later):
    before = Period(first, first + timedelta(length))
    after = Period(before.last + timedelta(1), before.last + timedelta(more))
    meter = Daily(lambda day: day.day % 5)
    top = {name: earlier.pop(name) for name in ("limits_per", "part_months")}
    both = tariff(earlier, {**later, "from": after.first}, **top)
    assert net(both, before, meter) == net(tariff(earlier, **top), before, meter)
    assert net(both, after, meter) == net(tariff(later), after, meter)
    by_days = top["part_months"] == later["part_months"] == "days"
    if top["limits_per"] != later["limits_per"] and (by_days or after.first.day == 1):
        whole = net(both, Period(before.first, after.last), meter)
        assert whole == net(both, before, meter) + net(both, after, meter)
