"""What a bill carries for exporters, beside its figures. It is worked out anew, and not stored."""

from dataclasses import replace

from hub.billing.checks.findings import causes_of
from hub.billing.delivery.statement_archive import file_stems
from hub.billing.statements.blocks import statement_blocks
from hub.billing.statements.settlement_terms import due_date, settlement_terms
from hub.billing.statements.unit_prices import price_explanation
from hub.model.bills import Bill, ServiceBill


def with_statement_facts(bill: Bill) -> Bill:
    payers = (
        replace(
            payer,
            terms=settlement_terms(bill, payer),
            file_stem=stem,
            blocks=statement_blocks(bill, payer),
        )
        for payer, stem in zip(bill.payers, file_stems(bill.payers), strict=True)
    )
    warnings = (
        replace(finding, title=cause.title, remedy=finding.remedy or cause.remedy)
        for cause in causes_of(bill.warnings, None)
        for finding in cause.findings
    )
    return replace(
        bill,
        payers=tuple(payers),
        services=tuple(_with_price_notes(bill, service) for service in bill.services),
        warnings=tuple(warnings),
        due_term=due_date(bill),
    )


def _with_price_notes(bill: Bill, service: ServiceBill) -> ServiceBill:
    parts = (
        replace(part, price_note=price_explanation(bill, service, part))
        for part in service.allocation.parts
    )
    return replace(service, allocation=replace(service.allocation, parts=tuple(parts)))
