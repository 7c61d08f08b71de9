"""The JSON form of a bill. Money is text with two decimals."""

from hub.metering.reports import Json, warnings_json
from hub.model.bills import Bill


def bill_json(bill: Bill) -> Json:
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
            }
            for payer in bill.payers
        },
        "warnings": warnings_json(bill.warnings),
    }
