"""All that a contract takes from the hub's meters."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import combinations

import numpy as np

from hub import Finding, HubError, Measurements, Meter, Period, Status, Text, conversion

from .contract import month_id
from .peaks import QUARTER, Ints, Span, Trace

MILLION = 10**6
DAY = 86_400
# An interval that is this much longer than usual has lost values.
GAP = 1.5

# A meter's times, its rising totals and their statuses.
_Columns = tuple[Ints, Ints, Ints]


class Stored:
    def __init__(self, source: Measurements, building: str, findings: list[Finding]) -> None:
        self._source = source
        self._building = source.site.building(building).id
        self._findings = findings
        self.zone = source.site.zone(building)

    def instant(self, moment: datetime) -> int:
        return int((moment if moment.tzinfo else moment.replace(tzinfo=self.zone)).timestamp())

    def moment(self, instant: int) -> datetime:
        return datetime.fromtimestamp(instant, self.zone)

    def use(self, ids: Sequence[str], days: Period, unit: str) -> Fraction | None:
        """The meters' use by real readings, or None where one has none for these days."""
        total, findings = self._use(ids, days, unit)
        if total is not None:
            self._findings += findings
        return total

    def is_measured(self, ids: Sequence[str], days: Period) -> bool:
        total, findings = self._use(ids, days, "GJ")
        return total is not None and not any(f.code == "far-from-boundary" for f in findings)

    def _use(
        self, ids: Sequence[str], days: Period, unit: str
    ) -> tuple[Fraction | None, list[Finding]]:
        total, findings = Fraction(0), []
        living = {meter.id: meter for meter in self._living(ids, days)}
        for meter in living.values():
            result = self._source.consumption(meter.id, days)
            scale, (row,) = _scale(meter, unit, result.unit), result.rows
            if row.value is None:
                return None, []
            total += row.value * scale
            findings += result.findings
        return total if living else None, findings

    def check_read(self, ids: Sequence[str], days: Sequence[date]) -> None:
        """Warn where days that are billed differently have no reading between them."""
        starts = {Period(day, day).start(self.zone): day for day in days}
        for meter in self._source.with_successors(ids):
            alive = [instant for instant in starts if meter.start < instant < meter.end]
            if unread := [starts[at] for at in alive if not self._is_read(meter, at)]:
                text = Text(
                    "Meter {meter} has no reading in the 24 hours up to the start of {day}, so heat"
                    " drawn before that day may be counted after it.",
                    meter=meter.id,
                    day=unread[0],
                )
                self._findings.append(Finding("unread-day", meter.id, text))

    def _is_read(self, meter: Meter, instant: int) -> bool:
        if meter.kind == "counter":
            counter = self._source.needing(instant - DAY, instant).counter(meter)
            return bool(counter.accepted.between(instant - DAY + 1, instant))
        return bool(self._source.within_life(meter, instant - DAY, instant).accepted())

    def traces(self, ids: Sequence[str], month: Period) -> tuple[list[Trace], list[Span]]:
        """The heat meters' totals around a month, and the times that estimates make unknown."""
        meters, (start, end) = list(self._living(ids, month)), month.edges(self.zone, None)
        for one, other in combinations(meters, 2):
            if one.lives_in(max(other.start, start), min(other.end, end)):
                cause = Text(
                    "meters {one} and {other} run side by side, and their common peak cannot be"
                    " read from them; give it in `peak_kw`",
                    one=one.id,
                    other=other.id,
                )
                raise HubError(cause, field="peak_kw")
        traces, guessed = [], []
        for meter in meters:
            read = self._counter if meter.kind == "counter" else self._intervals
            times, totals, statuses = read(meter, start - 2 * QUARTER, end + 2 * QUARTER)
            gj = Fraction(meter.factor) * _scale(meter, "GJ", meter.unit) / MILLION
            traces.append(Trace(times, totals, gj))
            guessed += [(at - 1, at + 1) for at in times[statuses == Status.ESTIMATED].tolist()]
        return traces, guessed

    def _counter(self, meter: Meter, start: int, end: int) -> _Columns:
        counter = self._source.needing(start, end).counter(meter)
        times = counter.accepted.times
        near = (times >= start) & (times <= end)
        return times[near], counter.totals[near], counter.accepted.statuses[near]

    def _intervals(self, meter: Meter, start: int, end: int) -> _Columns:
        """An interval meter's values as a trace's columns.

        A value is the heat from its time on, for as long as the meter's intervals last.
        """
        values = self._source.within_life(meter, start, end).accepted()
        values = values if len(values) > 1 else values[:0]
        gaps = np.diff(values.times)
        usual = int(np.median(gaps)) if len(gaps) else 0
        closed = np.flatnonzero(np.append(gaps > GAP * usual, True)[: len(values)])
        after = np.cumsum(values.values)
        # Where values break off, one more point ends the last interval.
        return (
            np.insert(values.times, closed + 1, values.times[closed] + usual),
            np.insert(after - values.values, closed + 1, after[closed]),
            np.insert(values.statuses, closed + 1, values.statuses[closed]),
        )

    def warm_days(self, thermometer: str, limit: Decimal, month: Period) -> list[date]:
        """The days whose mean return temperature is above the limit."""
        meter = self._source.site.meter(thermometer)
        if (meter.kind, meter.unit) != ("gauge", "C"):
            cause = Text("the `return_meter` {id} is not a thermometer in C", id=thermometer)
            raise HubError(cause, field="return_meter")
        heard: dict[date, Fraction | None] = {}
        for name in dict.fromkeys(one.id for one in self._source.with_successors([thermometer])):
            rows = self._source.consumption(name, month, "day").rows
            read = self._source.on_record(name, rows[0].start, rows[-1].end - 1).accepted()
            heard |= {
                day: row.value
                for day, row in zip(month, rows, strict=True)
                if read.between(row.start, row.end - 1)
            }
        if len(heard) < len(month):
            text = Text(
                "Days of {month} on which thermometer {meter} was not read count as not too warm:"
                " {count}.",
                month=month_id(month),
                meter=thermometer,
                count=len(month) - len(heard),
            )
            self._findings.append(Finding("return-unknown", thermometer, text))
        return [day for day, mean in heard.items() if mean is not None and mean > limit]

    def outdoor(self, days: Sequence[date]) -> Fraction:
        """The mean of the days' mean outdoor temperatures."""
        period = Period(days[0], days[-1])
        outdoor = self._source.outdoor_temperature(self._building, period)
        edges = np.array(period.edges(self.zone, "day"), dtype=np.int64)
        if outdoor.since >= edges[1]:
            cause = Text(
                "the building has no outdoor temperature for {day}; give `outdoor`", day=days[0]
            )
            raise HubError(cause, field="outdoor")
        edges[0] = max(edges[0], outdoor.since)
        index = [(day - period.first).days for day in days]
        stale = (edges[1:] - outdoor.read_at[outdoor.index_at(edges[1:] - 1)] > DAY)[index]
        if stale.any():
            text = Text(
                "The outdoor temperature goes on at its last value on days with no reading:"
                " {count}, from {day}.",
                count=int(stale.sum()),
                day=days[int(stale.argmax())],
            )
            self._findings.append(Finding("outdoor-silent", self._building, text))
        sums, seconds = outdoor.integrals(edges).tolist(), np.diff(edges).tolist()
        return sum(Fraction(sums[i], seconds[i] * MILLION) for i in index) / Fraction(len(days))

    def heating_days(self, year: Period) -> list[date]:
        found = self._source.heating_days(self._building, year)
        if not found.heated.any():
            cause = Text("the building has no heating days; give them in [weather]")
            raise HubError(cause, field="weather")
        self._findings += found.findings
        return [year.first + timedelta(int(index)) for index in np.flatnonzero(found.heated)]

    def _living(self, ids: Sequence[str], days: Period) -> Iterator[Meter]:
        edges = days.edges(self.zone, None)
        return (meter for meter in self._source.with_successors(ids) if meter.lives_in(*edges))


def _scale(meter: Meter, wanted: str, unit: str) -> Fraction:
    try:
        if meter.kind in ("counter", "interval"):
            return conversion(unit, wanted)
    except ValueError:
        pass
    cause = Text(
        "meter {id} is a {kind} in {unit}; it does not count {wanted}",
        id=meter.id,
        kind=meter.kind,
        unit=meter.unit,
        wanted=wanted,
    )
    raise HubError(cause, field="meters")
