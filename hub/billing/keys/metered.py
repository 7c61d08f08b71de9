"""Keys that meters measure: a flat's units, with the credits for estimates that were too high."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from statistics import median_high

from hub.billing.keys.measure import Measure
from hub.billing.keys.meter_use import Ends, MeterRow, MeterUse, StayUse, device_use
from hub.billing.keys.stays import owner_of
from hub.metering.measurements import Measurements
from hub.model.bills import Credit, DeviceUse, Figure, Stay
from hub.model.display_names import key_name, unit_symbol
from hub.model.numbers import MILLION
from hub.model.periods import ONE_DAY, Period
from hub.model.rounding import rounded
from hub.model.text import Fact, Finding, Text
from hub.model.units import conversion

# A flat's use is doubted at this many times the median, among at least so many flats.
OUTSIZED_USE = 10
MIN_TO_COMPARE = 3


@dataclass(slots=True)
class FlatUse:
    """One flat's measure of one key, with what a bill keeps of it."""

    measure: Measure
    rows: list[MeterRow] = field(default_factory=list)
    ends: list[Ends] = field(default_factory=list)
    # Those from the period before, and those that are left for the next.
    brought: Sequence[Credit] = ()
    credits: list[Credit] = field(default_factory=list)
    # For the statements, each with its payer.
    figures: list[tuple[str, Figure]] = field(default_factory=list)


def add_meters(
    flat: FlatUse,
    source: Measurements,
    uses: Sequence[MeterUse],
    brought: Sequence[Credit],
    buyers: Mapping[str, str],
) -> None:
    """`brought` are the flat's credits from the period before. `buyers` take over sellers'."""
    measure, flat.brought = flat.measure, brought
    brought = [replace(one, payer=buyers.get(one.payer, one.payer)) for one in brought]
    for use in uses:
        flat.rows += use.rows
        flat.ends.append(use.ends)
        measure.findings += use.findings
        measure.unread_changes |= use.unread
        measure.sharing_opening |= use.sharing_opening
    for row in flat.rows:
        device = row.device(source)
        measure.devices.append((row.stay.payer, device))
        measure.steps[row.stay] += _meter_steps(source, row, device, measure.unit)
    stays = list(measure.amounts)
    for payer in dict.fromkeys([*(s.payer for s in stays), *(c.payer for c in brought)]):
        amounts = (c.amount * conversion(c.unit, measure.unit) for c in brought if c.payer == payer)
        if left := _credit(flat, payer, sum(amounts, Fraction(0))):
            _leave(flat, source, Credit(payer, stays[0].unit, measure.key, left, measure.unit))
    for row in flat.rows:
        for piece in row.pieces:
            measure.add(piece.stay, piece.billed * _scale(row, measure.unit))
            if piece.estimated:
                measure.estimated.add(piece.stay)


def _scale(row: MeterRow, unit: str) -> Fraction:
    return Fraction(row.meter.factor) * conversion(row.meter.unit, unit) * row.coefficient


def _credit(flat: FlatUse, payer: str, brought: Fraction) -> Fraction:
    """Set what a payer was billed too early against their use. Returns what is left of it."""
    measure = flat.measure
    rows = [row for row in flat.rows if row.stay.payer == payer and row.meter.kind == "counter"]
    pieces: list[tuple[StayUse, Fraction]] = [
        (piece, _scale(row, measure.unit)) for row in rows for piece in row.pieces
    ]
    left = brought - sum(piece.amount * scale for piece, scale in pieces if piece.amount < 0)
    for piece, scale in pieces:
        piece.billed = max(piece.amount, Fraction(0))
        if left and scale:
            taken = min(left, piece.billed * scale)
            piece.billed, left = piece.billed - taken / scale, left - taken
    credited = brought - left
    for row in rows:
        made_up = row.opening.excess - row.closing.excess if row.opening and row.closing else 0
        fell = max(-row.amount, Fraction(0)) + Fraction(max(made_up, 0), MILLION)
        credited += fell * _scale(row, measure.unit)
    unit, steps = unit_symbol(measure.unit), measure.steps[rows[-1].stay] if rows else []
    if brought:
        text = Text("credit from the last bill: − {amount} {unit}", amount=brought, unit=unit)
        steps.append(text)
    if left:
        text = Text(
            "use is never below zero, so {amount} {unit} of the credit are left over",
            amount=left,
            unit=unit,
        )
        steps.append(text)
    if credited > 0:
        label = Text("Credited, as an earlier estimate or reading was too high")
        flat.figures.append((payer, Figure(label, credited, measure.unit)))
    return left


def _leave(flat: FlatUse, source: Measurements, credit: Credit) -> None:
    """A credit waits for the payer's next bill, if there is to be one."""
    last = max(flat.measure.amounts, key=lambda stay: stay.days)
    after = Period(last.days.last + ONE_DAY, last.days.last + ONE_DAY)
    next_payers = [row.id for row, _ in source.site.occupancy(credit.flat, after)]
    if last.payer == credit.payer and (next_payers == [last.payer] or _is_empty(last, next_payers)):
        flat.credits.append(credit)
        label = Text("Left to be credited in your next bill")
        flat.figures.append((credit.payer, Figure(label, credit.amount, credit.unit)))
        return
    text = Text(
        "Payer {payer} was billed {amount} {unit} too much in flat {flat}, and has moved out before"
        " it could be credited.",
        payer=credit.payer,
        amount=credit.amount,
        unit=unit_symbol(credit.unit),
        flat=credit.flat,
    )
    flat.measure.findings.append(Finding("credit-unsettled", credit.flat, text, grave=True))


def _is_empty(stay: Stay, next_payers: list[str]) -> bool:
    return stay.payer == owner_of(stay.unit) and not next_payers


def while_in_use(whole: Measure, stays: Sequence[Stay]) -> Measure:
    """The part of a unit's measure for a service that it shares on only some days, by its use."""
    unit_id, payers = stays[0].unit, {stay.payer for stay in stays}
    text = Text(
        "Unit {unit} changes its use within the period, and pays by {key} for only some days."
        " Check that it was read on the day of the change.",
        unit=unit_id,
        key=key_name(whole.key),
    )
    return replace(
        whole,
        amounts={stay: whole.amounts[stay] for stay in stays},
        steps={
            stay: [
                *whole.steps[stay],
                Text(
                    "{first} to {last}, when the unit shares this service: {amount} {unit}",
                    first=stay.days.first,
                    last=stay.days.last,
                    amount=whole.amounts[stay],
                    unit=unit_symbol(whole.unit),
                ),
            ]
            for stay in stays
        },
        devices=[(payer, device) for payer, device in whole.devices if payer in payers],
        findings=[*whole.findings, Finding("use-changed", unit_id, text, grave=True)],
    )


def outsized_uses(measure: Measure) -> Iterator[Finding]:
    """A mistyped last or final reading has none after it to expose it, but the neighbours do."""
    uses: dict[str, Fraction] = defaultdict(Fraction)
    for stay, amount in measure.amounts.items():
        if amount:
            uses[stay.unit] += amount
    if len(uses) < MIN_TO_COMPARE:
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
            yield Finding("outsized-use", unit_id, text, grave=True)


def _meter_steps(
    source: Measurements, row: MeterRow, device: DeviceUse, unit: str
) -> Iterator[Text]:
    for end in (row.opening, row.closing):
        if end and end.divided_by:
            yield Text(
                "meter {meter} was not read at a change of payer, so the value {value} is an"
                " estimate: the use between two readings is divided by {scale}",
                meter=device.meter,
                value=end.reading.value,
                scale=end.divided_by,
            )
    yield from _division_steps(source, row) if row.division else _indicated_steps(device)
    if device.factor != 1 or device.coefficient != 1 or device.unit != unit:
        yield Text(
            "meter {meter}: {indicated} {own_unit} × factor {factor} × coefficient"
            " {coefficient} = {counted} {unit}",
            meter=device.meter,
            indicated=device.indicated,
            own_unit=unit_symbol(device.unit),
            factor=device.factor,
            coefficient=device.coefficient,
            counted=device.counted * conversion(device.unit, unit),
            unit=unit_symbol(unit),
        )


def _division_steps(source: Measurements, row: MeterRow) -> Iterator[Text]:
    """They quote no reading that bounds another payer's share."""
    meter, unit = row.meter.id, unit_symbol(row.meter.unit)
    for share in row.shares:
        if not share.weights:
            ends = share.opening, share.closing
            # What the dial does not show it counted before it restarted, or else it was stuck.
            is_estimate = not (row.meter.reset or row.meter.rollover)
            part = device_use(source, row.meter, row.days, share.amount, is_estimate, ends)
            yield from _indicated_steps(part)
            continue
        scale, own, whole = share.weights
        facts: dict[str, Fact] = {"meter": meter, "own": own, "whole": whole, "scale": scale}
        facts |= {"indicated": share.amount, "unit": unit}
        if row.division and len(row.division.segments) > 1:
            yield Text(
                "meter {meter} was not read at the change, so your part of its use between an"
                " earlier and a later reading is estimated: {own} / {whole} ({scale}) gives"
                " {indicated} {unit}",
                **facts,
            )
        else:
            yield Text(
                "meter {meter} was not read at the change, so your part of its use is estimated:"
                " {own} / {whole} ({scale}) gives {indicated} {unit}",
                **facts,
            )
    if not row.shares:
        yield Text(
            "meter {meter} was not read at the change, and no reading shows any use on your days",
            meter=meter,
        )
    elif len(row.shares) > 1:
        yield Text(
            "meter {meter}: its values add up to {indicated} {unit}",
            meter=meter,
            indicated=row.amount,
            unit=unit,
        )


def _indicated_steps(device: DeviceUse) -> Iterator[Text]:
    meter, indicated, unit = device.meter, device.indicated, unit_symbol(device.unit)
    first, last = device.first_value, device.last_value
    if first is None or last is None or device.first_time is None or device.last_time is None:
        yield Text(
            "meter {meter}: its values add up to {indicated} {unit}",
            meter=meter,
            indicated=indicated,
            unit=unit,
        )
        return
    yield Text(
        "meter {meter}: {last} on {last_time} − {first} on {first_time} = {rise} {unit}",
        meter=meter,
        last=last,
        last_time=device.last_time,
        first=first,
        first_time=device.first_time,
        rise=last - first,
        unit=unit,
    )
    carried = indicated - Fraction(last - first)
    if carried < 0:
        yield Text(
            "meter {meter}: − {credited} already billed by an estimate = {indicated} {unit}",
            meter=meter,
            credited=-carried,
            indicated=indicated,
            unit=unit,
        )
    elif carried:
        yield Text(
            "meter {meter}: + {carried} {why} = {indicated} {unit}",
            meter=meter,
            why=Text("that the dial does not show, by an estimate")
            if device.estimated
            else Text("counted before it restarted"),
            carried=carried,
            indicated=indicated,
            unit=unit,
        )
