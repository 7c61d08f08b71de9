"""One payer's own side of the billing, for them and for those who manage their building."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from hub.access.access import Access
from hub.access.building.reach import own_flats
from hub.access.building.sight import Sight
from hub.billing.settlement_terms import settlement_terms
from hub.model.bills import Figure, Part, PayerBill
from hub.model.periods import Period
from hub.model.text import Text
from hub.runtime.billing import runs


@dataclass(frozen=True, slots=True)
class Issued:
    """A run that has a statement for the payer. It says nothing of the others."""

    number: int
    building: str
    period: Period
    services: tuple[str, ...]
    currency: str
    version: int
    superseded: bool
    issued_at: int


@dataclass(frozen=True, slots=True)
class Share:
    payer: PayerBill
    # All by service. The parts are those that the payer has a line in, with no other lines.
    names: dict[str, str]
    parts: dict[str, list[Part]]
    # Those on the payer's statement: the building's, and their own.
    figures: dict[str, tuple[Figure, ...]]
    # The keys that were measured in any flat.
    measured: dict[str, set[str]]
    # By when their balance is settled, and how.
    terms: Text | None = None


def payer_sights(access: Access, payer_id: str) -> list[Sight]:
    """Their flats on their days, as they see them, in each building that the user sees too."""
    access.holding("occupant", payer_id)
    known = access._hub.store.sites.buildings_with(access._customer, "occupant", payer_id)
    sights = (access.building(building) for building in access.buildings() if building in known)
    return [_as_seen_by(payer_id, sight) for sight in sights]


def _as_seen_by(payer_id: str, sight: Sight) -> Sight:
    reach = own_flats(sight._source.site, sight.building, payer_id)
    return Sight(sight._source, sight.building, reach, sight._numbers, sight._derived)


def issued_to(access: Access, payer_id: str, places: Collection[str] | None = None) -> list[Issued]:
    """The latest period first, and of one period the latest version. No bill is read for it.

    With `places`, only the runs that bill a flat among them.
    """
    access.holding("occupant", payer_id)
    found = [
        Issued(
            run.number,
            run.scope.building,
            run.scope.period,
            run.scope.services,
            run.currency,
            run.version,
            run.superseded,
            run.issued_at,
        )
        for run in runs.list_runs(access.runs._hub)
        if run.issued_at is not None and payer_id in run.scope.payers and access.runs._sees(run)
        if places is None or any(flat in places for flat in run.scope.flats)
    ]
    return sorted(found, key=lambda run: (run.period.last, run.issued_at, run.number), reverse=True)


def share_of(access: Access, number: int, payer_id: str) -> Share:
    access.runs._check_payer(number, payer_id)
    bill = runs.run_bill(access.runs._hub, number)
    parts = {
        service.id: [
            replace(part, lines={payer_id: part.lines[payer_id]})
            for part in service.allocation.parts
            if payer_id in part.lines
        ]
        for service in bill.services
    }
    names = {service.id: service.name for service in bill.services}
    figures = {
        service.id: service.allocation.figures + service.allocation.payer_figures.get(payer_id, ())
        for service in bill.services
    }
    devices = [device for payer in bill.payers for device in payer.devices]
    measured = {name: {d.medium for d in devices if name in d.services} for name in names}
    own = runs.payer_of(bill, payer_id)
    return Share(own, names, parts, figures, measured, settlement_terms(bill, own))
