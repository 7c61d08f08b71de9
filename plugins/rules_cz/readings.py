"""The units that consumption components go by, after the decree's adjustments."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date, datetime
from fractions import Fraction

from hub import Basis, Charge, Measure, OptionError, Period, Stay, Text

from .areas import Areas
from .law import ONE_DAY
from .options import CommonOptions, setting
from .recipients import ZERO, Standing, total
from .warnings import warn

# Findings after which a meter's figure for some days cannot be relied on.
UNREAD = {"no-meter", "meter-gap", "no-readings", "far-from-boundary", "unread-move"}
WEATHER_GAPS = {"outdoor-silent", "heating-days-unknown"}
GAPS = {*UNREAD, *WEATHER_GAPS, "sensor-silent"}


def measured_flats(
    basis: Basis,
    standing: Mapping[str, Standing],
    options: CommonOptions,
    heat_scale: Callable[[str, Period], tuple[Text, Callable[[Period], Fraction]]] | None = None,
) -> Basis:
    measured = basis.without(unit for unit in basis.flats if standing[unit] != "measured")
    return measured.with_reading_policy(
        heat_scale=heat_scale,
        divide_moves=options.unread_change == "estimate",
        resumed=options.resumed,
    )


def warn_of_other_key(charge: Charge, key: str) -> None:
    """Warn that a column of places is used as readings. It may hold those that another firm took.

    A column of places may hold readings that another firm took.
    """
    text = Text(
        "The key '{key}' is used as the corrected readings. If it is not, this method needs the"
        " consent of all (Act, § 6(1)).",
        key=key,
    )
    warn(charge, "cz-other-key", text)


def refuse_unmetered(readings: Measure) -> None:
    """Refuse a flat without a device: whether it is penalised is for a person to decide."""
    if readings.unmetered:
        cause = Text(
            "these flats have no meter for '{key}': {flats}. Name each in `refused`, `unfitted`,"
            " `disconnected` or `exclude`, leave its kind out of `uses`, or add its meter",
            key=readings.key,
            flats=", ".join(sorted(readings.unmetered)),
        )
        raise OptionError("refused", cause)


def note_unread_changes(
    options: CommonOptions, readings: Measure, areas: Areas, notes: list[Text]
) -> None:
    """Note where payers with no reading between them share what the flat used, § 5(6)."""
    if not readings.unread_changes:
        return
    if options.unread_change == "last_reading":
        choice = Text("A change of payer without a reading goes by the last reading before it.")
        notes.append(choice)
        return
    choice = Text("A change of payer without a reading is estimated under § 5(6).")
    notes.append(choice)
    for unit_id in dict.fromkeys(stay.unit for stay in readings.amounts):
        stays = [stay for stay in readings.amounts if stay.unit == unit_id]
        if readings.unread_changes.intersection(stays):
            whole = total(readings.amounts[stay] for stay in stays)
            for stay in readings.estimated.intersection(stays):
                areas.note(stay, Text("The whole flat's use, of which yours is estimated"), whole)


def deduct_resumed(
    charge: Charge, options: CommonOptions, readings: Measure, areas: Areas, notes: list[Text]
) -> None:
    """Deduct what a flat used while penalised, so it is not paid twice, § 3(8) and § 4(6)."""
    basis = charge.basis
    others = [s for s in readings.amounts if s.unit not in options.resumed]
    for unit_id, given in options.resumed.items():
        if basis.flats_at([unit_id], "resumed") != {unit_id}:
            cause = Text(
                "{resumed} is by flat, and '{id}' is not one",
                resumed=setting("resumed"),
                id=unit_id,
            )
            raise OptionError("resumed", cause)
        if not (stays := [stay for stay in readings.amounts if stay.unit == unit_id]):
            continue
        if given == "current_period":
            average = _per_metre(others, readings.amounts, areas.measure)
        elif given == "unread_period":
            average = _unread_average(basis, unit_id, others, readings, areas.measure)
        else:
            average = Fraction(given)
        area = total(areas.measure.amounts[stay] for stay in stays)
        # The old use sits in the first reading after the gap, so it comes off in order of time.
        due = average * area
        for sharing in _between_readings(stays, readings.sharing_opening):
            held = total(readings.amounts[stay] for stay in sharing)
            share = min(due, held) / held if held else ZERO
            for stay in sharing:
                if taken := share * (before := readings.amounts[stay]):
                    step = _deduction(average, area, before, taken, is_shared=len(sharing) > 1)
                    readings.add(stay, -taken, step)
                    readings.estimated.add(stay)
                    areas.note(stay, Text("Deducted for the time without readings"), taken)
                    due -= taken
        notes.append(
            Text("Where reading resumed, the average use for the unread time is deducted.")
        )


def _between_readings(stays: list[Stay], unread: set[Stay]) -> list[list[Stay]]:
    """The stays in order, together where one figure was divided between them."""
    groups: list[list[Stay]] = []
    for stay in stays:
        if groups and stay in unread:
            groups[-1].append(stay)
        else:
            groups.append([stay])
    return groups


def _deduction(
    average: Fraction, area: Fraction, before: Fraction, taken: Fraction, *, is_shared: bool
) -> Text:
    facts = {"average": average, "area": area, "before": before, "taken": taken}
    if is_shared:
        return Text(
            "reading resumed: the average {average} per m² × {area} m² is deducted, and divided"
            " like the use: {before} − {taken} = {after}",
            after=before - taken,
            **facts,
        )
    return Text(
        "reading resumed: the average {average} per m² × {area} m² is deducted, as far"
        " as there are units: {before} − {taken} = {after}",
        after=before - taken,
        **facts,
    )


def _per_metre(stays: list[Stay], units: Mapping[Stay, Fraction], areas: Measure) -> Fraction:
    if not (area := total(areas.amounts[stay] for stay in stays)):
        raise OptionError("resumed", Text("no other flat gives an average; write it as a number"))
    return total(units[stay] for stay in stays) / area


def _opening_days(basis: Basis, unit_id: str, readings: Measure) -> Iterator[date]:
    """The days of the readings that a flat's rows open on."""
    payers, zone = {stay.payer for stay in basis.flats[unit_id]}, basis.site.zone(unit_id)
    start = basis.period.start(zone)
    meters = {m.id: m for m in basis.site.meters_below(unit_id, basis.period.first)}
    for payer, device in readings.devices:
        if payer not in payers or not (meter := meters.get(device.meter)):
            continue
        if device.first_time:
            yield device.first_time.date()
        elif meter.kind == "counter" and not meter.reset and meter.lives_in(start, start + 1):
            # A newcomer's row leaves out the reading from before her time.
            times = basis.source.counter(meter).accepted.between(meter.start, start).times
            yield from (datetime.fromtimestamp(int(time), zone).date() for time in times[-1:])


def _unread_average(
    basis: Basis, unit_id: str, others: list[Stay], readings: Measure, areas: Measure
) -> Fraction:
    read = list(_opening_days(basis, unit_id, readings))
    if not read or min(read) >= basis.period.first - ONE_DAY:
        cause = Text(
            "flat {id} was read when the period began, so there is nothing to deduct", id=unit_id
        )
        raise OptionError("resumed", cause)
    before = basis.over(Period(min(read), basis.period.first - ONE_DAY))
    used = ZERO
    known: list[Stay] = []
    for other in dict.fromkeys(stay.unit for stay in others):
        then = before.within(other).measure(readings.key)
        if then.amounts and not any(finding.code in GAPS for finding in then.findings):
            used += then.total
            known += [stay for stay in others if stay.unit == other]
    if not (area := total(areas.amounts[stay] for stay in known)):
        cause = Text(
            "no other flat has readings from {day}, when flat {id} was last read; write the"
            " average per m2 as a number",
            day=min(read),
            id=unit_id,
        )
        raise OptionError("resumed", cause)
    return used / area
