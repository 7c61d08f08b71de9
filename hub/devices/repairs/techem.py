"""Techem's water and heat meters, of which version 0.1.0 stored the use since the set date.

At each set date it stored what the display showed, if the telegram was raw. That is the base which
the readings of the year after it lack.
"""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from itertools import pairwise

from hub.devices.repairs.meter_repair import MeterRepair
from hub.model.numbers import from_millionths, to_millionths
from hub.model.periods import DAY, END_OF_TIME, FIRST_INSTANT, midnight
from hub.model.series import Ints
from hub.model.text import Text

MODELS = ("techem-water", "techem-heat", "techem-vario")
YEAR = 365 * DAY
# A meter restarts by its own clock, up to this long before or after the set date.
CLOCK_ERROR = 15 * DAY
# No meter runs this many times faster than its year's mean until the set date.
OUTSIZED = 10
# Use that is lost over a longer time before a set date is a grave doubt.
MAX_UNHEARD = 31 * DAY

Point = tuple[int, int]


@dataclass(slots=True)
class _Year:
    """From one set date to the next. Its points are times with the use since its start."""

    start: int
    base: int | None
    # Whether it begins at a known day, and not merely where the readings fall.
    is_dated: bool = True
    points: list[Point] = field(default_factory=list)
    exact: bool = True


def shows_in_readings(meter: MeterRepair) -> bool:
    """Whether a closing value is the one before it plus the year's use, and not that use alone."""
    closings, points = _closings(meter), _points(meter.delivered.times, meter.delivered.values)
    for (start, before), (end, closing) in pairwise(sorted(closings.items())):
        time, use = max((p for p in points if start < p[0] < end), default=(start, 0))
        if time > start and end - start <= YEAR + DAY:
            unseen = _unseen(start, (time, use), end)
            if 0 <= closing - use - before <= unseen < closing - use:
                return True
    return False


def _unseen(start: int, last: Point, end: int) -> int:
    """The most that a meter may have counted between its year's last reading and the set date."""
    return OUTSIZED * last[1] * max(end - last[0], DAY) // max(last[0] - start, DAY)


def repair(meter: MeterRepair) -> bool:
    """False, with nothing changed, if the display is known for none of its set dates."""
    stored = _closings(meter)
    closings = stored | meter.evidence.history
    if not closings and not meter.evidence.counts:
        return False
    delivered = meter.delivered
    points = [
        point
        for point in _points(delivered.times, delivered.values)
        if point[0] not in stored and meter.was_heard_at(point[0]) is not False
    ]
    years = _years(meter, points, closings)
    _chain(meter, years, bool(stored))
    own, totals = {time for time, _ in points}, dict[int, int]()
    for year, following in zip(years, [*years[1:], None], strict=True):
        if year.base is not None:
            year.points = [point for point in year.points if point[0] in own]
            totals |= _totals(year, following.base if following else None)
            _mend_row(meter, year, following.start if following else END_OF_TIME)
    count, (first, last) = meter.correct(totals), meter.span
    bases = {
        year.start: year.base
        for year in years
        if year.base is not None and year.is_dated
        if (year.exact or first < year.start <= last) and meter.binding.start <= year.start
    }
    meter.store.readings.add_missing({(meter.binding.meter, at): v for at, v in bases.items()})
    text = Text(
        "Version 0.1.0 stored the use since the set date for meter {meter}, and not what its"
        " display shows. Readings corrected: {count}.",
        meter=meter.id,
        count=count,
    )
    # In a new meter's first year, the use since the set date is what the display shows.
    if count:
        # A closing value was billed as the use of the year before it.
        meter.note("repaired", (first - (YEAR if stored else 0), last), text)
    meter.doubt_entries(totals | bases)
    return True


def _points(times: Ints, values: Ints) -> list[Point]:
    return list(zip(times.tolist(), values.tolist(), strict=True))


def has_closings(meter: MeterRepair) -> bool:
    return bool(_closings(meter))


def _closings(meter: MeterRepair) -> dict[int, int]:
    """The stored values of set dates as they were delivered, whatever a person made of them."""
    originals = dict(reversed(meter.store.readings.set_by_hand(meter.binding.meter)))
    points, found = _points(meter.readings.times, meter.readings.values), dict[int, int]()
    for index, (time, value) in enumerate(points):
        original = originals.get(time, value)
        if time % 900 or original is None or time != midnight(meter.day(time), meter.binding.zone):
            continue
        before = points[index - 1][1] if index else None
        after = points[index + 1][1] if index + 1 < len(points) else None
        if time in meter.evidence.history:
            is_closing = original == meter.evidence.history[time]
        elif _is_reset(meter, time):
            # A live reading of that second has started the new year, or goes on from the old one.
            is_closing = before is None or original >= before
        elif before is None:
            # A new meter's first set date is the day on which its radio was switched on.
            is_earlier = time > meter.binding.start and not meter.was_heard_at(time)
            is_closing = is_earlier and after is not None and original > after
        else:
            # The row's `reset` was mistyped, or has been taken out since.
            base = next(reversed(found.values()), before // 2)
            is_closing = after is not None and after < before and original >= base + before
        if is_closing and _fits(meter, time, original):
            found[time] = original
    return found


def _fits(meter: MeterRepair, time: int, value: int) -> bool:
    """False if a message of the year after that time tells of another value."""
    counts = meter.evidence.counts if time not in meter.evidence.history else []
    told = [count for count in counts if time + CLOCK_ERROR < count.time < time + YEAR - DAY]
    # A first year may be shorter, so that a later message tells of a higher value.
    told = [count for count in told if _is_reset(meter, time) or count.at_set_date < value]
    return not told or any(abs(count.at_set_date - value) <= 1 for count in told)


def _is_reset(meter: MeterRepair, time: int) -> bool:
    day = meter.day(time)
    return (day.month, day.day) == meter.binding.reset


def _years(meter: MeterRepair, readings: list[Point], closings: dict[int, int]) -> list[_Year]:
    """The readings and the messages' counts, divided where the meter restarted."""
    counts = sorted(meter.evidence.counts)
    points = sorted(({c.time: c.since_set_date for c in counts} | dict(readings)).items())
    times, falls = [time for time, _ in points], _falls(points)
    days = set(closings)
    if times and meter.binding.reset:
        for at in meter.anniversaries(meter.binding.reset, times[0], times[-1]):
            # Within a closing's year, the row's `reset` is not this meter's set date.
            within = any(0 < at - closing < YEAR for closing in closings)
            if not within or _fall_near(at, falls, times) is not None:
                days.add(at)
    starts = {at: _first_of_year(at, points, falls, closings) for at in days}
    years = [(index, _Year(at, closings.get(at))) for at, index in starts.items()]
    if not meter.binding.reset:
        years += [(i, _Year(times[i], None, False)) for i in falls if i not in starts.values()]
    years.append((0, _Year(FIRST_INSTANT, None, False)))
    years.sort(key=lambda pair: pair[1].start)
    ends = [index for index, _ in years[1:]] + [len(points)]
    result = []
    for (index, year), end in zip(years, ends, strict=True):
        year.points = points[index:end]
        first, last = (year.points[0][0], year.points[-1][0]) if year.points else (1, 0)
        # An undated count is no witness for readings that a set date may lie between.
        for count in (count for count in counts if first <= count.time <= last):
            place = bisect_left(year.points, (count.time,))
            is_far = place > 0 and count.time - year.points[place - 1][0] > CLOCK_ERROR
            if year.base is None and not year.is_dated and is_far:
                result.append(_Year(year.start, None, False, year.points[:place]))
                year = _Year(count.time, None, False, year.points[place:])
            if year.base is None:
                year.base = count.at_set_date
        if year.points or year.base is not None:
            result.append(year)
    return result


def _falls(points: list[Point]) -> list[int]:
    """Where the count restarts. One stray low value is no restart, nor is the end of one high."""

    def is_stray(index: int) -> bool:
        """Whether the readings around one rise, and lie too close for a year's count between."""
        if not 0 < index < len(points) - 1:
            return False
        (since, before), (until, after) = points[index - 1], points[index + 1]
        return before <= after and until - since < YEAR - 2 * MAX_UNHEARD

    return [
        index
        for index in range(1, len(points))
        if points[index][1] < points[index - 1][1] and not (is_stray(index) or is_stray(index - 1))
    ]


def _fall_near(at: int, falls: list[int], times: list[int]) -> int | None:
    near = (i for i in falls if times[i - 1] <= at + CLOCK_ERROR and times[i] >= at - CLOCK_ERROR)
    return min(near, key=lambda index: abs(times[index] - at), default=None)


def _first_of_year(at: int, points: list[Point], falls: list[int], closings: dict[int, int]) -> int:
    times = [time for time, _ in points]
    if (fall := _fall_near(at, falls, times)) is not None:
        return fall
    index = bisect_right(times, at)
    if at in closings or not 0 < index < len(points):
        return index
    # A slow clock has not reached the set date yet. A raw telegram would have brought its value.
    is_raw = any(closing < at for closing in closings)
    is_near = (is_raw or at - CLOCK_ERROR <= times[index - 1]) and times[-1] <= at + CLOCK_ERROR
    return len(points) if is_near and 0 < points[index - 1][1] <= points[index][1] else index


def _chain(meter: MeterRepair, years: list[_Year], is_raw: bool) -> None:
    """Join the years with no base to their neighbours, so that their use stays as it was."""
    for year, following in reversed(list(pairwise(years))):
        if year.base is None and following.base is not None:
            # A raw telegram brought its year's base, unless that was before the meter's row began.
            is_cut = year.start < meter.binding.start
            if meter.heard or is_cut or not is_raw or _restart(years):
                year.base, year.exact = max(following.base - year.points[-1][1], 0), False
                unseen = _unseen(meter.binding.start, year.points[-1], following.start)
                if is_cut and meter.rows[0].initial == 0 and year.base <= unseen:
                    # It was new, as its row says.
                    year.base, year.exact = 0, True
    for before, year in pairwise(years):
        if year.base is None and before.base is not None:
            year.base = before.base + (before.points[-1][1] if before.points else 0)
            year.exact = False
    if joined := [year for year in years if not year.exact]:
        span = joined[0].points[0][0], joined[-1].points[-1][0]
        text = Text(
            "What meter {meter} showed from {first} to {last} is not known exactly, as its"
            " messages are gone. Its use between those readings is right, but any use between a"
            " year's last reading and the set date is left out.",
            meter=meter.id,
            first=meter.day(span[0]),
            last=meter.day(span[1]),
        )
        is_blind = any(
            following.start - year.points[-1][0] > MAX_UNHEARD
            for year, following in pairwise(years)
            if year.points and not year.exact
        )
        meter.note("repair-incomplete" if is_blind else "repair-approximate", span, text)
    if left := [year for year in years if year.base is None]:
        meter.doubt_left(left[0].points[0][0], left[-1].points[-1][0])


def _restart(years: list[_Year]) -> bool:
    """Whether the readings fall between two years of which no display is known."""
    pairs = pairwise(one.points for one in years if one.base is None or not one.exact)
    return any(after[0][1] < before[-1][1] for before, after in pairs)


def _totals(year: _Year, ceiling: int | None) -> dict[int, int]:
    assert year.base is not None
    totals = {}
    for time, value in reversed(year.points):
        # A value read from the display and imported in a file has its base already.
        is_total = ceiling is not None and year.base <= value <= ceiling * 1.005
        if not (is_total and ceiling is not None and year.base + value > ceiling * 1.005):
            value += year.base
        totals[time] = ceiling = value
    return totals


def _mend_row(meter: MeterRepair, year: _Year, end: int) -> None:
    """A first or final value below the base is no display's. It was typed to fit the readings."""
    assert year.base is not None
    # A young meter's use may exceed its base. Its final value is then nearer one than their sum.
    lowest_final = max(year.base, year.base // 2 + (year.points[-1][1] if year.points else 0))
    for row in meter.rows:
        ends = (
            ("initial", row.initial, row.start + 1, year.base),
            ("final", row.final, row.end, lowest_final if year.base else 0),
        )
        for column, value, time, lowest in ends:
            if value is not None and year.start < time <= end and to_millionths(value) < lowest:
                meter.set_cell(row, column, value + from_millionths(year.base))
