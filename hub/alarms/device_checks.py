"""Sensors' limits, the outdoor backup, and meters' own flags."""

from dataclasses import replace

from hub.alarms import sensors
from hub.alarms.building import Building
from hub.alarms.reporting_interval import ReportingState
from hub.alarms.thresholds import Limits
from hub.alarms.verdicts import Verdicts, moment, of_building, of_meter
from hub.metering.bounds import value_bounds
from hub.model.alarms import Alarm, Severity, Threshold
from hub.model.display_names import unit_symbol
from hub.model.meters import Meter
from hub.model.numbers import to_millionths
from hub.model.periods import DAY, HOUR
from hub.model.text import Text

# These come and go by themselves, or only go with another.
PASSING_FLAGS = {"clock", "temporary_error", "busy"}
CRITICAL_FLAGS = {"leak", "burst", "smoke", "freezing"}
# A value older than this tells nothing of the present.
STALE_VALUE = 7 * DAY

_FLAGS = {
    "leak": Text("it reports a leak."),
    "burst": Text("it reports a burst pipe."),
    "tamper": Text("it reports tampering."),
    "battery": Text("it reports a low battery."),
    "backflow": Text("it reports water flowing backwards."),
    "dry": Text("it reports an empty pipe."),
    "freezing": Text("it reports frost."),
    "high_flow": Text("it reports a very high flow."),
    "blocked": Text("it reports that it is blocked."),
    "submerged": Text("it reports that it is under water."),
    "smoke": Text("it reports smoke."),
    "wrong_clock": Text("its clock is weeks off, so its values for earlier dates are left out."),
    "permanent_error": Text("it reports a lasting fault."),
}


def check_limits(building: Building, verdicts: Verdicts, limits: Limits) -> None:
    due: list[tuple[Meter, Threshold]] = []
    for meter in building.meters.values():
        if (own := limits.of(meter, building.id)) is None:
            verdicts.clear(_limit_kind(meter), meter.id)
        elif _is_due(building, verdicts, meter):
            due.append((meter, own))
    longest = max((own.minutes for _, own in due), default=0) * 60
    building.read_ahead((meter for meter, _ in due), building.now - longest - 2 * DAY)
    for meter, own in due:
        _check_limit(building, verdicts, meter, own)


def _limit_kind(meter: Meter) -> str:
    return "contact" if meter.kind == "binary" else "threshold"


def _is_due(building: Building, verdicts: Verdicts, meter: Meter) -> bool:
    """Whether a look at its readings could change anything."""
    if not (last := building.last(meter)):
        return False
    if (_limit_kind(meter), meter.id, "") in verdicts.known:
        return True
    may_have_news = meter.id in building.fresh or building.is_daily or meter.kind == "binary"
    return may_have_news and building.now - last <= STALE_VALUE


def _check_limit(building: Building, verdicts: Verdicts, meter: Meter, limits: Threshold) -> None:
    now, last, kind = building.now, building.last(meter) or 0, _limit_kind(meter)
    known = verdicts.known.get((kind, meter.id, ""))
    after = max(building.fresh.get(meter.id) or last, now - DAY)
    readings = building.readings(meter, min(after, last) - limits.minutes * 60 - DAY)
    readings = value_bounds(building.site, meter).judged(readings).accepted()
    if not len(readings):
        return
    offset = to_millionths(meter.offset) if meter.kind == "gauge" else 0
    readings = replace(readings, values=readings.values + offset)
    # A contact tells of each change, so its state holds. A gauge's last value may be a stray one.
    found = sensors.breach(readings, limits, after, now if kind == "contact" else last)
    if found and known:
        verdicts.find(replace(known, closes=None))
    elif found:
        what = _breach_text(building, meter, limits, found)
        severity: Severity = "critical" if kind == "contact" else "warning"
        verdicts.find(of_meter(building, meter, kind, found.since, what, severity))
    elif sensors.is_within(int(readings.values[-1]), limits):
        verdicts.clear(kind, meter.id)
    elif known:
        verdicts.find(replace(known, closes=None))


def _breach_text(
    building: Building, meter: Meter, limits: Threshold, found: sensors.Breach
) -> Text:
    time = moment(building, found.since)
    if meter.kind == "binary":
        return Text("the contact tripped on {time}.", time=time)
    limit = (limits.high if found.too_high else limits.low) or 0
    value, unit = found.value.normalize(), unit_symbol(meter.unit)
    side = Text("above the limit") if found.too_high else Text("below the limit")
    return Text(
        "{value} {unit} is {side} of {limit} {unit}, from {time}.",
        value=value,
        unit=unit,
        side=side,
        limit=limit,
        time=time,
    )


def flag_alarm(building: Building, device: str, flag: str, since: int) -> Alarm | None:
    """A device gets one alarm for a flag, on the first of its meters."""
    meter = next((m for m in building.meters.values() if m.device == device), None)
    if meter is None or flag in PASSING_FLAGS:
        return None
    what = _FLAGS.get(flag) or Text("it reports '{flag}'.", flag=flag)
    alarm = replace(of_meter(building, meter, "flag", since, what), detail=flag)
    return replace(alarm, severity="critical") if flag in CRITICAL_FLAGS else alarm


def check_flags(building: Building, verdicts: Verdicts) -> None:
    for meter in building.meters.values():
        for flag in filter(None, (building.latest[meter.number].flags or "").split(",")):
            if alarm := flag_alarm(building, meter.device or "", flag, building.now):
                verdicts.find(alarm)
    for key in verdicts.known:
        if key[0] == "flag":
            verdicts.clear(*key)


def check_closings(building: Building, verdicts: Verdicts) -> None:
    """Two different closing values are an alarm until a person has set that reading."""
    meters = {m.number: m for m in building.meters.values() if m.reset and m.device}
    for note in building.store.notes.of_meters(meters):
        if note.code == "closing-conflict" and note.text and not note.answered:
            alarm = of_meter(
                building, meters[note.meter], "closing_conflict", note.made_at, note.text
            )
            verdicts.find(replace(alarm, text=note.text, detail=str(note.first)))
    for key in verdicts.known:
        if key[0] == "closing_conflict":
            verdicts.clear(*key)


def check_outdoor(building: Building, verdicts: Verdicts, max_age_hours: float) -> None:
    place = building.site.place_near(building.id, building.today)
    primary, backup = place.outdoor or "", place.outdoor_backup or ""
    pulse = _pulse_of(building, primary) if primary and backup else None
    is_silent = pulse is not None and pulse.is_stale(building.now)
    # The backup may hang on another building, so it is looked up only when it matters.
    spare = _pulse_of(building, backup) if is_silent else None
    if pulse is None or spare is None:
        verdicts.clear("outdoor_backup", building.id)
    elif spare.last and spare.last > (pulse.last or 0) + max_age_hours * HOUR:
        text = Text(
            "The outdoor sensor {primary} is silent, so degree-days rest on {backup}.",
            primary=primary,
            backup=backup,
        )
        verdicts.find(of_building(building, "outdoor_backup", pulse.since, text))


def _pulse_of(building: Building, sensor: str) -> ReportingState | None:
    """None for a sensor that is not in place now, on this building or another."""
    if sensor not in building.site.meters:
        for home in building.store.sites.buildings_with(building.customer_number, "meter", sensor):
            building = Building(building.store, building.customer, home, building.now)
    return building.pulse(building.meters[sensor]) if sensor in building.meters else None
