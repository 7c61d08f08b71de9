"""Suppliers' invoices."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from hub.model.json import Json
from hub.model.periods import Period, local_time


@dataclass(frozen=True, slots=True)
class Invoice:
    """What one invoice charges one building for one service. A credit note is negative."""

    # A building, or a part of one that is billed on its own.
    building: str
    # These are as on the invoice, but `service` is its id in a plan.
    service: str
    supplier: str
    number: str
    first_day: date
    last_day: date
    amount: Decimal
    currency: str = "CZK"
    quantity: Decimal | None = None
    unit: str | None = None
    document_name: str | None = None
    # The store sets these three.
    added_by: str = ""
    added_at: int = 0
    # By which it is asked for.
    id: int | None = None

    @property
    def days(self) -> Period:
        return Period(self.first_day, self.last_day)

    def as_json(self) -> Json:
        """As `cemhub invoices list --json` has it."""
        return {
            "id": self.id,
            "building": self.building,
            "service": self.service,
            "supplier": self.supplier,
            "number": self.number,
            "from": self.first_day,
            "to": self.last_day,
            "amount": f"{self.amount:.2f}",
            "currency": self.currency,
            "quantity": self.quantity,
            "unit": self.unit,
            "document": self.document_name,
            "added_by": self.added_by,
            "added_at": local_time(self.added_at),
        }
