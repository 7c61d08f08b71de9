"""Keys that meters measure."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby, pairwise
from statistics import median_high

from hub.billing.keys.measure import Measure
from hub.metering.consumption import Presence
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

# A flat's use is doubted at this many times the median, among at least so many flats.
OUTSIZED_USE = 10
FEWEST_TO_COMPARE = 3


@dataclass(frozen=True, slots=True)
class _Piece:
    """Days on which a meter has one payer and one coefficient."""

    stay: Stay
    days: Period
    coefficient: Fraction

    @property
    def billed_as(self) -> tuple[str, Fraction]:
        return self.stay.payer, self.coefficient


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
    rows = zip(pieces, use.amounts, use.estimated, strict=True)
    for (payer, coefficient), group in groupby(rows, lambda row: row[0].billed_as):
        own, amounts, estimates = zip(*group, strict=True)
        for piece, amount, estimated in zip(own, amounts, estimates, strict=True):
            measure.add(piece.stay, amount * scale * coefficient)
            if estimated:
                measure.estimated.add(piece.stay)
        days = Period(own[0].days.first, own[-1].days.last)
        indicated = sum(amounts, Fraction(0))
        device = device_use(source, Presence(meter, days), indicated, coefficient, any(estimates))
        measure.devices.append((payer, device))
        measure.steps[own[0].stay] += _meter_steps(device, measure.unit)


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
            if far and moved:
                measure.unread_changes.add(after.stay)


def device_use(
    source: Measurements,
    presence: Presence,
    indicated: Fraction,
    coefficient: Fraction,
    estimated: bool,
) -> DeviceUse:
    meter, days = presence.meter, presence.days
    zone = source.site.zone(meter.place)
    read = boundary_readings(source, meter, *presence.span(zone))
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
            if device.estimated:
                why = Text("that the dial does not show, by an estimate")
            steps.append(
                Text(
                    "meter {meter}: + {carried} {why} = {indicated} {unit}",
                    meter=meter,
                    why=why,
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
