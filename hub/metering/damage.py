"""Calculating around damaged blocks, so that only the time which rests on one is refused.

Whatever meets damage raises DamagedBlock. A calculation that has an answer for the other times
raises PartlyDamaged, which carries it. So only code that marks the gaps ever gets such an answer.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import wraps
from typing import Generic, ParamSpec, TypeVar
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from hub.metering.counters import Counter
from hub.metering.measurements import Measurements
from hub.model.meters import Meter, Reading
from hub.model.periods import Period
from hub.model.series import Series, ints
from hub.model.text import Finding, Text
from hub.store.blocks import DamagedBlock, DamagedMonth
from hub.store.salvage import SalvagedReadings

P = ParamSpec("P")
T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Gap:
    """The time for which a damaged month leaves a meter's values unknown."""

    # Both are instants.
    start: int
    end: int
    month: DamagedMonth

    def overlaps(self, start: int, end: int) -> bool:
        return start < end and start < self.end and self.start < end

    def touches(self, period: Period, zone: ZoneInfo) -> NDArray[np.bool_]:
        """Which days of a period it reaches into."""
        edges = ints(period.edges(zone, "day"))
        return (edges[:-1] < self.end) & (self.start < edges[1:])

    @property
    def finding(self) -> Finding:
        """It names the meter and the month, and has the code "damaged"."""
        return Finding("damaged", self.month.meter_id, damage_notice(self.month))


def damage_notice(month: DamagedMonth) -> Text:
    """What users are told of a damaged month."""
    return Text(
        "The readings of meter {meter} for {month} are damaged, so what rests on them is"
        " not known.",
        meter=month.meter_id,
        month=month.name,
    )


class PartlyDamaged(DamagedBlock, Generic[T]):
    """A refusal for damaged readings that carries the rest of the answer.

    Whoever shows that must show its gaps too.
    """

    def __init__(self, partial: T, gaps: Sequence[Gap]) -> None:
        super().__init__(gaps[0].month.cause, month=gaps[0].month)
        # The answer without what is damaged. A total that would need that is None.
        self.partial = partial
        # What it lacks.
        self.gaps = list({(gap.month.meter_id, gap.month.name): gap for gap in gaps}.values())


def partial_result(compute: Callable[[], T]) -> tuple[T, list[Gap]]:
    """The answer as far as it is sound, and its gaps."""
    try:
        return compute(), []
    except PartlyDamaged as damaged:
        return damaged.partial, damaged.gaps


def none_if_damaged(compute: Callable[P, T | None]) -> Callable[P, T | None]:
    """For a function whose None says that it found no sound readings."""

    @wraps(compute)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> T | None:
        with suppress(DamagedBlock):
            return compute(*args, **kwargs)
        return None

    return wrapped


class Salvage:
    """A source in which some meters have only their sound months, and the gaps that this leaves."""

    def __init__(self, source: Measurements, meters: Iterable[Meter]) -> None:
        salvaged: dict[int, Series] = {}
        self._months: dict[int, list[DamagedMonth]] = {}
        for number, kind in {meter.number: meter.kind for meter in meters}.items():
            readings, months = source.store.salvage(number)
            if months:
                ends = [month.ends for month in months if _ends_fit(month, readings, kind)]
                salvaged[number] = Series.joined(ends).overlaid(readings)
                self._months[number] = months
        store = SalvagedReadings(source.store, salvaged)
        self.source = Measurements(
            source.site,
            store,
            source.settings,
            source.handovers,
            source.billed_period,
            predecessors=source.predecessors,
        )

    def gaps(self, meter: Meter) -> list[Gap]:
        """A placement's gaps, each from the last reading that counts to the next."""
        months = self._months.get(meter.number, [])
        months = [m for m in months if m.first <= meter.end and meter.start <= m.last]
        if not months or meter.kind == "interval":
            return [_hidden(month) for month in months]
        if meter.kind == "counter":
            times = self.source.counter(meter).accepted.times
        else:
            times = self.source.within_life(meter, meter.start, meter.end).accepted().times
        gaps = []
        for month in months:
            start = int(times[times <= month.first].max(initial=meter.start))
            end = int(times[times >= month.last].min(initial=meter.end))
            # A sensor's value holds until the next, so nothing before the month is in doubt.
            gaps.append(Gap(start if meter.kind == "counter" else month.first, end, month))
        return gaps


def _hidden(month: DamagedMonth) -> Gap:
    """The time of the damaged readings themselves."""
    return Gap(month.first, month.last + 1, month)


def _ends_fit(month: DamagedMonth, readings: Series, kind: str) -> bool:
    """Whether a damaged block's first and last reading can serve the local months beside it.

    They lie outside its checksum, so a counter's must rise in step with the sound ones.
    """
    before = readings[readings.times < month.first].accepted().values[-1:].tolist()
    after = readings[readings.times > month.last].accepted().values[:1].tolist()
    values = [0, *before, *month.ends.values.tolist(), *after]
    return bool(after) and (values == sorted(values) if kind == "counter" else kind != "interval")


def counter_around_damage(source: Measurements, meter: Meter) -> Counter:
    """A counter with its gaps. Raises DamagedBlock if one touches the time that is needed."""
    salvage = Salvage(source, [meter])
    counter = salvage.source.counter(meter)
    counter.gaps = salvage.gaps(meter)
    counter.require_sound(*source.needed)
    return counter


def record_around_damage(source: Measurements, meter_id: str, first: int, last: int) -> Series:
    """As `Measurements.on_record`. Raises PartlyDamaged if the range has damaged readings."""
    number = source.site.placements(meter_id)[0].number
    readings, months = source.store.salvage(number)
    sound = Measurements(
        source.site, SalvagedReadings(source.store, {number: readings}), source.settings
    )
    record = sound._on_record(meter_id, first, last)
    if gaps := [gap for gap in map(_hidden, months) if gap.overlaps(first, last + 1)]:
        raise PartlyDamaged(record, gaps)
    return record


def newest_around_damage(readings: Callable[[], Series]) -> Reading | Gap | None:
    """The newest accepted one of some readings, or the gap in which it may lie."""
    record, gaps = partial_result(readings)
    record = record.accepted()
    if gaps and (not len(record) or record.times[-1] < gaps[-1].end - 1):
        return gaps[-1]
    return record.reading(-1) if len(record) else None


def around_damage(
    source: Measurements, meters: Sequence[Meter], compute: Callable[[Measurements], T]
) -> tuple[T, list[tuple[Meter, Gap]]]:
    """Compute, if need be without these meters' damaged months. The caller marks the gaps."""
    with suppress(DamagedBlock):
        return compute(source), []
    salvage = Salvage(source, meters)
    return compute(salvage.source), [(m, gap) for m in meters for gap in salvage.gaps(m)]
