"""Each occupant's heat and hot water in a month, and the message that tells them."""

from calendar import monthrange
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction

from hub import (
    Basis,
    Finding,
    Hub,
    Language,
    Measure,
    Period,
    Stay,
    Text,
    rounded,
    unit_symbol,
)

from ..heating import DEVICE_KEYS
from ..readings import GAPS, UNREAD
from ..recipients import total


@dataclass(frozen=True, slots=True)
class Use:
    key: str
    unit: str
    # None where a reading is missing, since a figure would then mislead.
    amount: Fraction | None
    estimated: bool

    @property
    def sentence(self) -> Text:
        name = Text("Hot water") if self.key == "hot_water" else Text("Heating")
        if self.amount is None:
            return Text("{name}: not known, as a reading is missing", name=name)
        amount, unit = rounded(self.amount, 3), unit_symbol(self.unit)
        text = Text("{name}: {amount} {unit}", name=name, amount=amount, unit=unit)
        return Text("{text} (an estimate)", text=text) if self.estimated else text


@dataclass(frozen=True, slots=True)
class Report:
    """For one occupant in one flat."""

    stays: list[Stay]
    name: str
    email: str | None
    uses: list[Use] = field(default_factory=list)

    def rows(self) -> Iterator[list[object]]:
        stay = self.stays[0]
        for use in self.uses:
            note = "no reading" if use.amount is None else "estimate" if use.estimated else ""
            yield [stay.payer, self.name, stay.unit_name, use.key, use.amount, use.unit, note]

    def message(self, language: Language) -> str:
        stay, last = self.stays[0], self.stays[-1].days.last
        opening = Text(
            "Your consumption in {flat} from {first} to {last}",
            flat=stay.unit_name,
            first=stay.days.first,
            last=last,
        )
        closing = Text(
            "This is information under § 8a of Act 67/2013 Sb., not a bill. Heat is given after"
            " the corrections used in the allocation."
        )
        lines = [opening, *(use.sentence for use in self.uses), closing]
        return "\n".join(map(language.say, lines))

    def as_json(self, language: Language) -> dict[str, object]:
        stay, last = self.stays[0], self.stays[-1].days.last
        return {
            "occupant": stay.payer,
            "name": self.name,
            "email": self.email,
            "unit": stay.unit,
            "from": stay.days.first,
            "to": last,
            "consumption": {
                use.key: {"value": use.amount, "unit": use.unit, "estimated": use.estimated}
                for use in self.uses
            },
            "message": self.message(language),
        }


def monthly_information(
    hub: Hub, building_id: str, first: date
) -> tuple[list[Report], list[Finding]]:
    """The reports for those who lived there in the month.

    With `monthly_since` the figures are to date.
    """
    month = Period(first, first.replace(day=monthrange(first.year, first.month)[1]))
    months = (table.monthly_since for table in hub.settings("rules_cz") if table.monthly_since)
    if since := next(months, None):
        first = date(first.year - (since > first.month), since, 1)
    with hub.measuring(place=building_id) as source:
        source.site.building(building_id)
        return _reports(Basis(source, [building_id], Period(first, month.last)), month)


def _reports(basis: Basis, month: Period) -> tuple[list[Report], list[Finding]]:
    reports = []
    for unit_id, stays in basis.flats.items():
        measures = _measures(basis.within(unit_id))
        if not measures:
            continue
        held = {row.id: row for row, _ in basis.site.occupancy(unit_id, month)}
        for row in held.values():
            own = [stay for stay in stays if stay.payer == row.id]
            ids = row.id, basis.site.billed_to(row.id, month.last)
            email = next(filter(None, (basis.site.occupants[key][-1].email for key in ids)), None)
            reports.append(Report(own, row.name, email, [_use(m, own) for m in measures]))
    return reports, [found for found in basis.findings if found.code != "no-meter"]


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


def _use(measure: Measure, stays: list[Stay]) -> Use:
    gaps = {*GAPS, "gaps"} & {finding.code for finding in measure.findings}
    amount = total(measure.amounts[stay] for stay in stays)
    if gaps & UNREAD or (gaps and not amount):
        return Use(measure.key, measure.unit, None, False)
    # A silent thermometer goes on with its last value, and an interval meter's gaps count as zero.
    estimated = bool(gaps) or not measure.estimated.isdisjoint(stays)
    return Use(measure.key, measure.unit, amount, estimated)
