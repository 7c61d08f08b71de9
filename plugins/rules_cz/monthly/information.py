"""Each payer's heat and hot water in a month."""

from calendar import monthrange
from collections.abc import Collection
from datetime import date

from hub import (
    Basis,
    Finding,
    Hub,
    Measure,
    MonthlyReport,
    MonthlyUse,
    Period,
    Stay,
    Text,
)

from ..heating import DEVICE_KEYS
from ..readings import GAPS, UNREAD
from ..recipients import total

NOTE = Text(
    "This is information under § 8a of Act 67/2013 Sb., not a bill. Heat is given after"
    " the corrections used in the allocation."
)


def monthly_reports(
    hub: Hub, building_id: str, first: date, units: Collection[str] | None, days: Period | None
) -> list[MonthlyReport]:
    return monthly_information(hub, building_id, first, units, days)[0]


def monthly_information(
    hub: Hub,
    building_id: str,
    first: date,
    units: Collection[str] | None = None,
    days: Period | None = None,
) -> tuple[list[MonthlyReport], list[Finding]]:
    """The reports for those who paid there in the month; by default, in all its units.

    With `monthly_since` the figures are to date. They keep within any `days`.
    """
    month = Period(first, first.replace(day=monthrange(first.year, first.month)[1]))
    months = (table.monthly_since for table in hub.settings("rules_cz") if table.monthly_since)
    if since := next(months, None):
        first = date(first.year - (since > first.month), since, 1)
    days = days or Period(first, month.last)
    if not (period := days.clipped(first, month.last)):
        return [], []
    with hub.measuring(place=building_id) as source:
        source.site.building(building_id)
        basis = Basis(source, [building_id], period)
        reports = [
            report
            for unit_id in basis.flats
            if units is None or unit_id in units
            for report in _reports(basis.within(unit_id), month)
        ]
        return reports, [found for found in basis.findings if found.code != "no-meter"]


def _reports(flat: Basis, month: Period) -> list[MonthlyReport]:
    """One for each payer of a flat. A stay that is billed with another is that one's."""
    reports, people = [], flat.site.occupants
    by_payer: dict[str, list[Stay]] = {}
    for stay in (stay for stay in flat.stays if stay.payer in people):
        rows = [row for row in people[stay.payer] if row.first_day <= stay.days.first]
        by_payer.setdefault(rows[-1].billed_with or stay.payer, []).append(stay)
    measures = _measures(flat)
    for payer, own in by_payer.items() if measures else ():
        if own[-1].days.last < month.first:
            continue
        row = people[payer][-1]
        days = Period(own[0].days.first, own[-1].days.last)
        uses = [_use(measure, own) for measure in measures]
        unit = own[0].unit, own[0].unit_name
        reports.append(MonthlyReport(payer, row.name, row.email, *unit, days, uses, NOTE))
    return reports


def _measures(flat: Basis) -> list[Measure]:
    """Hot water, and heat by the first kind of device that the flat has."""
    heat = (flat.measure(key) for key in DEVICE_KEYS if _may_have(flat, key))
    found = [next((measure for measure in heat if measure.devices), None)]
    found.append(flat.measure("hot_water"))
    return [measure for measure in found if measure and measure.devices]


def _may_have(flat: Basis, key: str) -> bool:
    """Whether a flat may be measured by a key.

    Thermometers count only in a building that has an outdoor sensor to go with them.
    """
    building = flat.site.building_of(next(iter(flat.flats)))
    return key != "degree_days" or bool(building.outdoor or building.outdoor_backup)


def _use(measure: Measure, stays: list[Stay]) -> MonthlyUse:
    name = Text("Hot water") if measure.key == "hot_water" else Text("Heating")
    gaps = {*GAPS, "gaps"} & {finding.code for finding in measure.findings}
    amount = total(measure.amounts[stay] for stay in stays)
    if gaps & UNREAD or (gaps and not amount):
        return MonthlyUse(measure.key, name, None, measure.unit)
    # A silent thermometer goes on with its last value, and an interval meter's gaps count as zero.
    estimated = bool(gaps) or not measure.estimated.isdisjoint(stays)
    return MonthlyUse(measure.key, name, amount, measure.unit, estimated, "gaps" in gaps)
