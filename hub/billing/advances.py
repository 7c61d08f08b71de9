"""Which advances a billing unit settles."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import date
from functools import partial

from hub.billing.keys.basis import Basis
from hub.model.periods import Period
from hub.model.places import Advance
from hub.model.rounding import rounded
from hub.model.site import Site
from hub.model.text import Finding, Text


def counted_advances(
    basis: Basis, services: set[str], billed: Collection[str] = (), planned: Collection[str] = ()
) -> list[Advance]:
    """Those dated within the period, for a service of the plan. The rest are warned of.

    That is grave, unless another run has `billed` their service or another plan has it `planned`.
    Each comes under the id whose statement settles it.
    """
    payers = {stay.payer for stay in basis.stays}
    billed_to = partial(basis.site.billed_to, day=basis.period.last)
    recipients = set(map(billed_to, payers))
    counted: list[Advance] = []
    others: dict[str, list[Advance]] = {}
    for occupant, here, elsewhere in _by_occupant(basis):
        for advance in (advance for advance in here if advance.service not in services):
            others.setdefault(advance.service, []).append(advance)
        here = [advance for advance in here if advance.service in services]
        elsewhere = [advance for advance in elsewhere if advance.service in services]
        if any(billed_to(advance.occupant) not in recipients for advance in here):
            if _is_resident(basis, billed_to(occupant)):
                basis.warn(_of_resident(occupant, here))
                continue
            basis.warn(_without_stay(occupant))
        counted += [replace(advance, occupant=billed_to(advance.occupant)) for advance in here]
        if elsewhere and occupant in payers:
            basis.warn(_paid_elsewhere(occupant, elsewhere))
    # A plan that settles no advances may be that other plan itself, under a wrong id.
    settled_elsewhere = {*billed, *(planned if counted else ())}
    for service, own in sorted(others.items()):
        text = Text(
            "Advances for services that the plan does not have are not counted: {service}, with"
            " {amount} from {count} payers.",
            service=service,
            amount=rounded(sum(advance.amount for advance in own)),
            count=len({advance.occupant for advance in own}),
        )
        basis.warn(Finding("advances-not-counted", "", text, service not in settled_elsewhere))
    return counted


def _by_occupant(basis: Basis) -> Iterator[tuple[str, list[Advance], list[Advance]]]:
    """Each one's advances of the period: for this billing unit, and for another."""
    for occupant, advances in sorted(basis.site.advances.items()):
        homes = _homes(basis.site, occupant, basis.period)
        here: list[Advance] = []
        elsewhere: list[Advance] = []
        for advance in advances:
            if advance.day in basis.period:
                home = _home_on(advance.day, homes)
                payer = basis._paying_for(occupant, home, advance.day)
                (here if home in basis.flats else elsewhere).append(
                    replace(advance, occupant=payer)
                )
        yield occupant, here, elsewhere


def _homes(site: Site, occupant: str, period: Period) -> list[tuple[date, str]]:
    """Their flats in the period, each with its first day; if they had none, all they ever had."""
    rows = site.occupants[occupant]
    held = [
        row for row in rows if any(row is other for other, _ in site.occupancy(row.unit, period))
    ]
    return [(row.first_day, row.unit) for row in held or rows]


def _home_on(day: date, homes: list[tuple[date, str]]) -> str:
    """The flat last moved into, or else the first. An advance thus counts in only one bill."""
    return next((unit for since, unit in reversed(homes) if since <= day), homes[0][1])


def _is_resident(basis: Basis, occupant: str) -> bool:
    row = basis.site.occupant_near(occupant, basis.period.last)
    return row is not None and row.role == "resident"


def _of_resident(occupant: str, advances: list[Advance]) -> Finding:
    text = Text(
        "Occupant {occupant} is a resident and gets no statement, so their advances of {amount} are"
        " not counted.",
        occupant=occupant,
        amount=rounded(sum(advance.amount for advance in advances)),
    )
    return Finding("advances-of-resident", occupant, text, grave=True)


def _without_stay(occupant: str) -> Finding:
    text = Text(
        "Occupant {occupant} paid advances in the period without living here in it, and"
        " gets them back.",
        occupant=occupant,
    )
    return Finding("advances-without-stay", occupant, text)


def _paid_elsewhere(occupant: str, advances: list[Advance]) -> Finding:
    text = Text(
        "Occupant {occupant} paid {amount} in advances while in another billing unit, and they are"
        " settled there.",
        occupant=occupant,
        amount=rounded(sum(advance.amount for advance in advances)),
    )
    return Finding("advances-elsewhere", occupant, text)
