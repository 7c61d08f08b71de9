from decimal import Decimal
from itertools import accumulate, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hub.metering.downsampled import readings_between
from hub.metering.measurements import Measurements
from hub.metering.newest import newest_reading, undoubted_newest
from hub.metering.settings import MeteringSettings
from hub.model.changes import Author
from hub.model.meters import Meter, Status
from hub.model.periods import DAY, END_OF_TIME
from hub.model.places import Place
from hub.model.series import Series, ints
from hub.model.site import Site
from hub.store.store import Store

# Local midnight of a new year, so that readings fall on the resets too.
START = 1_704_063_600
STEP = 61 * DAY
M = 10**6

slots = st.integers(0, 14)
rising = st.lists(st.integers(0, 20), max_size=15).map(lambda steps: list(accumulate(steps)))
edits = st.tuples(slots, st.integers(-2, 150), st.sampled_from([None, *list(Status)[:4]]))


class Undone(Exception):
    pass


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return Store(tmp_path_factory.mktemp("newest") / "hub.db")


def at(slot):
    return START + slot * STEP


@st.composite
def placements(draw):
    kind = draw(st.sampled_from(["counter"] * 4 + ["gauge", "interval"]))
    own = {"offset": Decimal(kind == "gauge"), "number": 1}
    if kind == "counter":
        own["rollover"] = draw(st.sampled_from([None, Decimal(100)]))
        own["reset"] = draw(st.sampled_from([None, "01-01"]))
    cuts = sorted(draw(st.sets(slots, max_size=3)))
    ends = [*map(at, cuts), None] if cuts else [None, None]
    lives = list(pairwise(ends))[: draw(st.integers(1, 3))]
    value = st.none() | st.integers(0, 99).map(Decimal)
    return [
        Meter(
            *("M", "B", "heat", "GJ", kind),
            installed=start,
            initial=start and draw(value),
            removed=end,
            final=end and draw(value),
            **own,
        )
        for start, end in lives
    ]


@settings(max_examples=400)
@given(placements(), rising, st.lists(edits | st.just("seal"), max_size=6), slots, slots)
def test_the_newest_reading_and_ranges_agree_with_the_whole_record(
    store, meters, values, changes, low, high
):
    site = Site([Place("B", "building")], meters)
    author = Author("a", "b")

    def compare():
        source = Measurements(site, store.readings, MeteringSettings())
        for first, last in ((0, END_OF_TIME), (at(low), at(high))):
            whole = source.on_record("M").between(first, last)
            part = readings_between(source, "M", first, last)
            for column in ("times", "values", "statuses"):
                assert np.array_equal(getattr(part, column), getattr(whole, column))
            expected = whole.accepted().reading(-1) if len(whole.accepted()) else None
            assert newest_reading(source, "M", first, last) == expected
            if last == END_OF_TIME:
                assert undoubted_newest(source, ["M"]).get("M", expected) == expected

    with pytest.raises(Undone), store.transaction():
        store.readings.add(1, ints([at(n) for n in range(len(values))]), ints(values) * M, author)
        compare()
        for change in changes:
            if change == "seal":
                store.sealing.seal(1)
                zone = "Europe/Prague" if meters[0].kind == "counter" else ""
                store.readings.summaries.refresh({1: zone})
            elif change[2] is None:
                store.readings.add(1, ints([at(change[0])]), ints([change[1] * M]), author)
            else:
                row = (at(change[0]), change[1] * M, change[2])
                store.readings.change(1, Series.of([row]), author)
            compare()
        raise Undone
