"""Suppliers' invoices."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from hub.model.periods import Period


@dataclass(frozen=True, slots=True)
class Invoice:
    """What one invoice charges one building for one service. A credit note is negative."""

    # A building, or a part of one that is billed on its own.
    building: str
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
    id: int | None = None

    @property
    def days(self) -> Period:
        return Period(self.first_day, self.last_day)
