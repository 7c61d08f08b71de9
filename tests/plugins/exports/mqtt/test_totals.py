from fractions import Fraction
from urllib.parse import unquote
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub import Meter
from hub.metering.counters import Counter
from hub.model.series import Series
from hub_plugins.exports.mqtt.topics import level
from hub_plugins.exports.mqtt.totals import Accepted

DAY = 86_400
# 28 December 2024, at noon.
START = 1_735_387_200


def published(values, factor=1, **row):
    """The total that Home Assistant has after each day's reading."""
    meter, mark, totals = Meter("W", "B", "cold_water", "m3", "counter", **row), None, []
    rows = [(START + day * DAY, value * 10**6, 0) for day, value in enumerate(values)]
    for count in range(1, len(rows) + 1):
        counter = Counter(meter, Series.of(rows[:count]), ZoneInfo("UTC"))
        columns = counter.accepted.times, counter.accepted.values, counter.totals
        mark = Accepted(*(column.tolist() for column in columns)).advance(mark, Fraction(factor))
        totals.append(mark.total / 10**6)
    return totals


@pytest.mark.parametrize(
    ("readings", "totals"),
    [
        pytest.param([500, 501, 503], [500, 501, 503], id="ordinary steps go at once"),
        pytest.param([500, 501, 0, 502], [500, 501, 501, 502], id="a zero is no reset"),
        pytest.param([500, 501, 9000, 502], [500, 501, 501, 502], id="a leap never shows"),
        pytest.param([500, 9000, 501, 502], [500, 500, 501, 502], id="nor as the second reading"),
        pytest.param(
            [500, 501, 600, 601, 602, 603],
            [500, 501, 501, 501, 501, 603],
            id="a burst pipe shows once it is borne out",
        ),
        pytest.param(
            [500, 501, 507, 502, 503, 508],
            [500, 501, 507, 507, 507, 508],
            id="a small leap is caught up with",
        ),
        pytest.param(
            [500, 501, 9000, 9000, 9000, 9000, 502, 503],
            [500, 501, 501, 501, 501, 9000, 9001, 9002],
            id="a leap that lasted is no reset when it ends",
        ),
    ],
)
def test_what_home_assistant_sees(readings, totals):
    assert published(readings) == totals


def test_the_total_runs_on_through_a_rollover_and_a_yearly_reset():
    assert published([997, 999, 1, 3], rollover=1000) == [997, 999, 999, 1003]
    assert published([500, 502, 504, 506, 1, 3], reset="01-01") == [500, 502, 504, 506, 507, 509]


def test_the_factor_is_applied():
    assert published([500, 501], factor=40) == [20_000, 20_040]


@given(st.lists(st.integers(0, 999), min_size=1, max_size=25), st.sampled_from([None, 1000]))
def test_the_total_never_falls(readings, rollover):
    totals = published(readings, rollover=rollover, reset="01-05")
    assert totals == sorted(totals)


@given(st.text())
def test_any_id_is_one_level_that_gives_it_back(text):
    assert unquote(level(text)) == text
    assert level(text).isprintable()
    assert not set(level(text)) & set("/+#$")
