"""Keys that meters and thermometers measure."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby, pairwise
from statistics import median_high

from hub.billing.keys.measure import Measure
from hub.metering.consumption import Presence
from hub.metering.degree_days import DegreeDays
from hub.metering.doubts import far_from, tolerance
from hub.metering.measurements import Measurements
from hub.metering.use import boundary_readings, indicated_use
from hub.model.bills import DeviceUse, Stay
from hub.model.meters import Meter
from hub.model.names import key_name, unit_symbol
from hub.model.numbers import rounded
from hub.model.periods import Period, local
from hub.model.text import Finding, Text
from hub.model.units import conversion

WEIGHTED_DEGREE_DAYS = "PDS"
# A flat's use is doubted at this many times the median, among at least so many flats.
OUTSIZED_USE = 10
FEWEST_TO_COMPARE = 3


@dataclass(frozen=True, slots=True)
class _Piece:
    """Days on which a meter has one payer and one coefficient."""

    stay: Stay
    days: Period
    coefficient: Fraction


def add_meter(
    measure: Measure, source: Measurements, presence: Presence, stays: Sequence[Stay]
) -> None:
    """Add a flat's meter to the measure, divided among the flat's stays."""
    meter, site = presence.meter, source.site
    zone = site.zone(meter.place)
    pieces = [
        _Piece(stay, days, _coefficient(source, meter, days))
        for stay in stays
        if (shared := stay.days.clipped(presence.days.first, presence.days.last))
        for days in site.row_spans(meter.place, shared)
        if meter.lives_in(days.start(zone), days.end(zone))
    ]
    if not pieces:
        return
    edges = [*(piece.days.start(zone) for piece in pieces), pieces[-1].days.end(zone)]
    use = indicated_use(source, meter, edges)
    measure.findings += use.findings
    _check_changes(measure, source, meter, pieces, tolerance(source.settings, edges[0], edges[-1]))
    scale = Fraction(meter.factor) * conversion(meter.unit, measure.unit)
    # One row on the statement for each payer, unless the coefficient changed.
    for (payer, coefficient), group in groupby(
        zip(pieces, use.amounts, use.estimated, strict=True),
        key=lambda row: (row[0].stay.payer, row[0].coefficient),
    ):
        rows = list(group)
        for piece, amount, estimated in rows:
            measure.add(piece.stay, amount * scale * coefficient)
            measure.estimated.update([piece.stay] if estimated else [])
        days = Period(rows[0][0].days.first, rows[-1][0].days.last)
        indicated = sum((amount for _, amount, _ in rows), Fraction(0))
        device = device_use(source, meter, days, indicated, coefficient, any(r[2] for r in rows))
        measure.devices.append((payer, device))
        measure.steps[rows[0][0].stay] += _meter_steps(device, measure.unit)


def outsized_uses(measure: Measure) -> Iterator[Finding]:
    """A mistyped last or final reading has none after it to expose it, but the neighbours do."""
    uses: dict[str, Fraction] = defaultdict(Fraction)
    for stay, amount in measure.amounts.items():
        if amount:
            uses[stay.unit] += amount
    if len(uses) < FEWEST_TO_COMPARE:
        return
    usual = median_high(uses.values())
    for unit_id, use in uses.items():
        if use > OUTSIZED_USE * usual:
            text = Text(
                "Flat {unit} shows {use} for {key}, over {times} times the usual {usual}. Check"
                " its readings.",
                unit=unit_id,
                use=rounded(use, 2),
                key=key_name(measure.key),
                times=OUTSIZED_USE,
                usual=rounded(usual, 2),
            )
            yield Finding("outsized-use", unit_id, text)


def _coefficient(source: Measurements, meter: Meter, days: Period) -> Fraction:
    place = source.site.place_near(meter.place, days.first)
    return place.coefficient if meter.medium == "hca" else Fraction(1)


def _check_changes(
    measure: Measure, source: Measurements, meter: Meter, pieces: list[_Piece], within: int
) -> None:
    if meter.kind != "counter":
        return
    zone = source.site.zone(meter.place)
    for before, after in pairwise(pieces):
        moved = before.stay.payer != after.stay.payer
        start = after.days.start(zone)
        read = boundary_readings(source, meter, start, start)
        if read and (moved or before.coefficient != after.coefficient):
            far = list(far_from(source.counter(meter), start, read[0].time, within))
            measure.findings += far
            measure.unread_changes.update([after.stay] if far and moved else [])


def device_use(
    source: Measurements,
    meter: Meter,
    days: Period,
    indicated: Fraction,
    coefficient: Fraction,
    estimated: bool,
) -> DeviceUse:
    zone = source.site.zone(meter.place)
    read = boundary_readings(source, meter, days.start(zone), days.end(zone))
    converted = indicated * Fraction(meter.factor)
    return DeviceUse(
        meter=meter.id,
        serial=meter.serial,
        model=meter.model,
        medium=meter.medium,
        place_name=source.site.place_near(meter.place, days.last).label,
        unit=meter.unit,
        days=days,
        first_time=local(read[0].time, zone) if read else None,
        first_value=read[0].value if read else None,
        last_time=local(read[1].time, zone) if read else None,
        last_value=read[1].value if read else None,
        indicated=indicated,
        factor=Fraction(meter.factor),
        converted=converted,
        coefficient=coefficient,
        counted=converted * coefficient,
        estimated=estimated,
    )


def _meter_steps(device: DeviceUse, unit: str) -> list[Text]:
    meter, indicated, own_unit = device.meter, device.indicated, unit_symbol(device.unit)
    first, last = device.first_value, device.last_value
    if first is None or last is None or device.first_time is None or device.last_time is None:
        steps = [
            Text(
                "meter {meter}: its values add up to {indicated} {unit}",
                meter=meter,
                indicated=indicated,
                unit=own_unit,
            )
        ]
    else:
        steps = [
            Text(
                "meter {meter}: {last} on {last_time} − {first} on {first_time} = {rise} {unit}",
                meter=meter,
                last=last,
                last_time=device.last_time,
                first=first,
                first_time=device.first_time,
                rise=last - first,
                unit=own_unit,
            )
        ]
        if carried := indicated - Fraction(last - first):
            why = Text("counted before it restarted")
            steps.append(
                Text(
                    "meter {meter}: + {carried} {why} = {indicated} {unit}",
                    meter=meter,
                    why=Text("that the dial does not show, by an estimate")
                    if device.estimated
                    else why,
                    carried=carried,
                    indicated=indicated,
                    unit=own_unit,
                )
            )
    if device.factor != 1 or device.coefficient != 1 or device.unit != unit:
        steps.append(
            Text(
                "meter {meter}: {indicated} {own_unit} × factor {factor} × coefficient"
                " {coefficient} = {counted} {unit}",
                meter=meter,
                indicated=indicated,
                own_unit=own_unit,
                factor=device.factor,
                coefficient=device.coefficient,
                counted=device.counted * conversion(device.unit, unit),
                unit=unit_symbol(unit),
            )
        )
    return steps


def add_rooms(measure: Measure, result: DegreeDays, unit_id: str, stays: Sequence[Stay]) -> None:
    """Add a flat's weighted degree-days to the measure. Every room's size must be known."""
    for weight in result.weights_of(unit_id):
        assert weight.total is not None and weight.volume is not None and weight.knp is not None
        room = result.rooms[weight.room.id]
        for stay in stays:
            if not (days := stay.days.clipped(weight.days.first, weight.days.last)):
                continue
            ds = result.ds(weight.room.id, days)
            guessed = (
                room.estimated is not None and room.estimated[days.within(result.period)].any()
            )
            step = Text(
                "{room}, {first} to {last}: {ds} degree-days × {volume} m³ × coefficient"
                " {coefficient} × Knp {knp} = {pds} PDS",
                room=weight.room.label,
                first=days.first,
                last=days.last,
                ds=ds,
                volume=weight.volume,
                coefficient=weight.room.coefficient,
                knp=weight.knp,
                pds=ds * weight.total,
            )
            measure.add(stay, ds * weight.total, step)
            measure.estimated.update([stay] if guessed else [])
            device = DeviceUse(
                meter=", ".join(room.sensors),
                serial=None,
                model=None,
                medium="degree_days",
                place_name=weight.room.label,
                unit="DS",
                days=days,
                first_time=None,
                first_value=None,
                last_time=None,
                last_value=None,
                indicated=ds,
                factor=weight.volume,
                converted=ds * weight.volume,
                coefficient=weight.room.coefficient * weight.knp,
                counted=ds * weight.total,
                estimated=bool(guessed),
            )
            measure.devices.append((stay.payer, device))
