"""A whole house's advances for some months, and the rows of `advances` that change them at once.

Each change says what those months should hold, so making it twice changes nothing more.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from hub.billing.advances.planned import PlannedItem
from hub.billing.advances.proposal import month_share
from hub.billing.advances.settlement import has_lapsed
from hub.billing.keys.stays import stays_in, units_below
from hub.billing.rounding import NO_MONEY
from hub.model.errors import HubError
from hub.model.json import Json
from hub.model.periods import ONE_DAY, Period
from hub.model.places import LUMP_SUM, Advance, AdvanceKind
from hub.model.rounding import apportion, rounded
from hub.model.site import Site
from hub.model.suggestions import suggestion
from hub.model.text import Text
from hub.sites.rows import advance_row

MAX_MONTHS = 120

Rows = list[dict[str, Any]]


@dataclass(slots=True)
class PayerAdvances:
    """One payer's advances in some months, with those of the occupants billed with them."""

    id: str
    name: str
    # The names of their units.
    units: list[str] = field(default_factory=list)
    # On which they pay for any unit.
    days: set[date] = field(default_factory=set)
    advances: list[Advance] = field(default_factory=list)
    # On which they own any unit, or pay for one that has no owner on record.
    owned_days: set[date] = field(default_factory=set)
    # The ids of the house's contributions.
    contributions: Collection[str] = ()

    def days_for(self, service: str) -> set[date]:
        """An owner owes contributions also while a tenant pays for the services."""
        return self.days | self.owned_days if service in self.contributions else self.days

    def owes(self, service: str) -> bool:
        """Whether an amount for everyone is for them. A tenant's owner has the contributions."""
        return bool(self.owned_days if service in self.contributions else self.days)

    def of(self, kind: AdvanceKind, services: Collection[str] | None = None) -> list[Advance]:
        own = (one for one in self.advances if one.kind == kind)
        return [one for one in own if services is None or one.service in services]

    @property
    def due(self) -> list[Advance]:
        """The prescribed ones, up to the month of moving out."""
        prescribed = self.of("prescribed")
        services = {one.service for one in prescribed}
        last_days = {key: max(self.days_for(key), default=date.min) for key in services}
        return [one for one in prescribed if not has_lapsed(one, last_days[one.service])]

    def total(self, kind: AdvanceKind) -> Decimal:
        return _sum(self.due if kind == "prescribed" else self.of(kind))

    def as_json(self) -> Json:
        """As `cemhub advances list --json` has it."""
        prescribed, paid = self.total("prescribed"), self.total("paid")
        amounts = {"prescribed": prescribed, "paid": paid, "unpaid": prescribed - paid}
        named = {"payer": self.id, "name": self.name, "units": self.units}
        return named | {name: f"{amount:.2f}" for name, amount in amounts.items()}


class HouseAdvances:
    def __init__(
        self,
        site: Site,
        building: str,
        months: Period,
        advances: Mapping[str, list[Advance]],
        planned: Mapping[str, PlannedItem],
    ) -> None:
        if months.first.day != 1 or (months.last + ONE_DAY).day != 1:
            cause = Text("advances go by whole months, from a first day to a last one")
            raise HubError(cause, field="from" if months.first.day != 1 else "to")
        if len(months.months()) > MAX_MONTHS:
            raise HubError(Text("Enter at most ten years at once."), field="to")
        self.months, self.planned = months, planned
        self._contributions = {key for key, one in planned.items() if one.is_contribution}
        # What the changes so far have cut, though it may be a contribution.
        self.warnings: list[Text] = []
        # In the order of their units. Those with advances but no stay come last.
        self.payers: dict[str, PayerAdvances] = {}
        self._site = site
        for unit in units_below(site, [building], months):
            owners = list(site.stays(unit, months, "owner"))
            owned = {day for _, days in owners for day in days}
            for stay in stays_in(site, unit, months):
                if stay.payer in site.occupants:
                    payer = self._payer(stay.payer)
                    payer.units += [stay.unit_name] * (stay.unit_name not in payer.units)
                    payer.days.update(stay.days)
                    payer.owned_days.update(day for day in stay.days if day not in owned)
            for row, days in owners:
                payer, name = self._payer(row.id), site.place_near(unit, days.last).label
                payer.units += [name] * (name not in payer.units)
                payer.owned_days.update(days)
        for occupant, own in advances.items():
            if occupant in site.occupants and (within := [a for a in own if a.day in months]):
                self._payer(occupant).advances += within

    def _payer(self, occupant_id: str) -> PayerAdvances:
        payer_id = self._site.billed_to(occupant_id, self.months.last)
        if payer_id not in self.payers:
            name = self._site.occupants[payer_id][-1].name
            self.payers[payer_id] = PayerAdvances(payer_id, name, contributions=self._contributions)
        return self.payers[payer_id]

    def find(self, payer_id: str) -> PayerAdvances:
        if payer_id not in self.payers:
            hint = suggestion(payer_id, self.payers)
            cause = Text("'{id}' is not among the payers{hint}", id=payer_id, hint=hint)
            raise HubError(cause, field="payer")
        return self.payers[payer_id]

    def monthly(
        self, payer: PayerAdvances, service: str, kind: AdvanceKind, amount: Decimal
    ) -> list[Advance]:
        """One for each month of their stay, on its first day. A part of a month goes by days."""
        advances, days = [], payer.days_for(service)
        for month in self.months.months() if amount else ():
            if held := [day for day in month if day in days]:
                share = month_share(Period(month.first, month.first)) * len(held)
                due = rounded(Fraction(amount) * share)
                advances.append(Advance(payer.id, service, held[0], due, kind))
        return advances

    def monthly_amount(
        self, payer: PayerAdvances, service: str, kind: AdvanceKind
    ) -> Decimal | None:
        """The amount of which `monthly` would make just what is stored, if there is one."""
        stored = payer.of(kind, [service])
        amount = max((one.amount for one in stored), key=abs, default=NO_MONEY)
        # One for all the months, from before a move was known. Saving it cuts it to the stay.
        uncut = {Advance(payer.id, service, m.first, amount, kind) for m in self.months.months()}
        if kind == "prescribed" and {*stored} == uncut:
            return amount
        return (
            amount
            if stored and {*stored} == {*self.monthly(payer, service, kind, amount)}
            else None
        )

    def set_monthly(self, amounts: Mapping[str, Mapping[str, Decimal]], kind: AdvanceKind) -> Rows:
        """Replace the advances of the payers and services that are named. 0 removes them."""
        rows: Rows = []
        for payer_id, by_service in amounts.items():
            payer = self.find(payer_id)
            for service, amount in by_service.items():
                _check_amount(amount)
                if amount and not payer.days_for(service):
                    raise HubError(_no_days(payer))
                new = self.monthly(payer, service, kind, amount)
                changes = list(_replacing(payer.of(kind, [service]), new))
                if amount and changes:
                    self._warn_of_cut(payer, service, _sum(new))
                rows += changes
        return rows

    def _warn_of_cut(self, payer: PayerAdvances, service: str, total: Decimal) -> None:
        """Only a plan tells a contribution from a service."""
        if service not in (LUMP_SUM, *self.planned) and payer.owned_days - payer.days:
            text = Text(
                "For '{id}', {service} is cut to {amount}, as a tenant pays on the other days. If"
                " it is a contribution, which an owner owes for every day, add it to the house's"
                " plan and enter it again.",
                id=payer.id,
                service=service,
                amount=total,
            )
            self.warnings.append(text)

    def pay_as_prescribed(self, exceptions: Mapping[str, Decimal]) -> Rows:
        """Record the prescription as paid. `exceptions` has what some payers paid in all.

        Without an exception, recorded payments stay: only what has none in its month is filled.
        """
        for payer_id, total in exceptions.items():
            self.find(payer_id)
            _check_amount(total)
        rows: Rows = []
        for payer in self.payers.values():
            rows += _replacing(payer.of("paid"), self.payments(payer, exceptions.get(payer.id)))
            due = payer.due
            for service in sorted({one.service for one in {*payer.of("prescribed")} - {*due}}):
                self._warn_of_cut(payer, service, _sum(a for a in due if a.service == service))
        return rows

    def payments(self, payer: PayerAdvances, total: Decimal | None = None) -> list[Advance]:
        """All that a payer will have paid after `pay_as_prescribed`."""
        paid, prescribed = payer.of("paid"), payer.due
        if total is None or (paid and total == _sum(paid)):
            unpaid = list(_without_payment(prescribed, paid))
            services = {LUMP_SUM, *(one.service for one in prescribed)}
            has_sum = any(one.service == LUMP_SUM for one in prescribed)
            owed = _sum(prescribed) - _sum(paid if has_sum else payer.of("paid", services))
            return [*paid, *_covered(unpaid, max(owed, NO_MONEY) if total is None else NO_MONEY)]
        covered = _covered(prescribed, max(total, NO_MONEY))
        if not (rest := total - _sum(covered)):
            return covered
        day = max(payer.days, default=self.months.last)
        same = [a for a in covered if (a.occupant, a.service, a.day) == (payer.id, LUMP_SUM, day)]
        surplus = Advance(payer.id, LUMP_SUM, day, rest + _sum(same))
        return [*(one for one in covered if one not in same), surplus]


def _no_days(payer: PayerAdvances) -> Text:
    if not payer.owned_days:
        return Text("'{id}' has no unit in these months", id=payer.id)
    return Text(
        "a tenant pays for the unit of '{id}' in these months, so they owe only the contributions"
        " that the house's plan has",
        id=payer.id,
    )


def _without_payment(prescribed: list[Advance], paid: list[Advance]) -> Iterator[Advance]:
    """Those with no payment in their month.

    One sum may pay for a service, and the reverse, unless its own prescription takes all of it.
    """
    asked, got = _by_month(prescribed), _by_month(paid)
    for due in prescribed:
        month = due.day.replace(day=1)
        own, payments = asked[month], got.get(month, {})
        spare = [key for key, amount in payments.items() if key not in own or amount > own[key]]
        if due.service not in payments and not any(LUMP_SUM in (key, due.service) for key in spare):
            yield due


def _by_month(advances: Iterable[Advance]) -> dict[date, dict[str, Decimal]]:
    """Their sums, by a month's first day and by service."""
    sums: dict[date, dict[str, Decimal]] = {}
    for one in advances:
        own = sums.setdefault(one.day.replace(day=1), {})
        own[one.service] = own.get(one.service, NO_MONEY) + one.amount
    return sums


def _covered(prescribed: Iterable[Advance], money: Decimal) -> list[Advance]:
    """Payments of the oldest first, and within a day in proportion.

    One that the money does not reach is paid with 0, which keeps its month from being filled later.
    """
    by_day: dict[date, list[Advance]] = {}
    for one in sorted(prescribed, key=lambda one: (one.day, one.occupant, one.service)):
        by_day.setdefault(one.day, []).append(one)
    payments = []
    for due in by_day.values():
        whole = _sum(due)
        part = min(money, whole)
        ratio = Fraction(part) / Fraction(whole) if whole else Fraction(1)
        shares = apportion(part, {at: Fraction(one.amount) * ratio for at, one in enumerate(due)})
        payments += [replace(one, kind="paid", amount=shares[at]) for at, one in enumerate(due)]
        money -= part
    return payments


def _check_amount(amount: Decimal) -> None:
    if not amount.is_finite() or abs(amount) >= 10**12 or amount != round(amount, 2):
        raise HubError(Text("an amount of money has at most two decimals"), field="amount")


def _sum(advances: Iterable[Advance]) -> Decimal:
    return sum((one.amount for one in advances), NO_MONEY)


def _replacing(old: Collection[Advance], new: Collection[Advance]) -> Iterator[dict[str, Any]]:
    """The rows that make `new` of `old`."""
    staying, stored = {(one.occupant, one.service, one.day) for one in new}, {*old}
    for one in old:
        if (one.occupant, one.service, one.day) not in staying:
            yield advance_row(one) | {"delete": True}
    yield from (advance_row(one) for one in new if one not in stored)
