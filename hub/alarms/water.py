"""Leaks, bursts, stuck meters and the balance. Pure functions of totals in litres and of `now`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hub.model.periods import DAY, HOUR
from hub.model.series import Ints

Floats = NDArray[np.float64]

HISTORY = 28 * DAY
# Readings jitter, so a stretch may be this much shorter than asked for.
SLACK = 300
# Seconds, and the litres in them beyond what any household draws.
BURSTS = ((HOUR, 800), (3 * HOUR, 1200), (DAY, 2500))
# Litres an hour that a house's quietest hour must gain, on top of half its usual flow.
MIN_RISE = 10
# Litres an hour from which a flow is more than a drip.
DRIP = 5
STUCK_DAYS = 7
SHIFT_DAYS = 5


@dataclass(frozen=True, slots=True)
class CounterSeries:
    """A meter's rising total, with no reading later than `now`."""

    times: Ints
    litres: Floats

    def between(self, first: int, last: int) -> "CounterSeries":
        own = slice(self.times.searchsorted(first), self.times.searchsorted(last + 1))
        return CounterSeries(self.times[own], self.litres[own])

    def borne_out(self) -> "CounterSeries":
        """Without the newest reading, which may be garbled: only the next one can tell."""
        return CounterSeries(self.times[:-1], self.litres[:-1])

    def covers(self, first: int, last: int, gap: float) -> bool:
        """Whether no stretch longer than `gap` lacks a reading."""
        times = np.concatenate(([first], self.between(first, last).times, [last]))
        return bool((times[1:] - times[:-1]).max() <= gap)

    def stretches(self, seconds: int) -> tuple[Ints, Floats]:
        """From each reading to the first that is `seconds` later: its start, and litres an hour."""
        ends = self.times.searchsorted(self.times + (seconds - SLACK))
        # The last readings start no whole stretch.
        starts = slice(ends.searchsorted(len(self.times)))
        ends = ends[starts]
        lasted = np.maximum(self.times[ends] - self.times[starts], seconds)
        return self.times[starts], (self.litres[ends] - self.litres[starts]) * HOUR / lasted

    def daily(self, days: int, until: int) -> Floats:
        """The use in each of the 24 hours' spans that end at `until`, oldest first."""
        if not len(self.times):
            return np.zeros(days)
        return np.diff(np.interp(until + DAY * np.arange(-days, 1), self.times, self.litres))

    @property
    def still_since(self) -> int:
        return int(self.times[np.searchsorted(self.litres, self.litres[-1])])


@dataclass(frozen=True, slots=True)
class Detection:
    """A leak's least flow in litres an hour, or a burst's litres."""

    since: int
    amount: float
    hours: int = 0


def lowest_flow(
    trace: CounterSeries, first: int, last: int, seconds: int, gap: float
) -> float | None:
    """A meter's lowest flow.

    In litres an hour. None where the readings are too sparse to show a pause.
    """
    _, rates = trace.between(first, last).stretches(seconds)
    return float(rates.min()) if len(rates) and trace.covers(first, last, gap) else None


def flat_leak(trace: CounterSeries, now: int) -> Detection | None:
    """Everybody sleeps some time, so a flat's water stops each day, whatever its habits.

    Sparse or coarse readings cannot show an hour's pause, so they need more flow, and longer.
    """
    for days, seconds, gap, least in ((2, HOUR, 2.2 * HOUR, 0.9), (4, 3 * HOUR, 9 * HOUR, 4.5)):
        first = now - days * DAY
        recent = trace.between(first, now)
        if len(recent.times) < 3 or np.median(np.diff(recent.times)) > gap * 0.7:
            continue
        flow = lowest_flow(trace, first, now, seconds, gap)
        if flow is not None and flow >= least:
            return Detection(first, flow, days * 24)
    return None


def shared_leak(trace: CounterSeries, now: int) -> Detection | None:
    """A large house never stops, so its quietest hour is set beside those of earlier days."""

    def lowest(days_ago: int) -> float | None:
        first = now - days_ago * DAY
        return lowest_flow(trace, first, first + DAY, HOUR, 4 * HOUR)

    flow = math.inf
    for days_ago in (1, 2, 3):
        if (low := lowest(days_ago)) is None or low < MIN_RISE:
            return None
        flow = min(flow, low)
    days_compared = 0
    # Two days are left out, in which the leak may have begun.
    for days_ago in range(6, HISTORY // DAY):
        if (low := lowest(days_ago)) is not None:
            if flow < 1.5 * low + MIN_RISE:
                return None
            days_compared += 1
    return Detection(now - 3 * DAY, flow, 72) if days_compared >= 14 else None


def leak_is_over(trace: CounterSeries, now: int, flow: float, *, shared: bool) -> bool:
    """Whether the last day had a stretch with far less than the leak's `flow`."""
    _, rates = trace.between(now - DAY, now).stretches(HOUR if shared else 3 * HOUR)
    return bool(len(rates)) and float(rates.min()) < (0.6 if shared else 0.25) * flow


def is_another_leak(
    trace: CounterSeries, now: int, flow: float, known: float, *, paused: bool
) -> bool:
    """Whether a flow is too much for a known one. A drip swells as it runs, but returns small."""
    far_more = max(2 * known, known + MIN_RISE)
    if not paused:
        return flow >= far_more
    last_day = lowest_flow(trace, now - DAY, now, HOUR, 9 * HOUR) or 0
    return flow >= max(2 * known, DRIP) or last_day >= far_more


def burst(
    trace: CounterSeries, since: int, *, shared: bool, began: int | None = None
) -> Detection | None:
    """Use after `since` that is beyond any household, and twice the meter's own most before.

    A burst that is known to have begun is not set beside itself, and lasts through lost readings.
    """
    for seconds, litres in BURSTS:
        starts, rates = trace.stretches(seconds)
        used = rates * seconds / HOUR
        recent, earlier = starts >= since - seconds, starts < since - seconds - DAY
        if began is not None:
            ends = trace.times[trace.times.searchsorted(starts + seconds - SLACK)]
            recent = ends >= min(since, ends.max(initial=0))
            earlier &= starts < began - DAY
        if not recent.any() or (most := used[recent].max()) < litres:
            continue
        if shared and (not earlier.any() or np.ptp(starts[earlier]) < 7 * DAY):
            continue
        if most - _step(trace) >= max(litres, 2 * used[earlier].max(initial=0)):
            start = int(starts[recent][used[recent].argmax()])
            return Detection(start, float(most), seconds // HOUR)
    return None


def is_beyond_a_household(trace: CounterSeries) -> bool:
    """A cheap test, without which `burst` finds nothing in these readings."""
    if len(trace.times) < 2 or trace.litres[-1] - trace.litres[0] < BURSTS[0][1]:
        return False
    return any(
        trace.stretches(seconds)[1].max(initial=0) * seconds / HOUR >= litres
        for seconds, litres in BURSTS
    )


def _step(trace: CounterSeries) -> int:
    """The litres by which the meter counts, if these are tens, hundreds or thousands."""
    common = np.gcd.reduce(np.round(trace.litres).astype(np.int64))
    return next((step for step in (1000, 100, 10) if common % step == 0), 0)


def stuck(
    trace: CounterSeries,
    others: Sequence[CounterSeries],
    neighbours: Sequence[CounterSeries],
    now: int,
) -> bool:
    """A meter that moved on most days stands still, while the flat's `others` show life.

    Where its `neighbours` of the same medium stand still too, the supply is shut off.
    """
    stopped = trace.still_since
    if now - stopped < STUCK_DAYS * DAY or not trace.covers(now - STUCK_DAYS * DAY, now, 2 * DAY):
        return False
    if np.count_nonzero(trace.daily(HISTORY // DAY, stopped)) < 14:
        return False
    life = sum((other.daily(STUCK_DAYS, now) for other in others), np.zeros(STUCK_DAYS))
    if np.count_nonzero(life >= 20) < STUCK_DAYS - 2 or life.sum() < 300:
        return False
    supplied = sum((other.daily(STUCK_DAYS, now) > 0 for other in neighbours), np.zeros(STUCK_DAYS))
    return not neighbours or np.count_nonzero(supplied) == STUCK_DAYS


@dataclass(frozen=True, slots=True)
class Balance:
    """Each day's litres by the main meters, and how many of them no sub-meter shows."""

    main: Floats
    difference: Floats
    # The share of the sub-meters that lack readings, and whose use is in the difference.
    unknown: float

    @classmethod
    def of(
        cls, mains: Sequence[CounterSeries], subs: Sequence[CounterSeries], now: int
    ) -> "Balance | None":
        """Up to the last time that the meters have reached. None if too many lack readings."""
        days = HISTORY // DAY + SHIFT_DAYS
        first = now - (days + 1) * DAY
        known = [sub for sub in subs if sub.covers(first, now, DAY * 1.1)]
        if len(known) < 0.8 * len(subs) or not all(m.covers(first, now, DAY * 1.1) for m in mains):
            return None
        until = min(int(trace.times[-1]) for trace in (*mains, *known))
        main, below = (np.sum([t.daily(days, until) for t in ts], axis=0) for ts in (mains, known))
        return cls(main, main - below, 1 - len(known) / len(subs))

    @property
    def usual_share(self) -> float:
        before = slice(-SHIFT_DAYS)
        return float(np.median(self.difference[before] / np.maximum(self.main[before], 1)))

    def _excess(self, share: float) -> Floats:
        # The usual difference grows with the sub-meters' use, and a leak must not count as use.
        return self.difference - (self.main - self.difference) * share / max(1 - share, 0.01)

    def _margin(self) -> float:
        before = self._excess(self.usual_share)[:-SHIFT_DAYS]
        scatter = 4 * np.median(np.abs(before - np.median(before)))
        return float(max(150, scatter, (0.08 + 2 * self.unknown) * np.median(self.main)))

    def shift(self, share: float) -> float | None:
        """Litres a day, if each of the last days lies far to the same side of `share`."""
        recent, margin = self._excess(share)[-SHIFT_DAYS:], self._margin()
        return float(recent.mean()) if recent.min() > margin or recent.max() < -margin else None

    def is_back_at(self, share: float) -> bool:
        margin = max(75, (0.04 + self.unknown) * float(np.median(self.main)))
        return abs(float(self._excess(share)[-3:].mean())) < margin
