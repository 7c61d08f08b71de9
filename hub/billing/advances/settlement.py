"""Which advances a billing unit settles."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import chain

from hub.billing.advances.sellers import Sellers
from hub.billing.keys.basis import Basis
from hub.billing.plan import ContributionSettings
from hub.billing.rounding import NO_MONEY
from hub.model.bills import Contribution, LumpSum, PayerBill
from hub.model.periods import Period
from hub.model.places import LUMP_SUM, Advance, AdvanceKind
from hub.model.rounding import rounded
from hub.model.site import Site
from hub.model.text import Finding, Text

# Of an advance with no service: its occupant, day and kind.
SumKey = tuple[str, date, AdvanceKind]


def counted_advances(
    basis: Basis,
    services: set[str],
    contributions: Collection[str],
    billed: Collection[str] = (),
    planned: Collection[str] = (),
    settled: Mapping[SumKey, Decimal] | None = None,
    credited: Mapping[SumKey, str] | None = None,
) -> tuple[list[Advance], tuple[LumpSum, ...]]:
    """Those dated within the period, for a service of the plan or none. The rest are warned of.

    That is grave, unless another run has `billed` their service or another plan has it `planned`.
    `services` has the `contributions` too, which an owner owes also while a tenant pays.
    Of a lump sum only so much counts as other runs have not `settled`, which is returned too.
    Each comes under the id whose statement settles it. A deleted lump sum is taken back from
    the one whom those runs `credited` with it.
    """
    payers = {stay.payer for stay in basis.stays}
    billed_to = partial(basis.site.billed_to, day=basis.period.last)
    recipients = set(map(billed_to, payers))
    counted: list[Advance] = []
    others: dict[str, list[Advance]] = {}
    known, settled = {*services, LUMP_SUM}, settled or {}
    lump_sums: list[LumpSum] = []
    paying, owning = _last_days(basis, owners_too=False), _last_days(basis, owners_too=True)
    stored, sellers = _less_settled(basis.site, settled), Sellers(basis)
    basis.warn(*sellers.findings(known))
    for occupant, payer_of, elsewhere in _by_occupant(basis, stored, sellers):
        for advance in (advance for advance in _paid(payer_of) if advance.service not in known):
            others.setdefault(advance.service, []).append(advance)
        here = []
        for one in payer_of:
            last_days = owning if one.service in contributions else paying
            last_day = last_days.get(billed_to(occupant), date.min)
            if one.service in known and not has_lapsed(one, last_day):
                here.append(one)
        elsewhere = [advance for advance in _paid(elsewhere) if advance.service in known]
        taken_back = _taken_back(basis.site, here, settled, credited or {})
        payer_of |= taken_back
        stray = [
            advance
            for advance in here
            if advance not in taken_back
            if (payer := billed_to(payer_of[advance])) not in recipients
            if not (advance.service in contributions and payer in owning)
        ]
        if _paid(stray) and not _is_resident(basis, billed_to(occupant)):
            basis.warn(_without_stay(occupant))
        else:
            if _paid(stray):
                basis.warn(_of_resident(occupant, _paid(stray)))
            here = [advance for advance in here if advance not in stray]
        # Under the id that paid them, as a later run may bill it with another.
        keys = {(occupant, a.day, a.kind): a for a in here if a.service == LUMP_SUM}
        lump_sums += [
            LumpSum(*key, one.amount, settled.get(key, NO_MONEY), billed_to(payer_of[one]))
            for key, one in keys.items()
        ]
        counted += [
            replace(advance, occupant=billed_to(payer_of[advance]))
            for advance in here
            if advance.amount or advance.service != LUMP_SUM
        ]
        if elsewhere and occupant in payers:
            basis.warn(_paid_elsewhere(occupant, elsewhere))
    # A plan that settles no advances may be that other plan itself, under a wrong id.
    settled_elsewhere = {*billed, *(planned if _paid(counted) else ())}
    for service, own in sorted(others.items()):
        text = Text(
            "Advances for services that the plan does not have are not counted: {service}, with"
            " {amount} from {count} payers.",
            service=service,
            amount=rounded(sum(advance.amount for advance in own)),
            count=len({advance.occupant for advance in own}),
        )
        basis.warn(Finding("advances-not-counted", "", text, service not in settled_elsewhere))
    return counted, tuple(sorted(lump_sums, key=lambda one: (one.occupant, one.day, one.kind)))


def _less_settled(site: Site, settled: Mapping[SumKey, Decimal]) -> dict[str, list[Advance]]:
    """Each occupant's advances. A lump sum that was settled and then deleted comes out negative."""
    left = dict(settled)
    advances: dict[str, list[Advance]] = {}
    for one in chain(*site.advances.values()):
        if one.service == LUMP_SUM and (taken := left.pop((one.occupant, one.day, one.kind), 0)):
            advances.setdefault(one.occupant, []).append(replace(one, amount=one.amount - taken))
        else:
            advances.setdefault(one.occupant, []).append(one)
    for (occupant, day, kind), amount in left.items():
        if amount and occupant in site.occupants:
            advances.setdefault(occupant, []).append(
                Advance(occupant, LUMP_SUM, day, -amount, kind)
            )
    return advances


def _taken_back(
    site: Site,
    advances: Iterable[Advance],
    settled: Mapping[SumKey, Decimal],
    credited: Mapping[SumKey, str],
) -> dict[Advance, str]:
    """The lump sums that only undo what other runs settled, each with the payer who had it."""
    found = {}
    for one in (one for one in advances if one.service == LUMP_SUM):
        key = one.occupant, one.day, one.kind
        before = settled.get(key, NO_MONEY)
        if before and -1 <= one.amount / before < 0 and credited.get(key) in site.occupants:
            found[one] = credited[key]
    return found


def _last_days(basis: Basis, *, owners_too: bool) -> dict[str, date]:
    """The last day of the period on which each pays for a unit, by the id on their statement."""
    site, period = basis.site, basis.period
    found: dict[str, date] = {}
    for unit in basis.flats:
        owners = site.stays(unit, period, "owner") if owners_too else ()
        for row, days in chain(site.occupancy(unit, period), owners):
            payer = site.billed_to(row.id, period.last)
            found[payer] = max(found.get(payer, date.min), days.last)
    return found


def has_lapsed(advance: Advance, last_day: date) -> bool:
    """Whether it was prescribed for a month after the payer's last, before the move was known."""
    return advance.kind == "prescribed" and advance.day.replace(day=1) > last_day


def with_advances(
    payer: PayerBill, advances: Sequence[Advance], contributions: Sequence[ContributionSettings]
) -> PayerBill:
    """A payer with the sums of their counted advances."""

    def total(kind: AdvanceKind, *services: str) -> Decimal:
        own = (a.amount for a in advances if a.kind == kind and a.service in services)
        return sum(own, NO_MONEY)

    settled = (*payer.costs, LUMP_SUM)
    is_prescribed = any(a.kind == "prescribed" and a.service in settled for a in advances)
    return replace(
        payer,
        advances={service: total("paid", service) for service in payer.costs},
        lump_sum=total("paid", LUMP_SUM),
        prescribed=total("prescribed", *settled) if is_prescribed else None,
        contributions=tuple(
            Contribution(
                one.id, one.name or one.id, total("prescribed", one.id), total("paid", one.id)
            )
            for one in contributions
            if any(advance.service == one.id for advance in advances)
        ),
    )


def lump_sum_findings(payers: Iterable[PayerBill], sums: Sequence[LumpSum]) -> Iterator[Finding]:
    if elsewhere := sum(one.elsewhere for one in sums if one.kind == "paid"):
        text = Text(
            "Other runs have already settled {amount} of the advances with no service, so this one"
            " does not count that again.",
            amount=rounded(elsewhere),
        )
        yield Finding("lump-sum-settled", "", text)
    for payer in payers:
        is_overpaid = payer.unpaid is None or payer.unpaid < 0
        if payer.lump_sum and is_overpaid and any(one.owed > 0 for one in payer.contributions):
            text = Text(
                "Payer {payer} owes contributions, but all {amount} that they paid with no service"
                " counts against the services. If it includes contributions, enter those apart.",
                payer=payer.id,
                amount=payer.lump_sum,
            )
            yield Finding("contributions-in-lump-sum", payer.id, text)


def _paid(advances: Iterable[Advance]) -> list[Advance]:
    return [advance for advance in advances if advance.kind == "paid" and advance.amount]


def _by_occupant(
    basis: Basis, stored: Mapping[str, list[Advance]], sellers: Sellers
) -> Iterator[tuple[str, dict[Advance, str], list[Advance]]]:
    """Each one's advances of the period: this billing unit's with their payers, and others'."""
    for occupant, advances in sorted(stored.items()):
        homes = _homes(basis.site, occupant, basis.period)
        here: dict[Advance, str] = {}
        elsewhere: list[Advance] = []
        for advance in advances:
            if advance.day in basis.period:
                if (home := _home_on(advance.day, homes)) in basis.flats:
                    here[advance] = sellers.payer_of(advance, home)
                else:
                    elsewhere.append(advance)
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
