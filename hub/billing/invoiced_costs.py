"""Taking services' costs from the suppliers' invoices that the hub keeps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from hub.billing.plan import Plan, Service
from hub.billing.rounding import NO_MONEY
from hub.model.bills import InvoiceShare
from hub.model.errors import HubError, Problem, in_field
from hub.model.invoices import Invoice
from hub.model.periods import Period
from hub.model.rounding import rounded
from hub.model.site import Site
from hub.model.suggestions import suggestion
from hub.model.text import Finding, Text, shown
from hub.model.units import conversion


@dataclass(slots=True)
class InvoicedPlan:
    """A plan with its invoiced costs filled in. With any problem it must not be billed."""

    plan: Plan
    shares: list[InvoiceShare]
    findings: list[Finding]
    problems: list[Problem]


def with_invoices(plan: Plan, site: Site, kept: Sequence[Invoice]) -> InvoicedPlan:
    places = {below for place in plan.places for below in site.ever_below(place)}
    period, result = plan.period, InvoicedPlan(plan, [], [], [])
    services = []
    by_service: dict[str, list[Invoice]] = {}
    for invoice in kept:
        if invoice.building in places and period.clipped(invoice.first_day, invoice.last_day):
            by_service.setdefault(invoice.service, []).append(invoice)
    for index, service in enumerate(plan.settings.services):
        own = by_service.pop(service.id, [])
        if service.invoices:
            at = ("service", index, "invoices")
            causes = _refusals(plan, service, own, list(by_service))
            result.problems += [plan.document.problem(at, cause) for cause in causes]
            service = _costed(service, own, period, result)
        elif own:
            result.shares += [_share(invoice, None) for invoice in own]
            result.findings += _mismatch(service, own, plan)
        services.append(service)
    result.shares += [_share(invoice, NO_MONEY) for own in by_service.values() for invoice in own]
    if by_service and any(service.invoices for service in services):
        text = Text(
            "Invoices for services that the plan does not have are not allocated: {services}.",
            services=", ".join(sorted(by_service)),
        )
        result.findings.append(Finding("invoices-not-counted", "", text))
    result.plan = replace(plan, settings=plan.settings.model_copy(update={"services": services}))
    return result


def _straddles(invoice: Invoice, period: Period) -> bool:
    return invoice.first_day < period.first or invoice.last_day > period.last


def _refusals(
    plan: Plan, service: Service, own: list[Invoice], others: list[str]
) -> Iterator[Text]:
    if not own:
        yield Text(
            "'{id}' has no invoice for {places} in the period{hint}",
            id=service.id,
            places=", ".join(plan.places),
            hint=suggestion(service.id, others),
        )
    for invoice in own:
        which = {"id": service.id, "number": invoice.number, "supplier": invoice.supplier}
        if invoice.currency != plan.settings.currency:
            yield Text(
                "'{id}' has invoice {number} of {supplier} in {currency}, but the plan is in {own}",
                currency=invoice.currency,
                own=plan.settings.currency,
                **which,
            )
        if _straddles(invoice, plan.period) and not service.straddling:
            yield Text(
                "'{id}' has invoice {number} of {supplier} for {first} to {last}, which reaches"
                ' outside the period; set straddling = "days" to divide it by days, or "last_day"'
                " to count it whole in the period in which it ends",
                first=invoice.first_day,
                last=invoice.last_day,
                **which,
            )


def _costed(service: Service, own: list[Invoice], period: Period, result: InvoicedPlan) -> Service:
    cost, counted = NO_MONEY, []
    for invoice in own:
        before, through = _span(invoice, period, service.straddling)
        # Rounded at both edges, so that the periods' pieces add up to the invoice.
        amount = Fraction(invoice.amount)
        taken = rounded(amount * through) - rounded(amount * before)
        cost += taken
        if through > before:
            counted.append((invoice, through - before))
        result.shares.append(_share(invoice, taken))
        if _straddles(invoice, period):
            text = Text(
                "Invoice {number} of {supplier} runs from {first} to {last}; {taken} of its"
                " {amount} is counted in this period.",
                number=invoice.number,
                supplier=invoice.supplier,
                first=invoice.first_day,
                last=invoice.last_day,
                taken=taken,
                amount=invoice.amount,
            )
            result.findings.append(Finding("invoice-straddles", service.id, text))
    result.findings += _uncovered(service, own, period)
    update: dict[str, object] = {"cost": cost}
    if service.quantity is None and any(invoice.quantity is not None for invoice, _ in counted):
        try:
            update["quantity"], update["unit"] = _quantity(counted, service.unit)
        except HubError:
            text = Text(
                "The quantities on the invoices of {service} do not add up: one is missing or in"
                " another kind of unit. Give the quantity in the plan.",
                service=service.id,
            )
            result.findings.append(Finding("invoice-quantity", service.id, text))
    return service.model_copy(update=update)


def _span(invoice: Invoice, period: Period, straddling: str | None) -> tuple[Fraction, Fraction]:
    """How much of an invoice is used up when the period starts, and when it ends."""
    if straddling == "last_day":
        return Fraction(0), Fraction(invoice.last_day in period)
    before = max((period.first - invoice.first_day).days, 0)
    through = (min(period.last, invoice.last_day) - invoice.first_day).days + 1
    return Fraction(before, len(invoice.days)), Fraction(through, len(invoice.days))


def _quantity(counted: list[tuple[Invoice, Fraction]], unit: str | None) -> tuple[Decimal, str]:
    unit = unit or next((invoice.unit for invoice, _ in counted if invoice.unit), "")
    total = Fraction(0)
    for invoice, share in counted:
        if invoice.quantity is None or invoice.unit is None:
            raise HubError(Text("a quantity and its unit go together"))
        with in_field("unit"):
            scale = 1 if invoice.unit == unit else conversion(invoice.unit, unit)
        total += Fraction(invoice.quantity) * share * scale
    return Decimal(f"{shown(total):f}"), unit


def _uncovered(service: Service, own: list[Invoice], period: Period) -> Iterator[Finding]:
    covered = {day for invoice in own for day in invoice.days}
    if own and (missing := [day for day in period if day not in covered]):
        text = Text(
            "No invoice of {service} covers {days} of the period's days, the first being {first}.",
            service=service.id,
            days=len(missing),
            first=missing[0],
        )
        yield Finding("invoice-missing", service.id, text)


def _mismatch(service: Service, own: list[Invoice], plan: Plan) -> Iterator[Finding]:
    invoiced = sum((i.amount for i in own if i.currency == plan.settings.currency), NO_MONEY)
    if service.cost is not None and service.cost != invoiced:
        text = Text(
            "The plan's cost of {service} is {cost}, but its invoices add up to {invoiced}.",
            service=service.id,
            cost=service.cost,
            invoiced=invoiced,
        )
        yield Finding("invoices-differ", service.id, text)


def _share(invoice: Invoice, allocated: Decimal | None) -> InvoiceShare:
    return InvoiceShare(
        service=invoice.service,
        supplier=invoice.supplier,
        number=invoice.number,
        days=invoice.days,
        amount=invoice.amount,
        currency=invoice.currency,
        quantity=invoice.quantity,
        unit=invoice.unit,
        allocated=allocated,
    )
