from collections import defaultdict
from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st

from hub_plugins.sigfox.frames import DAY, HOUR, Frame
from hub_plugins.sigfox.subscription.ledger import Ledger
from hub_plugins.sigfox.subscription.terms import Counts

# 1 March 2025, 00:00 UTC.
START = 1_740_787_200


def frame(hour, first_number=4090, **more):
    return Frame("a1", START + hour * HOUR, b"same", (first_number + hour) % 4096, **more)


def total(ledger):
    return sum((counts for _, counts in ledger.counts("a1", 2025)), Counts())


def new_ledger():
    return Ledger(lambda owner, device_of: {})


@given(st.lists(st.tuples(st.integers(0, 60), st.sampled_from([None, "CZ"])), min_size=1))
def test_counts_are_exact_in_any_order_and_with_any_copies(arrivals):
    ledger = new_ledger()
    for hour, country in arrivals:
        ledger.enter(frame(hour, country=country), START + 3 * DAY)
    hours, counts = {hour for hour, _ in arrivals}, total(ledger)
    assert counts.frames == len(hours)
    assert counts.countries.get("CZ", 0) == len({hour for hour, country in arrivals if country})
    assert sum(counts.missing.values()) == max(hours) - min(hours) + 1 - len(hours)


def test_a_copy_across_midnight_takes_the_time_of_the_first():
    ledger = new_ledger()
    ledger.enter(replace(frame(0), time=START - 1), START)
    assert ledger.enter(replace(frame(0), time=START + 1), START).time == START - 1
    assert total(ledger).frames == 1


def test_the_wrap_is_no_gap_and_a_step_back_is_a_restart():
    ledger = new_ledger()
    assert [ledger.enter(frame(hour), START).gap for hour in (5, 6)] == [None, None]
    assert ledger.enter(frame(9), START).gap.missing == 2
    assert total(ledger).missing == {"7": 1, "8": 1}
    restart = ledger.enter(frame(10, first_number=4086), START).gap
    assert (restart.is_restart, restart.missing) == (True, 0)


def test_only_prompt_callbacks_are_timed():
    ledger = new_ledger()
    for hour, (route, wait) in enumerate([("prompt", 59), ("prompt", 60), ("api", 999)]):
        ledger.enter(frame(hour, route=route), START + hour * HOUR + wait)
    counts = total(ledger)
    assert (counts.frames, counts.timed, counts.late, counts.recovered) == (3, 2, 1, 1)


def test_old_frames_are_dropped_and_still_not_counted_twice():
    states = defaultdict(dict)
    ledger = Ledger(lambda owner, device_of: states[owner])
    for day in range(100):
        ledger.enter(frame(24 * day), START + day * DAY)
    assert len(states["sigfox.frames"]) == 29
    ledger.enter(frame(0), START + 100 * DAY)
    assert total(ledger).frames == 100
