"""The hub's meters and degree-days as CEM's meters, each of which has one counter.

The hub numbers places and meters from one sequence. A meter's number is its `me_id` and `var_id`,
and a place's is those of its degree-days. Installation points add a multiple of SPAN to one.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple

from hub import Access, BuildingView, HttpError, Meter, Reading

from .counter_types import DEGREE_DAYS, POT_TYPES, CounterType, Json, counter_type

SPAN = 1 << 24
# The last multiple that fits a signed 32-bit integer. Lower ones count a meter's moves.
_DEGREE_DAY_POINTS = 127
MILLION = 10**6


def milliseconds(instant: int | None) -> int | None:
    return None if instant is None else instant * 1000


class LatestValues:
    """Those of a whole building, which are fetched together when the first is needed."""

    def __init__(self, view: BuildingView) -> None:
        self._view = view

    @cached_property
    def of_meter(self) -> Callable[[str], Reading | None]:
        return self._view.latest_of(self._view.meters)

    @cached_property
    def degree_days(self) -> dict[str, Reading | None]:
        return self._view.latest_degree_days(filter(self._view.has_degree_days, self._view.places))


class Scale(NamedTuple):
    """A meter's type, and how its readings become that type's values."""

    type: CounterType
    factor: float
    offset: float
    # The factor and the change of unit together, as a fraction.
    top: int
    bottom: int


@dataclass(slots=True)
class Counter:
    """A meter where the user last sees it, or with no `meter` a place's degree-days."""

    view: BuildingView
    number: int
    place: str
    meter: Meter | None = None
    shared: LatestValues | None = None

    @property
    def type(self) -> CounterType:
        return _scale(self.meter).type

    @property
    def removed(self) -> int | None:
        """The instant of its removal. A meter whose removal is only planned is still in service."""
        return self.meter.removed if self.meter and self.meter.end <= time.time() else None

    @property
    def point(self) -> int:
        """The `mis_id` that it hangs on."""
        slot, number = _DEGREE_DAY_POINTS, self.number
        if self.meter:
            chain = [(moves, number) for number, moves in self.view.succession(self.meter)]
            # The lowest number was there first, even when older meters are imported later.
            slot, number = chain[0] if chain[0][0] else min(chain)
        if number >= SPAN or (self.meter and slot >= _DEGREE_DAY_POINTS):
            return self.view.place_number(self.place)
        return slot * SPAN + number

    def latest(self) -> Json | None:
        if (found := self._newest()) is None:
            if self.meter and (gap := self.view.damaged_latest.get(self.meter.id)):
                return {"value": None, "timestamp": None, "error": str(gap.finding.text)}
            return None
        meter = self.meter
        if meter and len(placements := self.view.meters[meter.id]) > 1:
            meter = next((m for m in placements[:0:-1] if m.start <= found.time), placements[0])
        _, _, _, top, bottom = _scale(meter)
        value = int(found.value * MILLION) * top / (bottom * MILLION)
        return {"value": value, "timestamp": found.time * 1000}

    def _newest(self) -> Reading | None:
        if self.meter is None:
            days = self.shared.degree_days if self.shared else None
            return (days or self.view.latest_degree_days([self.place]))[self.place]
        return (self.shared.of_meter if self.shared else self.view.latest)(self.meter.id)

    def history(self, first: int, last: int, most: int) -> list[Json]:
        if self.meter is None:
            series = self.view.daily_degree_days(self.place).between(first, last).accepted()
        else:
            series = self.view.readings(self.meter.id, first, last).accepted()
        if len(series) > most:
            raise HttpError(400, f"the range has over {most:,} readings; ask for a shorter one")
        return self._rows(series.times.tolist(), series.values.tolist())

    def _rows(self, times: list[int], millionths: list[int]) -> list[Json]:
        """Readings as rows, in the type's unit, and multiplied by the factor of their own time."""
        placements = self.view.meters[self.meter.id] if self.meter else []
        scales = [(meter.start, *_scale(meter)[-2:]) for meter in placements]
        scales = scales or [(0, 1, 1)]
        rows: list[Json] = []
        at = 0
        for instant, value in zip(times, millionths, strict=True):
            while at + 1 < len(scales) and scales[at + 1][0] <= instant:
                at += 1
            _, top, bottom = scales[at]
            rows.append({"value": value * top / (bottom * MILLION), "timestamp": instant * 1000})
        return rows

    def meter_row(self) -> Json:
        meter = self.meter
        return {
            "me_id": self.number,
            "mis_id": self.point,
            "me_serial": meter and meter.serial,
            "me_desc": meter.id if meter else "Teplo(DS)",
            "me_typ_pzn": meter and meter.model,
            "met_id": None,
            "me_pot_id": self.type.id,
            "me_od": milliseconds(meter.installed if meter else None),
            "me_do": milliseconds(self.removed),
            "me_over": None,
            "me_alarm": 168,
            "me_fakt": meter is not None and meter.role == "main",
            "me_zapoc": meter is None or meter.role == "sub",
            "me_sdil": None,
            "me_extid": meter and meter.id,
            "me_plom": None,
        }

    def row_of_107(self) -> Json:
        return self._row() | {"poc_desc": None, "poc_servis": None}

    def row_of_45(self) -> Json:
        kind = POT_TYPES[self.type.kind]
        return self._row() | {"var_type": kind, "uni_id": None, "var_exceed": None}

    def _row(self) -> Json:
        meter, latest, scale = self.meter, self.latest() or {}, _scale(self.meter)
        return {
            "var_id": self.number,
            "me_id": self.number,
            "pot_id": scale.type.id,
            "var_lastvar": latest.get("value"),
            "var_lasttime": latest.get("timestamp"),
            "var_nasob": scale.factor,
            "var_q": scale.offset,
            "var_lastonly": False,
            "var_minint": None,
            "poc_typode": 2 if self.removed is None else 0,
            "poc_perioda": None,
            "poc_primary": True,
            "poc_serv": False,
            "poc_insaval": None,
            "poc_extid": meter and meter.id,
            "tds_id": None,
            **({"error": latest["error"]} if "error" in latest else {}),
        }


def _scale(meter: Meter | None) -> Scale:
    if meter is None:
        return Scale(DEGREE_DAYS, 1.0, 0.0, 1, 1)
    return _scale_of(meter.medium, meter.unit, meter.kind, meter.factor, meter.offset)


@lru_cache(maxsize=1024)
def _scale_of(medium: str, unit: str, kind: str, factor: Decimal, offset: Decimal) -> Scale:
    found, conversion = counter_type(medium, unit, kind)
    own = Fraction(factor if kind in ("counter", "interval") else 1)
    scale = own * conversion
    return Scale(found, float(own), float(Fraction(offset) * scale), *scale.as_integer_ratio())


def counters_in(view: BuildingView) -> Iterator[Counter]:
    shared = LatestValues(view)
    yield from (_of_meter(view, meter_id, shared) for meter_id in view.meters)
    for place_id in filter(view.has_degree_days, view.places):
        yield Counter(view, view.place_number(place_id), place_id, None, shared)


def find_counter(access: Access, number: int) -> Counter | None:
    with suppress(HttpError):
        return _of_meter(*access.numbered("meter", number))
    with suppress(HttpError):
        view, place_id = access.numbered("place", number)
        if view.has_degree_days(place_id):
            return Counter(view, number, place_id)
    return None


def _of_meter(view: BuildingView, meter_id: str, shared: LatestValues | None = None) -> Counter:
    *earlier, meter = view.meters[meter_id]
    while earlier and meter.start > time.time():
        meter = earlier.pop()
    return Counter(view, meter.number, meter.place, meter, shared)
