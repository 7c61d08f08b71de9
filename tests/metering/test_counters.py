from decimal import Decimal
from itertools import accumulate
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.metering.counters import Counter
from hub.model.meters import Meter, Status
from hub.model.numbers import MILLION
from hub.model.periods import DAY
from hub.model.series import Series


def daily(values, **meter):
    rows = [(1_750_000_000 + day * DAY, round(v * MILLION), 0) for day, v in enumerate(values)]
    meter = Meter("W", "F", "cold_water", "m3", "counter", **meter)
    return Counter(meter, Series.of(rows), ZoneInfo("Europe/Prague"))


def verdict(counter):
    bad = np.flatnonzero(counter.readings.statuses == Status.IMPLAUSIBLE).tolist()
    return bad, (counter.totals[-1] - counter.totals[0]) / MILLION


@pytest.mark.parametrize(
    ("values", "implausible", "used"),
    [
        pytest.param([1520.40, 0, 1520.55], [1], 0.15, id="zero for a moment"),
        pytest.param([100, 101, 0, 0, 0, 102], [2, 3, 4], 2, id="zero for days"),
        pytest.param([0, 5, 0, 0], [2, 3], 5, id="a new meter's zeros"),
        pytest.param([100, 105, 110, 108], [3], 10, id="a small step back"),
        pytest.param([100, 9999, 101, 102], [1], 2, id="a leap"),
        pytest.param([100, 9999, 101], [1], 1, id="a leap with one witness"),
        pytest.param([100, 9999, 9999, 9999, 101, 102], [1, 2, 3], 2, id="a long leap"),
        pytest.param([100, 9999, 0, 101, 102], [1, 2], 2, id="a leap, then a zero"),
        pytest.param([100, 9999, 101, 102, 8888, 103], [1, 4], 3, id="two leaps"),
        pytest.param([100, 9998, 101, 9999, 102, 103, 104], [1, 3], 4, id="good amid two leaps"),
        pytest.param([810, 815.2, 0.3, 4.1, 9], [2, 3, 4], 5.2, id="an unrecorded swap"),
        pytest.param([0, 400, 800, 0.3, 4, 9, 14], [3, 4, 5, 6], 800, id="a swap, from zero"),
        pytest.param([100, 200, 201, 150, 202], [3], 102, id="a real burst"),
    ],
)
def test_false_readings_are_left_out(values, implausible, used):
    assert verdict(daily(values)) == (implausible, used)


@pytest.mark.parametrize(
    ("values", "implausible", "used"),
    [
        pytest.param([998, 999, 1, 2], [], 4, id="a rollover"),
        pytest.param([998, 999, 0, 1], [], 3, id="through zero"),
        pytest.param([998, 999, 1], [2], 1, id="not yet confirmed"),
        pytest.param([998, 0, 0, 999], [1, 2], 1, id="zeros near the top"),
        pytest.param([998, 3, 4, 999], [1, 2], 1, id="lows that do not stay"),
        pytest.param([600, 0, 0], [1, 2], 0, id="a dead meter"),
        pytest.param([400, 1, 2], [1, 2], 0, id="over half the range"),
        pytest.param([100, 999, 101, 102], [1], 2, id="a leap to the top"),
        pytest.param([998, 1, 2, 3, 999, 4, 5], [4], 7, id="a leap after the rollover"),
        pytest.param([700, 100, 500, 900, 300, 700], [], 2000, id="round and round"),
    ],
)
def test_rollover(values, implausible, used):
    assert verdict(daily(values, rollover=Decimal(1000))) == (implausible, used)


@given(st.lists(st.integers(0, 1000), min_size=1, max_size=40), st.sampled_from([None, 1000]))
def test_the_total_never_falls(values, rollover):
    counter = daily(values, rollover=rollover and Decimal(rollover), reset="06-25")
    assert (np.diff(counter.totals) >= 0).all()


@given(st.lists(st.integers(1, 20), min_size=8, max_size=60), st.data())
def test_one_false_reading_never_changes_the_use(steps, data):
    values = [value % 1000 for value in accumulate(steps, initial=data.draw(st.integers(1, 999)))]
    at = data.draw(st.integers(2, len(values) - 4))
    clean = values.copy()
    if clean[at - 1] < clean[at + 2] and clean[-2] < clean[-1]:
        values[at] = data.draw(st.sampled_from([0, 999, values[at] // 2]))
        assert verdict(daily(values, rollover=Decimal(1000)))[1] == sum(steps)
