"""An invoice as JSON, in a reader's language. Money is text with two decimals."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any

from hub import Period, Text, rounded

from .contract import Contract, Kind, month_id
from .formulas import Worked
from .invoice import Invoice, advances_paid, drawn_gj, month_invoice, year_invoice
from .lines import SUPPLY_NAMES, Line
from .quantities import gather
from .sources import Sources

Json = dict[str, Any]
Say = Callable[[Text], str]

SERVICE_IDS: dict[Kind, str] = {"heating": "heating", "mixed": "heat", "hot_water": "hot-water"}
QUANTITY_DECIMALS = 6


def invoice_json(sources: Sources, days: Period, say: Say) -> Json:
    contract, quantities = sources.contract, gather(sources, days)
    if days == contract.days:
        checked = {kind for kind, own in contract.supplies.items() if own.diagram_is_checked}
        season = sources.season() if checked - {"hot_water"} else None
        invoice = year_invoice(contract, quantities, season)
    else:
        invoice = month_invoice(contract, quantities)
    advances = advances_json(advances_paid(contract, days), say)
    findings = list(dict.fromkeys(sources.findings))
    return {
        **heading_json(contract, days),
        "lines": [_line(line, say) for line in invoice.lines],
        "net": _money(invoice.net),
        "vat": [
            {"percent": rate, "base": _money(invoice.bases[rate]), "amount": _money(vat)}
            for rate, vat in invoice.vat.items()
        ],
        "total": _money(invoice.total),
        **advances,
        "due": _money(invoice.total - Decimal(advances["advanced"])),
        "pending": [_line(line, say) for line in invoice.pending],
        "peaks": [
            {
                "supply": kind,
                "month": month_id(month.days),
                "kw": heat.peak.value,
                "steps": list(map(say, heat.peak.steps)),
            }
            for month in quantities.months
            for kind, heat in month.heat.items()
            if heat.peak
        ],
        "services": _services(invoice, say),
        "warnings": [{**finding.as_json(), "message": say(finding.text)} for finding in findings],
    }


def heading_json(contract: Contract, days: Period) -> Json:
    return {
        "contract": contract.name,
        "from": days.first,
        "to": days.last,
        "currency": contract.currency,
        "band": contract.band,
    }


def advances_json(advances: Iterable[tuple[Period, Worked]], say: Say) -> Json:
    amounts = [(month, rounded(own.value), own.steps) for month, own in advances]
    return {
        "advances": [
            {"month": month_id(month), "amount": _money(amount), "steps": list(map(say, steps))}
            for month, amount, steps in amounts
        ],
        "advanced": _money(sum((amount for _, amount, _ in amounts), Decimal(0))),
    }


def _line(line: Line, say: Say) -> Json:
    return {
        "item": line.item,
        "supply": line.supply,
        "name": say(line.name),
        "from": line.days.first,
        "to": line.days.last,
        "quantity": line.quantity,
        "unit": line.unit,
        "price": f"{line.price:f}",
        "amount": _money(line.amount),
        "vat_percent": line.vat_percent,
        "steps": list(map(say, line.exact.steps)),
    }


def _services(invoice: Invoice, say: Say) -> list[Json]:
    return [
        {
            "id": SERVICE_IDS[kind],
            "name": say(SUPPLY_NAMES[kind]),
            "cost": _money(cost),
            "quantity": rounded(drawn_gj(invoice.lines, kind), QUANTITY_DECIMALS).normalize(),
            "unit": "GJ",
        }
        for kind, cost in invoice.costs().items()
    ]


def _money(amount: Decimal) -> str:
    return f"{amount:.2f}"
