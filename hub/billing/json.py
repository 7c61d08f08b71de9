"""The JSON forms of bills, runs, checks and invoices. Money is text with two decimals."""

from collections.abc import Iterable
from datetime import datetime

from hub.billing.checks.findings import causes_of
from hub.billing.checks.refusals import Check
from hub.billing.runs.corrected import CorrectedPayer
from hub.billing.runs.versions import Billed, Difference
from hub.billing.statements.explanation import Section
from hub.metering.json import Json, warnings_json
from hub.model.bills import Bill, PayerBill
from hub.model.invoices import Invoice
from hub.model.language import Language
from hub.model.periods import local_time
from hub.model.runs import Run
from hub.model.text import EndOfDay, Fact, Finding, Text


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
                **_correction_json(payer),
                **({"estimated": True} if payer.id in estimated else {}),
            }
            for payer in bill.payers
        },
        "warnings": warnings_json(bill.warnings),
    }


def _correction_json(payer: PayerBill) -> Json:
    if not isinstance(payer, CorrectedPayer):
        return {}
    return {
        "earlier_balance": f"{payer.earlier_balance:.2f}",
        **({"kept_balance": f"{payer.kept_balance:.2f}"} if payer.kept_balance else {}),
        "difference": f"{payer.difference:.2f}",
    }


def run_json(run: Run) -> Json:
    scope = run.scope
    return {
        "number": run.number,
        "state": run.state,
        "version": run.version,
        "building": scope.building,
        "from": scope.period.first,
        "to": scope.period.last,
        "places": scope.places,
        "services": scope.services,
        "total": f"{run.total:.2f}",
        "currency": run.currency,
        "made_by": run.made_by,
        "made_at": local_time(run.made_at),
        "issued_by": run.issued_by,
        "issued_at": local_time(run.issued_at),
        "erased_at": local_time(run.erased_at),
    }


def billed_json(billed: Billed) -> Json:
    return {
        **bill_json(billed.bill),
        "warnings": warnings_json(billed.warnings),
        "causes": causes_json(billed.warnings, billed.bill),
        "files": billed.files,
        "run": run_json(billed.run),
        "replaces": billed.replaces,
        "differences": differences_json(billed.differences),
    }


def differences_json(differences: Iterable[Difference]) -> list[Json]:
    money = ("cost_before", "cost_after", "advances_before", "advances_after", "balance_change")
    return [
        {"payer": one.payer, "service": one.service}
        | {name: f"{getattr(one, name):.2f}" for name in money}
        for one in differences
    ]


def check_json(check: Check) -> Json:
    return {
        "ok": not check.refusals,
        "refusals": warnings_json(check.refusals),
        "warnings": warnings_json(check.warnings),
        "causes": causes_json(check.warnings, check.bill),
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


def invoice_json(invoice: Invoice) -> Json:
    return {
        "id": invoice.id,
        "building": invoice.building,
        "service": invoice.service,
        "supplier": invoice.supplier,
        "number": invoice.number,
        "from": invoice.first_day,
        "to": invoice.last_day,
        "amount": f"{invoice.amount:.2f}",
        "currency": invoice.currency,
        "quantity": invoice.quantity,
        "unit": invoice.unit,
        "document": invoice.document_name,
        "added_by": invoice.added_by,
        "added_at": local_time(invoice.added_at),
    }


def explanation_json(payer: PayerBill, explanation: Section, language: Language) -> Json:
    return {
        "payer": payer.id,
        "cost": f"{payer.cost:.2f}",
        "advances": f"{payer.advanced:.2f}",
        "balance": f"{payer.balance:.2f}",
        **_correction_json(payer),
        "services": {service: f"{cost:.2f}" for service, cost in payer.costs.items()},
        "explanation": _section_json(explanation, language),
    }


def _section_json(section: Section, language: Language) -> Json:
    return {
        "title": language.say(section.title),
        "steps": [{"text": language.say(step), "values": _values(step)} for step in section.steps],
        "sections": [_section_json(inner, language) for inner in section.sections],
        "notes": [language.say(note) for note in section.notes],
    }


def _values(text: Text) -> Json:
    return {name: _value(fact) for name, fact in text.facts}


def _value(fact: Fact) -> object:
    if isinstance(fact, EndOfDay):
        return datetime.combine(fact.date(), fact.timetz())
    return _values(fact) if isinstance(fact, Text) else fact
