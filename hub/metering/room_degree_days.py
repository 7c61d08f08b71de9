"""One room's indoor less outdoor temperature, integrated over each day."""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hub.metering.bounds import ValueBounds, value_bounds
from hub.metering.measurements import Measurements
from hub.metering.outdoor import Outdoor
from hub.model.meters import Meter, Status
from hub.model.numbers import to_millionths
from hub.model.periods import END_OF_TIME
from hub.model.series import Ints
from hub.store.readings import Stored
from hub_core import _fastint

SENSOR_BATCH_SIZE = 64


@dataclass(frozen=True, slots=True)
class Days:
    """The days' edges with the outdoor integrals, which all rooms share."""

    edges: Ints
    lengths: Ints
    outdoor: Outdoor
    outdoor_areas: Ints
    start: int
    end: int

    @classmethod
    def of(cls, edges: Ints, outdoor: Outdoor) -> "Days":
        start, end = int(edges[0]), int(edges[-1])
        return cls(edges, np.diff(edges), outdoor, outdoor.integrals(edges), start, end)


class Trace(NamedTuple):
    """One thermometer, integrated over each day."""

    meter: Meter
    stored: Stored
    bounds: ValueBounds
    areas: Ints
    # The time of its last reading at each edge, and of its first.
    heard: Ints
    since: int
    # Whether any of its stored values is beyond its bounds.
    beyond_bounds: bool
    # Over all days, so that a sound sensor's days need no look of their own.
    lowest_area: int
    highest_area: int
    longest_silence: int

    @property
    def has_estimates(self) -> bool:
        return Status.ESTIMATED in self.stored.rows.statuses.tolist()

    def estimated_days(self, edges: Ints) -> NDArray[np.bool_]:
        rows = self.stored.rows
        estimates = rows.times[rows.statuses == Status.ESTIMATED]
        begun = np.diff(np.searchsorted(estimates, edges)) > 0
        return begun | np.isin(self.heard[:-1], estimates)


def _traced(
    sensors: Sequence[tuple[Meter, Stored, ValueBounds]], edges: Ints, lengths: Ints
) -> list[Trace]:
    areas, heard, firsts, beyond = _fastint.integrate_sensors(
        tuple(
            (
                stored.blocks,
                stored.rows.times,
                stored.rows.values,
                stored.rows.statuses,
                meter.start,
                bounds.low,
                bounds.high,
            )
            for meter, stored, bounds in sensors
        ),
        edges,
    )
    for index, (meter, _, _) in enumerate(sensors):
        if meter.offset:
            areas[index] += to_millionths(meter.offset) * lengths
    extremes = np.stack([areas.min(1), areas.max(1), (edges - heard)[:, 1:].max(1)], 1).tolist()
    sinces = [END_OF_TIME if first is None else first for first in firsts]
    return [
        Trace(meter, stored, bounds, own_areas, own_heard, since, is_beyond, *own_extremes)
        for (meter, stored, bounds), own_areas, own_heard, since, is_beyond, own_extremes in zip(
            sensors, areas, heard, sinces, beyond, extremes, strict=True
        )
    ]


def traces(
    source: Measurements, rooms: Sequence[Sequence[Meter]], days: Days
) -> Iterator[list[Trace]]:
    """Each room's traces in turn. A second core integrates while this one reads the store."""
    start, end = days.start, days.end
    meters = chain.from_iterable(rooms)
    known: dict[object, ValueBounds] = {}

    def bounds_of(meter: Meter) -> ValueBounds:
        """A thermometer's bounds, cached: those in flats nearly all have the same."""
        is_outdoor = meter.id in source.site.outdoor_sensors
        key = is_outdoor, meter.role, meter.offset, meter.plausible_min, meter.plausible_max
        return known.get(key) or known.setdefault(key, value_bounds(source.site, meter))

    with ThreadPoolExecutor(1, "degree-days") as second_core:

        def traced() -> Iterator[Trace]:
            under_way: deque[Future[list[Trace]]] = deque()
            while some := list(islice(meters, SENSOR_BATCH_SIZE)):
                bounds = map(bounds_of, some)
                sensors = list(zip(some, source.holding_all(some, start, end), bounds, strict=True))
                under_way.append(second_core.submit(_traced, sensors, days.edges, days.lengths))
                if len(under_way) > 2:
                    yield from under_way.popleft().result()
            for future in under_way:
                yield from future.result()

        def judged(trace: Trace) -> Trace:
            """The rare sensor with an impossible value is unpacked, and integrated without it."""
            if not trace.beyond_bounds:
                return trace
            stored = Stored((), source.holding(trace.meter, start, end))
            return _traced([(trace.meter, stored, trace.bounds)], days.edges, days.lengths)[0]

        in_order = map(judged, traced())
        for room in rooms:
            yield list(islice(in_order, len(room)))


def daily_degree_days(sensors: Sequence[Trace], days: Days) -> Ints:
    """A room's degree-days for each day, in millionths of a kelvin-second.

    At each instant the working sensors are averaged.
    """
    start, end, outdoor_since = days.start, days.end, days.outdoor.since
    working = [(max(sensor.since, outdoor_since), sensor.meter.end) for sensor in sensors]
    if all(since <= start and until >= end for since, until in working):
        if len(sensors) == 1:
            return sensors[0].areas - days.outdoor_areas
        return sum(sensor.areas for sensor in sensors) // len(sensors) - days.outdoor_areas
    # Cut the days wherever a sensor starts or stops, so that each piece has a fixed set of them.
    cuts = np.union1d(days.edges, np.clip(working, start, end))
    lengths = np.diff(cuts)
    total, count = np.zeros_like(lengths), np.zeros_like(lengths)
    recut = _traced([(one.meter, one.stored, one.bounds) for one in sensors], cuts, lengths)
    for sensor, (since, until) in zip(recut, working, strict=True):
        at_work = (cuts[:-1] >= since) & (cuts[1:] <= until)
        total += at_work * sensor.areas
        count += at_work
    pieces = total // np.maximum(count, 1) - (count > 0) * days.outdoor.integrals(cuts)
    return np.add.reduceat(pieces, np.searchsorted(cuts, days.edges[:-1]))
