"""The VAT within a business payer's costs, which are always gross."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from hub.billing.plan import Plan
from hub.model.bills import Bill, ServiceBill, VatLine
from hub.model.rounding import rounded
from hub.model.text import Finding, Text


class VatRate(NamedTuple):
    since: date
    percent: int
    source: str


_HEAT = (
    VatRate(date(2020, 1, 1), 10, "Act 80/2019 Sb."),
    VatRate(date(2024, 1, 1), 12, "Act 349/2023 Sb."),
)
_WATER = (
    VatRate(date(2020, 1, 1), 15, "Act 80/2019 Sb."),
    VatRate(date(2020, 5, 1), 10, "Act 256/2019 Sb."),
    VatRate(date(2024, 1, 1), 12, "Act 349/2023 Sb."),
)
_STANDARD = (VatRate(date(2020, 1, 1), 21, "Act 235/2004 Sb., § 47"),)
# By the key that a service measures. Hot water is left open where heat and water differed.
CZECH_RATES = {
    **dict.fromkeys(("heat", "hca", "degree_days"), _HEAT),
    "cold_water": _WATER,
    "hot_water": _WATER[1:],
    **dict.fromkeys(("gas", "electricity"), _STANDARD),
}


def czech_rate(medium: str | None, day: date) -> VatRate | None:
    rates = CZECH_RATES.get(medium or "", ())
    return next((rate for rate in reversed(rates) if rate.since <= day), None)


def vat_line(service: str, gross: Decimal, percent: Decimal | None) -> VatLine:
    """The tax is rounded and the base is the rest, so that the two make the gross amount."""
    if percent is None:
        return VatLine(service, gross, None, None, None)
    tax = rounded(Fraction(gross) * Fraction(percent) / (100 + Fraction(percent)))
    return VatLine(service, gross, percent, gross - tax, tax)


def with_vat(plan: Plan, bill: Bill) -> Bill:
    """With a breakdown for each payer who has a company or tax number."""
    businesses = [payer for payer in bill.payers if payer.tax_number or payer.company_number]
    charged = [s for s in bill.services if any(payer.costs[s.id] for payer in businesses)]
    stated = {service.id: service.vat_percent for service in plan.settings.services}
    percents = {service.id: _percent(bill, service, stated[service.id]) for service in charged}
    lines = {
        payer.id: tuple(
            vat_line(service, payer.costs[service], percent)
            for service, percent in percents.items()
            if payer.costs[service]
        )
        for payer in businesses
    }
    unstated = (service for service in charged if stated[service.id] is None)
    return replace(
        bill,
        payers=tuple(replace(payer, vat=lines.get(payer.id, ())) for payer in bill.payers),
        warnings=(*bill.warnings, *(f for s in unstated for f in _doubts(bill, s, percents[s.id]))),
    )


def _percent(bill: Bill, service: ServiceBill, stated: Decimal | None) -> Decimal | None:
    if stated is not None or bill.currency != "CZK":
        return stated
    rate = czech_rate(service.medium, bill.period.last)
    return Decimal(rate.percent) if rate else None


def _doubts(bill: Bill, service: ServiceBill, percent: Decimal | None) -> Iterator[Finding]:
    if percent is None:
        text = Text(
            "{service} has no VAT rate, so a business payer's statement does not break it down.",
            service=service.name,
        )
        yield Finding("vat-rate", service.id, text)
    elif czech_rate(service.medium, bill.period.first) != czech_rate(
        service.medium, bill.period.last
    ):
        text = Text(
            "The VAT rate of {service} changed in the period. That of its last day, {percent} %, is"
            " used.",
            service=service.name,
            percent=percent,
        )
        yield Finding("vat-rate", service.id, text)
