"""The failed-meters and zero-consumption reports, and alarms as JSON."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal
from typing import Any

from hub.alarms.building import Building
from hub.alarms.titles import alarm_title
from hub.metering.consumption import is_summed
from hub.model.alarms import Alarm
from hub.model.language import Language
from hub.model.meters import Meter
from hub.model.periods import DAY, Period, local_time

# A meter has reported through a span if it has readings within this share of both its ends.
EDGE = 0.25


@dataclass(frozen=True, slots=True)
class FailedMeter:
    """A meter that missed its reporting interval."""

    # Both say which it is.
    building: str
    meter: Meter
    place_name: str
    # None if it has never reported.
    last: int | None
    # The gateway that heard it last.
    gateway: str | None

    def as_json(self) -> dict[str, Any]:
        """As the report's `--json` has it."""
        return _meter_json(self) | {"last_reading": local_time(self.last), "gateway": self.gateway}


@dataclass(frozen=True, slots=True)
class StillMeter:
    """A meter that reports, but has not moved."""

    # Both say which it is.
    building: str
    meter: Meter
    place_name: str
    last: int
    value: Decimal
    # Whether anybody lived in its flat on those days. None outside flats.
    occupied: bool | None

    def as_json(self) -> dict[str, Any]:
        """As the report's `--json` has it."""
        own = {"value": float(self.value), "unit": self.meter.unit, "occupied": self.occupied}
        return _meter_json(self) | {"last_reading": local_time(self.last)} | own


def failed_meters(building: Building) -> Iterator[FailedMeter]:
    building.read_ahead_for_pulses(building.meters.values())
    for meter in building.meters.values():
        if (pulse := building.pulse(meter)).is_stale(building.now):
            heard = building.store.devices.receptions(meter.device) if meter.device else []
            latest = max(heard, key=lambda by: by.last_heard, default=None)
            gateway = latest.reception.gateway if latest else None
            yield FailedMeter(*_described(building, meter), pulse.last, gateway)


def still_meters(building: Building, days: int) -> Iterator[StillMeter]:
    span = days * DAY
    first, period = building.now - span, Period(building.today - timedelta(days), building.today)
    summed = list(filter(is_summed, building.meters.values()))
    building.read_ahead(summed, first)
    for meter in summed:
        times, totals = building.totals(meter, first)
        if len(times) < 2 or totals[-1] != totals[0]:
            continue
        if max(times[0] - first, building.now - times[-1]) <= EDGE * span:
            flat, last = building.flat_of(meter), int(times[-1])
            occupied = None if flat is None else building.days_lived_in(flat, period) > 0
            value = building.readings(meter, last, last).reading(0).value
            yield StillMeter(*_described(building, meter), last, value, occupied)


def _described(building: Building, meter: Meter) -> tuple[str, Meter, str]:
    place = building.site.place_near(meter.place, building.today)
    return building.id, replace(meter, key=None), place.label


def _meter_json(row: FailedMeter | StillMeter) -> dict[str, Any]:
    meter = row.meter
    where = {"building": row.building, "place": meter.place, "place_name": row.place_name}
    return {"meter": meter.id, "medium": meter.medium, "serial": meter.serial} | where


def alarm_json(alarm: Alarm, language: Language) -> dict[str, Any]:
    names = "number state kind severity subject detail customer building place meter"
    times = ("since", "opened", "acknowledged", "closed")
    return {
        **{name: getattr(alarm, name) for name in names.split()},
        "title": language.say(alarm_title(alarm)),
        "message": language.say(alarm.text),
        **{name: local_time(getattr(alarm, name)) for name in times},
        "acknowledged_by": alarm.acknowledged_by,
    }
