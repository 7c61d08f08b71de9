from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.model.numbers import from_millionths, to_millionths
from hub.model.rounding import apportion, rounded


@given(st.integers(-(10**13), 10**13), st.lists(st.integers(1, 10**6), min_size=1))
def test_shares_add_up_and_none_moves_by_a_whole_hundredth(hundredths, weights):
    exact = {n: Fraction(hundredths * w, 100 * sum(weights)) for n, w in enumerate(weights)}
    shares = apportion(Decimal(hundredths) / 100, exact)
    assert sum(shares.values()) * 100 == hundredths
    assert all(abs(Fraction(shares[n]) - exact[n]) < Fraction(1, 100) for n in exact)


def test_the_largest_remainder_gets_the_last_hundredth_and_a_tie_goes_to_the_first():
    thirds = apportion(Decimal(100), dict.fromkeys("abc", Fraction(100, 3)))
    assert list(map(str, thirds.values())) == ["33.34", "33.33", "33.33"]


@pytest.mark.parametrize(
    ("exact", "shown"), [("0.125", "0.13"), ("-0.125", "-0.13"), ("-0.001", "0.00")]
)
def test_a_half_is_rounded_away_from_zero(exact, shown):
    assert str(rounded(Fraction(exact))) == shown


@given(st.integers(-(10**18) + 1, 10**18 - 1))
def test_millionths_come_back_exactly(count):
    assert to_millionths(from_millionths(count)) == count


@pytest.mark.parametrize("text", ["NaN", "Infinity", "1e12", "1e999999999"])
def test_what_no_meter_shows_is_refused(text):
    with pytest.raises(ValueError, match=r"not a number|too large"):
        to_millionths(Decimal(text))
