from decimal import Decimal
from fractions import Fraction

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hub import rounded
from hub_plugins.district_heat import formulas, peaks
from hub_plugins.district_heat.formulas import Season, Worked
from hub_plugins.district_heat.terms import Terms

TERMS = Terms()


def test_overrun():
    peak = Fraction(3300)
    result = formulas.overrun(peak, peak, Decimal(3013), Decimal("1290.60"), TERMS)
    assert str(rounded(result.value)) == "405684.45"


def test_the_overrun_factor_is_at_most_three():
    peak = Fraction(500)
    assert formulas.overrun(peak, peak, Decimal(100), Decimal(10), TERMS).value == 400 * 10 * 3


def test_offtake_diagram():
    seasons = Season(Fraction(4), 230), Season(Fraction(5), 225)
    allowed = formulas.corrected_agreement(Decimal(11088), *seasons, TERMS)
    surcharge = formulas.diagram_surcharge(Fraction(14420), allowed, Decimal("250.50"), TERMS)
    assert str(rounded(allowed.value)) == "12090.03"
    assert str(rounded(surcharge.value)) == "696140.15"


def test_exactly_ten_per_cent_over_the_diagram_is_free():
    allowed = Worked(Fraction(1000))
    assert formulas.diagram_surcharge(Fraction(1100), allowed, Decimal(1), TERMS).value == 0
    assert formulas.diagram_surcharge(Fraction(1101), allowed, Decimal(1), TERMS).value > 101


def test_substitute_quantities():
    indoor, outdoor = Decimal(20), Fraction(-2)
    by_history = formulas.heating_by_history(Fraction(60), indoor, outdoor, Fraction(1))
    by_power = formulas.heating_by_power(Decimal("2.2"), Decimal(16), indoor, outdoor, TERMS)
    assert str(rounded(formulas.over_days(by_history, 10).value)) == "694.74"
    assert formulas.over_days(by_power, 10).value == Fraction("696.96")


def test_warm_weather_gives_no_negative_heating():
    assert formulas.heating_by_history(Fraction(60), Decimal(20), Fraction(25), 1).value == 0


@given(st.lists(st.sampled_from([60, 300, 870, 900, 930, 3600]), min_size=1), st.integers(0, 5000))
def test_a_steady_power_is_found_however_the_readings_fall(gaps, kw):
    times = np.cumsum([0, *gaps, 900])
    trace = peaks.Trace(times, times * kw, Fraction(1, 10**6))
    assert peaks.highest([trace], (0, int(times[-1])), []).kw == kw


@given(st.lists(st.integers(0, 1000), min_size=8, max_size=60), st.integers(2, 7))
def test_sparse_readings_never_overstate_the_peak(rises, every):
    times, totals = np.arange(len(rises) + 1) * 900, np.cumsum([0, *rises])
    month = (0, int(times[-1]))
    dense = [peaks.Trace(times, totals, Fraction(1, 1000))]
    sparse = [peaks.Trace(times[::every], totals[::every], Fraction(1, 1000))]
    assert peaks.highest(dense, month, []).kw == Fraction(max(rises) * 1000, 900)
    assert peaks.highest(sparse, month, []).kw <= peaks.highest(dense, month, []).kw
    assert peaks.unseen_seconds(dense, month, []) == 0
    assert peaks.unseen_seconds(sparse, month, []) == month[1]
