"""The kernel against a reference that walks second by second."""

from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from hub.model.meters import Status
from hub.model.series import Series, ints
from hub_core import _blocks, _fastint

SECONDS = st.integers(0, 120)
VALUES = st.integers(-60_000_000, 60_000_000)
READINGS = st.dictionaries(SECONDS, VALUES)
BOUNDS = st.tuples(VALUES, VALUES).map(sorted)
EDGES = st.lists(SECONDS, min_size=1, max_size=8).map(sorted)


def arrays(readings):
    return ints(sorted(readings)), ints([readings[time] for time in sorted(readings)])


def last_at(readings, second):
    return max((time for time in readings if time <= second), default=-1)


def reference(readings, edges):
    return [
        sum(readings.get(last_at(readings, second), 0) for second in range(start, end))
        for start, end in pairwise(edges)
    ]


@given(READINGS, EDGES)
def test_integrating_arrays(readings, edges):
    assert _fastint.integrate(*arrays(readings), ints(edges)).tolist() == reference(readings, edges)


@given(READINGS, st.dictionaries(SECONDS, VALUES | st.none()), SECONDS, EDGES, BOUNDS)
def test_integrating_blocks_under_fresh_and_void_rows(sealed, rows, since, edges, bounds):
    months = [{t: v for t, v in sealed.items() if t // 41 == month} for month in range(3)]
    blocks = tuple(_blocks.encode(*arrays(month)) for month in months if month)
    top = Series.of([(t, v or 0, Status.VOID * (v is None)) for t, v in sorted(rows.items())])
    sensor = (blocks, top.times, top.values, top.statuses, since, *bounds)
    [areas], [heard], [first], [beyond] = _fastint.integrate_sensors((sensor,), ints(edges))
    merged = {t: v for t, v in (sealed | rows).items() if v is not None and t >= since}
    assert areas.tolist() == reference(merged, edges)
    assert heard.tolist() == [last_at(merged, edge) for edge in edges]
    assert first == min(merged, default=None)
    given = [*(v for t, v in sealed.items() if t >= since), *top.values]
    assert beyond == any(not bounds[0] <= value <= bounds[1] for value in given)


@given(READINGS, READINGS, st.integers(0, 30))
def test_choosing_between_the_outdoor_sensors(primary, backup, max_age):
    def during(second):
        """What holds from this second until the next."""
        own, other = last_at(primary, second), last_at(backup, second)
        if own >= 0 and second - own < max_age:
            return primary[own]
        if other >= 0 and second - other < max_age:
            return backup[other]
        return primary.get(own, 0) if own >= other else backup[other]

    times, values, _ = _fastint.choose_outdoor(*arrays(primary), *arrays(backup), max_age)
    chosen = _fastint.integrate(times, values, ints(range(161))).tolist()
    assert chosen == [during(second) for second in range(160)]
