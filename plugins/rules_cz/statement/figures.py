"""The figures that § 6 wants on a statement: its items a to g, and p."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import TypeAlias

from hub import DeviceUse, Figure, Measure, Part, Stay, Text, conversion, rounded

from ..areas import Areas
from ..components import Split
from ..limits.bounds import Limits
from ..options import HotWaterOptions
from ..recipients import ZERO, total
from ..warnings import lacks

Figures: TypeAlias = tuple[tuple[Figure, ...], dict[str, tuple[Figure, ...]]]


def heating_figures(
    split: Split,
    areas: Areas,
    limits: Limits | None,
    parts: Sequence[Part],
) -> Figures:
    currency, area = split.charge.currency, split.areas.total
    per_metre = f"{currency}/m2"
    unit = list(_components(split, parts))
    energy = list(_supplied(split, "GJ"))
    unit += _priced(split, Text("Heat supplied"), energy)
    unit += [Figure(Text("Heat per m²"), amount / area, f"{name}/m2") for name, amount in energy]
    unit += _measured(split, split.charge.basis.stays, split.readings.devices)
    unit.append(Figure(Text("Average cost"), split.cost / area, per_metre))
    if limits:
        if limits.average != split.cost / area:
            unit.append(Figure(Text("Average behind the limits"), limits.average, per_metre))
        low, high = split.law.limits
        unit.append(Figure(Text("Lower limit, {percent} %", percent=low), limits.lower, per_metre))
        unit.append(Figure(Text("Upper limit, {percent} %", percent=high), limits.upper, per_metre))
    payers = {}
    for payer, stays, devices in _payers(split):
        own_area = total(split.areas.amounts[stay] for stay in stays)
        paid = total(part.lines[payer].exact for part in parts)
        own = [*_share(split, paid), *_measured(split, stays, devices), *_noted(areas, stays)]
        if own_area:
            own.append(Figure(Text("Your cost per m²"), paid / own_area, per_metre))
        if split.law.full_statement:
            label = Text("Reference recipient: the average cost for your area")
            own.append(Figure(label, split.cost / area * own_area, currency))
        payers[payer] = tuple(own)
    return tuple(unit), payers


def hot_water_figures(
    split: Split, areas: Areas, parts: Sequence[Part], options: HotWaterOptions
) -> Figures:
    readings, everyone = split.readings, split.charge.basis.stays
    label = Text("Heat supplied") if split.percent else Text("Water supplied")
    unit = list(_components(split, parts))
    unit += _priced(split, label, list(_supplied(split, "GJ" if split.percent else "m3")))
    unit += [*_measured(split, everyone, readings.devices), *_persons(split, everyone)]
    common = Text("Of which in common rooms")
    if options.common_rooms:
        unit.append(Figure(common, total(map(Fraction, options.common_rooms.values())), "m3"))
    if (
        split.law.full_statement
        and split.percent
        and readings.key == "hot_water"
        and readings.amounts
    ):
        average = readings.total / len({stay.unit for stay in readings.amounts})
        label = Text("Reference recipient: the average use of a flat")
        unit.append(Figure(label, rounded(average, 3), readings.unit))
    payers = {}
    for payer, stays, devices in _payers(split):
        own = [*_share(split, total(part.lines[payer].exact for part in parts))]
        own += _measured(split, stays, devices)
        if payer in options.common_rooms:
            own.append(Figure(common, options.common_rooms[payer], "m3"))
        payers[payer] = (*own, *_persons(split, stays), *_noted(areas, stays))
    return tuple(unit), payers


def _payers(split: Split) -> Iterator[tuple[str, list[Stay], list[tuple[str, DeviceUse]]]]:
    stays: dict[str, list[Stay]] = {}
    devices: dict[str, list[tuple[str, DeviceUse]]] = {}
    for stay in split.charge.basis.stays:
        stays.setdefault(stay.payer, []).append(stay)
    for used in split.readings.devices:
        devices.setdefault(used[0], []).append(used)
    return ((payer, own, devices.get(payer, [])) for payer, own in stays.items())


def _components(split: Split, parts: Sequence[Part]) -> Iterator[Figure]:
    """The components' figures.

    The table of costs shows them already, unless they were split again.
    """
    currency, percent = split.charge.currency, split.percent
    if percent and parts[0].cost != split.basic:
        yield Figure(Text("basic component {percent} %", percent=percent), split.basic, currency)
        label = Text("consumption component {percent} %", percent=100 - percent)
        yield Figure(label, split.consumption, currency)


def _share(split: Split, paid: Fraction) -> Iterator[Figure]:
    if split.cost:
        yield Figure(Text("Your share of the cost"), rounded(100 * paid / split.cost, 4), "%")


def _supplied(split: Split, unit: str) -> Iterator[tuple[str, Fraction]]:
    """The invoiced quantity in each unit that the decree asks for."""
    charge = split.charge
    try:
        factor = conversion(charge.unit or "", unit)
    except ValueError:
        factor = None
    if charge.quantity is None or factor is None:
        lacks(charge, Text("`quantity` and `unit`, in {unit} (§ 6 a, b)", unit=unit))
        return
    yield unit, Fraction(charge.quantity) * factor
    if unit == "GJ" and split.law.shows_mwh:
        yield "MWh", Fraction(charge.quantity) * factor * conversion("GJ", "MWh")


def _priced(split: Split, label: Text, supplied: list[tuple[str, Fraction]]) -> Iterator[Figure]:
    yield from (Figure(label, quantity, unit) for unit, quantity in supplied)
    for unit, quantity in supplied:
        if quantity:
            price = split.cost / quantity
            yield Figure(Text("Unit price"), price, f"{split.charge.currency}/{unit}")


def _measured(
    split: Split, stays: Sequence[Stay], devices: Sequence[tuple[str, DeviceUse]]
) -> Iterator[Figure]:
    readings, period = split.readings, split.charge.basis.period
    part_time = sum(len(s.days) for s in stays) < len(period)
    # The water itself has no use for areas, but for penalties and averages.
    wanted = split.percent or split.having("refused", "unfitted")
    if wanted and all(stay.area is not None for stay in stays):
        floor = total(Fraction(stay.area or 0) * len(stay.days) for stay in stays) / len(period)
        yield Figure(_for_days(Text("Floor area"), part_time), floor, "m2")
    if split.areas.key == "chargeable_area":
        yield Figure(_for_days(Text("Chargeable area"), part_time), _sum(split.areas, stays), "m2")
    if not devices:
        return
    counted = _sum(readings, stays)
    if readings.key == "hot_water":
        yield Figure(Text("Hot water used"), counted, readings.unit)
        return
    raw, unit = raw_units(readings, (device for _, device in devices))
    yield Figure(Text("Readings before correction"), raw, unit)
    yield Figure(Text("Readings after correction"), counted, readings.unit)


def _for_days(label: Text, part_time: bool) -> Text:
    return Text("{name} × your part of the period", name=label) if part_time else label


def raw_units(readings: Measure, devices: Iterable[DeviceUse]) -> tuple[Fraction, str]:
    if readings.key == "degree_days":
        return total(device.indicated for device in devices), "DS"
    return total(d.indicated * conversion(d.unit, readings.unit) for d in devices), readings.unit


def _sum(measure: Measure, stays: Iterable[Stay]) -> Fraction:
    return total(measure.amounts.get(stay, ZERO) for stay in stays)


def _persons(split: Split, stays: Sequence[Stay]) -> Iterator[Figure]:
    if split.percent and all(stay.persons is not None for stay in stays):
        days = total(Fraction(stay.persons or 0) * len(stay.days) for stay in stays)
        mean = rounded(days / len(split.charge.basis.period), 2)
        yield Figure(Text("Average number of persons"), mean)


def _noted(areas: Areas, stays: Iterable[Stay]) -> list[Figure]:
    return list(dict.fromkeys(figure for stay in stays for figure in areas.figures.get(stay, [])))
