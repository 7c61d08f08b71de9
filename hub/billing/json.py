"""The JSON form of a bill, which runs and checks share. Money is text with two decimals."""

from collections.abc import Iterable
from decimal import Decimal

from hub.billing.checks.findings import causes_of
from hub.billing.runs.corrected import CorrectedPayer
from hub.model.bills import Bill, PayerBill
from hub.model.json import Json, warnings_json
from hub.model.text import Finding


def bill_json(bill: Bill) -> Json:
    parts = [part for service in bill.services for part in service.allocation.parts]
    estimated = {payer for part in parts for payer, line in part.lines.items() if line.estimated}
    said = {
        "message": bill.message,
        "new_advances_from": bill.new_advances_from,
        "new_advances_reason": bill.new_advances and bill.new_advances.reason,
    }
    return {
        "building": bill.building,
        "from": bill.period.first,
        "to": bill.period.last,
        "currency": bill.currency,
        "services": {
            service.id: {
                "total": f"{service.total:.2f}",
                "payers": {payer: f"{amount:.2f}" for payer, amount in service.amounts.items()},
            }
            for service in bill.services
        },
        "payers": {
            payer.id: {
                "cost": f"{payer.cost:.2f}",
                "advances": f"{payer.advanced:.2f}",
                "balance": f"{payer.balance:.2f}",
                **correction_json(payer),
                **blocks_json(payer),
                **({"estimated": True} if payer.id in estimated else {}),
            }
            for payer in bill.payers
        },
        "warnings": warnings_json(bill.warnings),
        **{name: value for name, value in said.items() if value},
    }


def blocks_json(payer: PayerBill) -> Json:
    """What a statement has beside the services' balance. What it lacks is left out."""
    contributions = {
        one.id: {name: _money(getattr(one, name)) for name in ("prescribed", "paid", "owed")}
        for one in payer.contributions
    }
    vat = {
        line.service: {"percent": line.percent}
        | {name: _money(getattr(line, name)) for name in ("base", "tax", "gross")}
        for line in payer.vat
    }
    found = {
        "lump_sum": _money(payer.lump_sum or None),
        "prescribed": _money(payer.prescribed),
        "unpaid": _money(payer.unpaid),
        "contributions": contributions,
        "vat": vat,
        "new_advances": {service: _money(one) for service, one in payer.new_advances.items()},
    }
    return {name: value for name, value in found.items() if value}


def _money(amount: Decimal | None) -> str | None:
    return None if amount is None else f"{amount:.2f}"


def correction_json(payer: PayerBill) -> Json:
    if not isinstance(payer, CorrectedPayer):
        return {}
    return {
        "earlier_balance": f"{payer.earlier_balance:.2f}",
        **({"kept_balance": f"{payer.kept_balance:.2f}"} if payer.kept_balance else {}),
        "difference": f"{payer.difference:.2f}",
    }


def causes_json(findings: Iterable[Finding], bill: Bill | None) -> list[Json]:
    """The grave findings, by their code."""
    return [
        {
            "code": cause.code,
            "title": str(cause.title),
            "subjects": list(dict.fromkeys(finding.subject for finding in cause.findings)),
            "payers": {stake.payer.id: f"{stake.amount:.2f}" for stake in cause.stakes},
            "remedy": cause.remedy and str(cause.remedy),
            "reason": cause.reason,
        }
        for cause in causes_of(findings, bill)
        if cause.grave
    ]
