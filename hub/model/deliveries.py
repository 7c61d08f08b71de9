"""The delivery of statements to payers, their objections, and the law's terms for both."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from datetime import date
from typing import Literal

# "returned" stands for a letter or a mail that came back.
DeliveryWay = Literal["mail", "post", "hand", "returned"]
ObjectionKind = Literal["objection", "documents"]
AnswerWay = Literal["mail", "paper"]


@dataclass(frozen=True, slots=True)
class DeliveryRecord:
    """How one payer got their statement of one run."""

    run: int
    payer: str
    way: DeliveryWay
    # The day of posting, handing over or returning. Mail has `mailed_at` in its place.
    day: date | None = None
    mailed_at: int | None = None
    recorded_by: str | None = None


@dataclass(frozen=True, slots=True)
class Objection:
    """A payer's objection to a statement, or their request for the documents behind it."""

    run: int
    payer: str
    kind: ObjectionKind
    received: date
    text: str
    recorded_by: str
    answered: date | None = None
    answer: str | None = None
    answered_by: str | None = None
    answer_way: AnswerWay | None = None
    # The run that corrects the statement, where the objection was upheld.
    corrected_by: int | None = None
    # The answer's item in the outbox.
    mail: int | None = None
    number: int = 0


@dataclass(frozen=True, slots=True)
class LegalTerms:
    """The law's terms around a statement, for billing periods that began on `since` or later."""

    # Of several, the latest that has begun holds.
    since: date
    # The law, as it is cited.
    source: str
    _: KW_ONLY
    # From the period's end to the statement's delivery.
    delivery_months: int
    # From its delivery to the settlement of its balance.
    settlement_months: int
    # From its delivery, or that of the documents, to an objection.
    objection_days: int
    # From an objection or a request for documents to its answer.
    answer_days: int
    # If not 0, documents are asked for and shown within this time from the period's end.
    documents_months: int
    # A letter counts as delivered so many working days after it was posted.
    postal_days: int
    # A payer's term that ends on another day runs until the next working one.
    is_working_day: Callable[[date], bool]
