"""The hub's meters and degree-days as CEM's meters, each of which has one counter.

The hub numbers places and meters from one sequence. A meter's number is its `me_id` and `var_id`,
and a place's is those of its degree-days. Installation points add a multiple of SPAN to one.
"""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

from hub import Access, BuildingView, HttpError, Meter

from .counter_types import DEGREE_DAYS, POT_TYPES, CounterType, Json, counter_type

SPAN = 1 << 24
# The last multiple that fits a signed 32-bit integer. Lower ones count a meter's moves.
_DEGREE_DAY_POINTS = 127
MILLION = 10**6


def milliseconds(instant: int | None) -> int | None:
    return None if instant is None else instant * 1000


@dataclass(frozen=True, slots=True)
class Counter:
    """A meter where the user last sees it, or with no `meter` a place's degree-days."""

    view: BuildingView
    number: int
    place: str
    meter: Meter | None = None

    @property
    def type(self) -> CounterType:
        meter = self.meter
        return counter_type(meter.medium, meter.unit, meter.kind)[0] if meter else DEGREE_DAYS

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
        if self.meter is None:
            days = self.view.daily_degree_days(self.place).accepted()
            found = days.reading(-1) if len(days) else None
        else:
            found = self.view.latest(self.meter.id)
            if gap := self.view.damaged_latest.get(self.meter.id):
                return {"value": None, "timestamp": None, "error": str(gap.finding.text)}
        return self._rows([found.time], [int(found.value * MILLION)])[0] if found else None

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
        scales = [(meter.start, *_scale(meter).as_integer_ratio()) for meter in placements]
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
        meter, latest = self.meter, self.latest() or {}
        return {
            "var_id": self.number,
            "me_id": self.number,
            "pot_id": self.type.id,
            "var_lastvar": latest.get("value"),
            "var_lasttime": latest.get("timestamp"),
            "var_nasob": float(_factor(meter)) if meter else 1.0,
            "var_q": float(Fraction(meter.offset) * _scale(meter)) if meter else 0.0,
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


def _factor(meter: Meter) -> Fraction:
    return Fraction(meter.factor if meter.kind in ("counter", "interval") else 1)


def _scale(meter: Meter) -> Fraction:
    return _factor(meter) * counter_type(meter.medium, meter.unit, meter.kind)[1]


def counters_in(view: BuildingView) -> Iterator[Counter]:
    yield from (_of_meter(view, meter_id) for meter_id in view.meters)
    for place_id in filter(view.has_degree_days, view.places):
        yield Counter(view, view.place_number(place_id), place_id)


def find_counter(access: Access, number: int) -> Counter | None:
    with suppress(HttpError):
        return _of_meter(*access.numbered("meter", number))
    with suppress(HttpError):
        view, place_id = access.numbered("place", number)
        if view.has_degree_days(place_id):
            return Counter(view, number, place_id)
    return None


def _of_meter(view: BuildingView, meter_id: str) -> Counter:
    *earlier, meter = view.meters[meter_id]
    while earlier and meter.start > time.time():
        meter = earlier.pop()
    return Counter(view, meter.number, meter.place, meter)
