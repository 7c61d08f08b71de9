"""Stored billing runs, without their figures."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from hub.model.bills import Closing, Credit
from hub.model.json import Json
from hub.model.periods import Period, local_time


class Item(NamedTuple):
    """One service of one billing unit and period: what a later version replaces."""

    period: Period
    places: tuple[str, ...]
    service: str


@dataclass(frozen=True, slots=True)
class Scope:
    """What a run bills, by ids."""

    building: str
    period: Period
    places: tuple[str, ...]
    flats: tuple[str, ...]
    services: tuple[str, ...]
    payers: tuple[str, ...]
    # What the run that it corrects had billed, and it does not.
    cancels: tuple[Item, ...] = ()

    @property
    def items(self) -> list[Item]:
        return [Item(self.period, self.places, service) for service in self.services]

    @property
    def touched(self) -> set[Item]:
        return {*self.items, *self.cancels}

    def is_version_of(self, other: "Scope") -> bool:
        """Whether the two bill or cancel one service for the same billing unit and days."""
        return self.building == other.building and not self.touched.isdisjoint(other.touched)


@dataclass(frozen=True, slots=True)
class Run:
    """A stored billing run, without its figures."""

    # By which it is asked for.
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
    # Later versions have billed again, or cancelled, every one of its services.
    superseded: bool = False
    # They have done so with at least one, so its statements no longer hold as they are.
    outdated: bool = False

    @property
    def is_draft(self) -> bool:
        return self.issued_at is None

    @property
    def state(self) -> str:
        if self.is_draft:
            return "draft"
        return "superseded" if self.superseded else "issued"

    def as_json(self) -> Json:
        """As `cemhub runs list --json` has it."""
        scope = self.scope
        return {
            "number": self.number,
            "state": self.state,
            "version": self.version,
            "building": scope.building,
            "from": scope.period.first,
            "to": scope.period.last,
            "places": scope.places,
            "services": scope.services,
            "total": f"{self.total:.2f}",
            "currency": self.currency,
            "made_by": self.made_by,
            "made_at": local_time(self.made_at),
            "issued_by": self.issued_by,
            "issued_at": local_time(self.issued_at),
            "erased_at": local_time(self.erased_at),
        }


def in_force(runs: Iterable[Run]) -> dict[Item, Run]:
    """Each item that stands, with the run that billed it last. The runs are one building's."""
    found: dict[Item, Run] = {}
    for run in sorted((run for run in runs if not run.is_draft), key=lambda run: run.version):
        for item in run.scope.cancels:
            found.pop(item, None)
        found.update(dict.fromkeys(run.scope.items, run))
    return found


@dataclass(frozen=True, slots=True)
class Handover:
    """What an issued run leaves to the period after it."""

    run: int
    # By meter.
    closings: Mapping[str, Closing]
    # By flat and metered key, with an entry for each that it billed.
    credits: Mapping[tuple[str, str], tuple[Credit, ...]]
    # The meters that the hub has repaired since, so that their closings may be on another scale.
    repaired: frozenset[str] = frozenset()
