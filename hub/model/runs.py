"""Stored billing runs, without their figures."""

from dataclasses import dataclass
from decimal import Decimal

from hub.model.periods import Period


@dataclass(frozen=True, slots=True)
class Scope:
    """What a run bills, by ids."""

    building: str
    period: Period
    places: tuple[str, ...]
    flats: tuple[str, ...]
    services: tuple[str, ...]
    payers: tuple[str, ...]

    def is_version_of(self, other: "Scope") -> bool:
        """The same billing unit and days, with a service in common."""
        same = (self.building, self.period) == (other.building, other.period)
        return same and self.places == other.places and bool({*self.services} & {*other.services})


@dataclass(frozen=True, slots=True)
class Run:
    number: int
    scope: Scope
    # For a draft, the version that it would become.
    version: int
    total: Decimal
    currency: str
    made_by: str
    made_at: int
    issued_by: str | None = None
    issued_at: int | None = None
    # When personal data was last erased from it, and its files dropped.
    erased_at: int | None = None
    # Later versions have billed every one of its services again.
    superseded: bool = False

    @property
    def is_draft(self) -> bool:
        return self.issued_at is None

    @property
    def state(self) -> str:
        if self.is_draft:
            return "draft"
        return "superseded" if self.superseded else "issued"
