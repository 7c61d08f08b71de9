"""Suppliers' invoices."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from hub.model.errors import FieldErrors, HubError
from hub.model.field_names import FieldName
from hub.model.json import Json
from hub.model.periods import Period, local_time
from hub.model.text import Text, joined
from hub.model.units import parse_unit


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


MAX_DOCUMENT_BYTES = 10 << 20


MAX_TEXT_LENGTH = 200
MAX_INVOICE_DAYS = 3660


_TEXTS = ("service", "supplier", "number", "unit", "document_name")


def normal_invoice(invoice: Invoice, document: bytes | None) -> Invoice:
    """As it is stored. Raises HubError with all that is wrong with it."""
    if faults := list(_faults(invoice, document)):
        causes = joined([cause for _, cause in faults], "; ")
        raise FieldErrors(Text("the invoice is refused: {cause}", cause=causes), faults)
    unit = invoice.unit
    # A unit that no meter counts in, such as tonnes, is kept as it is written.
    with suppress(ValueError):
        unit = unit and parse_unit(unit)
    return replace(
        invoice,
        service=invoice.service.strip(),
        supplier=invoice.supplier.strip(),
        number=invoice.number.strip(),
        amount=round(invoice.amount, 2),
        unit=unit,
    )


def identity_of(invoice: Invoice) -> tuple[str, ...]:
    return invoice.building, invoice.service, invoice.supplier.casefold(), invoice.number.casefold()


def _is_ordinary(number: Decimal, decimals: int) -> bool:
    return number.is_finite() and number.adjusted() < 13 and number == round(number, decimals)


def _faults(invoice: Invoice, document: bytes | None) -> Iterator[tuple[str, Text]]:
    for name in _TEXTS:
        text = getattr(invoice, name)
        if text is not None and not (0 < len(text.strip()) <= MAX_TEXT_LENGTH and _is_line(text)):
            cause = Text(
                "its {field} must be one line of 1 to {most} characters",
                field=FieldName(name, name.replace("_", " ")),
                most=MAX_TEXT_LENGTH,
            )
            yield name, cause
    try:
        if len(invoice.days) > MAX_INVOICE_DAYS:
            yield "to", Text("its period is over ten years")
    except HubError as error:
        yield "to", error.text
    if not _is_ordinary(invoice.amount, 2):
        yield "amount", Text("an amount has at most 13 digits and two decimals")
    if not re.fullmatch("[A-Z]{3}", invoice.currency):
        yield "currency", Text("a currency is three capitals, such as CZK")
    if (invoice.quantity is None) != (invoice.unit is None):
        lacking = "unit" if invoice.unit is None else "quantity"
        yield lacking, Text("a quantity and its unit go together")
    if invoice.quantity is not None and not _is_ordinary(invoice.quantity, 6):
        yield "quantity", Text("a quantity has at most 13 digits and six decimals")
    if (document is None) != (invoice.document_name is None):
        yield "document", Text("a document and its name go together")
    if re.search(r"[/\\]|^\.\.?$", invoice.document_name or ""):
        yield "document_name", Text("its document's name must be a file name without a folder")
    if document is not None and not 0 < len(document) <= MAX_DOCUMENT_BYTES:
        cause = Text("its document is empty or over {size} MB", size=MAX_DOCUMENT_BYTES >> 20)
        yield "document", cause


def _is_line(text: str) -> bool:
    return not re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", text)
