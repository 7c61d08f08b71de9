"""The JSON form of a bill, which runs and checks share. Money is text with two decimals."""

from collections.abc import Iterable

from hub.billing.checks.findings import causes_of
from hub.billing.runs.corrected import CorrectedPayer
from hub.model.bills import Bill, PayerBill
from hub.model.json import Json, warnings_json
from hub.model.text import Finding


def bill_json(bill: Bill) -> Json:
    parts = [part for service in bill.services for part in service.allocation.parts]
    estimated = {payer for part in parts for payer, line in part.lines.items() if line.estimated}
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
                **({"estimated": True} if payer.id in estimated else {}),
            }
            for payer in bill.payers
        },
        "warnings": warnings_json(bill.warnings),
    }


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
