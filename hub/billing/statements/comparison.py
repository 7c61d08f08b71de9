"""Each payer's metered use against the house's average."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from hub.billing.checks.meters import meters_behind
from hub.billing.keys.rooms import WEIGHTED_DEGREE_DAYS
from hub.metering.boundaries import MAX_DISTANCE_DAYS
from hub.metering.moves import flat_of
from hub.model.bills import Bill, DeviceUse, PayerBill, Stay
from hub.model.display_names import unit_symbol
from hub.model.periods import ONE_DAY, local
from hub.model.rounding import rounded
from hub.model.site import Site
from hub.model.text import Text
from hub.model.units import WATER, conversion

_HEATING = ("hca", "heat", "degree_days")


def with_comparisons(site: Site, bill: Bill) -> Bill:
    """The average is that of the measured flats, so a penalty or a substitute does not move it."""
    devices: dict[str, dict[str, list[DeviceUse]]] = {}
    unread = _unread_flats(site, bill)
    for payer in bill.payers:
        for device in payer.devices:
            if all((stay.unit, device.medium) not in unread for stay in payer.stays):
                devices.setdefault(device.medium, {}).setdefault(payer.id, []).append(device)
    found = {medium: _compared(site, bill, medium, own) for medium, own in devices.items()}
    payers = (
        replace(p, comparisons={medium: own[p.id] for medium, own in found.items() if p.id in own})
        for p in bill.payers
    )
    return replace(bill, payers=tuple(payers))


def _unread_flats(site: Site, bill: Bill) -> set[tuple[str | None, str]]:
    """Each with a medium whose use is that of another time, as when its reading has resumed."""
    found = set()
    ends = (
        (bill.brought_forward, bill.period.first),
        (bill.carried_forward, bill.period.last + ONE_DAY),
    )
    for carryover, day in ends:
        for reading in carryover.readings:
            for meter in site.meters[reading.meter]:
                read_on = local(reading.time, site.zone(meter.place)).date()
                is_far = abs((read_on - day).days) > MAX_DISTANCE_DAYS
                if is_far and meter.start <= reading.time <= meter.end:
                    found.add((flat_of(site, meter), meter.medium))
    return found


def _compared(
    site: Site, bill: Bill, medium: str, devices: Mapping[str, Sequence[DeviceUse]]
) -> dict[str, Text]:
    payers = [_where_measured(site, p, devices[p.id]) for p in bill.payers if p.id in devices]
    if len({stay.unit for payer in payers for stay in payer.stays}) < 2:
        return {}
    unit = devices[payers[0].id][0].unit
    try:
        uses = {
            payer: sum((_counted(device, unit) for device in own), Fraction(0))
            for payer, own in devices.items()
        }
    except ValueError:
        return {}
    per, sizes = _sizes(bill, medium, payers)
    if sum(uses.values()) <= 0 or not any(sizes.values()):
        return {}
    average = Fraction(sum(uses.values())) / sum(sizes.values())
    # A room indicates degree-days, and counts them weighted.
    unit = WEIGHTED_DEGREE_DAYS if medium == "degree_days" else unit
    found = {}
    for payer in payers:
        part_time = sum(len(stay.days) for stay in payer.stays) < len(bill.period)
        # A part of the year cannot be scaled up where it follows the seasons, or was not read.
        unfair = medium in (*_HEATING, "gas") or any(use.estimated for use in devices[payer.id])
        if sizes[payer.id] and uses[payer.id] >= 0 and not (part_time and unfair):
            basis = Text("{per}, scaled to the whole period", per=per) if part_time else per
            found[payer.id] = _sentence(uses[payer.id] / sizes[payer.id], average, unit, basis)
    return found


def _where_measured(site: Site, payer: PayerBill, devices: Sequence[DeviceUse]) -> PayerBill:
    """Of a joint statement only the units with these devices: a garage does not thin out heat."""
    if not payer.unit_shares:
        return payer
    measured = {flat_of(site, meter) for meter, _ in meters_behind(site, devices)}
    return replace(payer, stays=tuple(stay for stay in payer.stays if stay.unit in measured))


def _counted(device: DeviceUse, unit: str) -> Fraction:
    return device.counted if device.unit == unit else device.counted * conversion(device.unit, unit)


def _sizes(
    bill: Bill, medium: str, payers: Sequence[PayerBill]
) -> tuple[Text, dict[str, Fraction]]:
    """What use is set against, weighted by each payer's days."""

    def weighted(size: Callable[[Stay], Decimal | int | None]) -> dict[str, Fraction]:
        return {
            p.id: sum((Fraction(size(s) or 0) * len(s.days) for s in p.stays), Fraction(0))
            / len(bill.period)
            for p in payers
        }

    stays = [stay for payer in payers for stay in payer.stays]
    if medium in _HEATING and all(stay.area for stay in stays):
        return Text("per m²"), weighted(lambda stay: stay.chargeable_area or stay.area)
    persons = [stay.persons for stay in stays]
    if medium in WATER and None not in persons and any(persons):
        return Text("per person"), weighted(lambda stay: stay.persons)
    return Text("per flat"), weighted(lambda _: 1)


def _sentence(own: Fraction, average: Fraction, unit: str, per: Text) -> Text:
    percent = int(rounded(100 * (own / average - 1), 0))
    if percent > 0:
        against = Text("{percent} % above the house's average", percent=percent)
    elif percent < 0:
        against = Text("{percent} % below the house's average", percent=-percent)
    else:
        against = Text("0 % from the house's average")
    places = min(max(2 - rounded(average, 9).adjusted(), 1), 6)
    return Text(
        "{own} {unit} {per}, {against} of {average}",
        own=rounded(own, places),
        unit=unit_symbol(unit),
        per=per,
        against=against,
        average=rounded(average, places),
    )
