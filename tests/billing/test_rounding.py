from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.billing.rounding import DIRECT_NOTICE, NOTICES, round_to
from hub.billing.statements.explanation import explain
from hub.model.rounding import rounded
from tests.billing.houses import amounts

SERVICE = 'cost = 100\nkey = "area"'


@given(
    st.lists(st.integers(1, 50), min_size=1, max_size=60),
    st.integers(-50, 50) | st.integers(0, 10**8),
    st.sampled_from(["largest_remainder", "largest_share"]),
)
def test_the_cost_is_kept_and_no_share_changes_its_sign(weights, hundredths, rounding):
    cost = Fraction(hundredths, 100)
    exact = {n: cost * weight / sum(weights) for n, weight in enumerate(weights)}
    shares = round_to(rounded(cost), exact, rounding).values()
    assert sum(shares) == cost
    assert all(share * hundredths >= 0 for share in shares)


def test_the_plan_picks_the_rule_and_the_statement_names_it(house):
    house.flats(10, 10, 10, 30)
    usual, other = house.bill(SERVICE), house.bill(SERVICE, head='rounding = "largest_share"')
    assert list(amounts(usual).values()) == [16.67, 16.67, 16.66, 50]
    assert list(amounts(other).values()) == [16.67, 16.67, 16.67, 49.99]
    for bill, name in ((usual, "largest_remainder"), (other, "largest_share")):
        assert bill.services[0].allocation.notices[-1] == NOTICES[name]
    (step,) = explain(other, other.payers[3]).sections[0].sections[-1].steps
    assert "takes the -0.01 by which all miss 100.00, making 49.99" in str(step)


@pytest.mark.parametrize("rounding", ["largest_remainder", "largest_share"])
@pytest.mark.parametrize(
    ("rate", "each", "step"),
    [
        ("261.4024", 2614.02, "2614.024 rounded down = 2614.02"),
        ("261.4025", 2614.03, "2614.025 rounded up = 2614.03"),
        ("-261.4025", -2614.03, "-2614.025 rounded down = -2614.03"),
    ],
)
def test_a_direct_price_is_rounded_for_each_payer_alone(house, rounding, rate, each, step):
    house.flats(10, 10, 10, 10)
    bill = house.bill(f'rate = {rate}\nkey = "area"', head=f'rounding = "{rounding}"')
    assert list(amounts(bill).values()) == [each] * 4
    assert bill.services[0].allocation.notices == (DIRECT_NOTICE,)
    for payer in bill.payers:
        assert list(map(str, explain(bill, payer).sections[0].sections[-1].steps)) == [step]
