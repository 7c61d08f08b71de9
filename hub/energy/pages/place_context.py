"""The place that a page is about."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import TypeVar

from hub.alarms.service import AlarmService
from hub.auth.access import Access
from hub.auth.building_view import BuildingView
from hub.auth.errors import not_found
from hub.metering.damage import partial_result
from hub.model.messages import now
from hub.model.meters import Meter
from hub.model.periods import Period, local
from hub.model.places import Place
from hub.model.text import Fact, Text
from hub.web.ui import dates
from hub.web.ui.page import Page
from hub.web.ui.urls import url

T = TypeVar("T")


@dataclass
class PlaceContext:
    access: Access
    view: BuildingView
    id: str
    # What the page must say of the damage that `marking_damage` has met.
    damage: list[Text] = field(default_factory=list)

    def marking_damage(self, compute: Callable[[], T]) -> T:
        """The answer without what is damaged."""
        result, gaps = partial_result(compute)
        self.damage += [gap.finding.text for gap in gaps if gap.finding.text not in self.damage]
        return result

    @classmethod
    def asked(cls, page: Page) -> "PlaceContext":
        """By the parameter `id`. Without it, the first of an occupant's `own_flats`."""
        place_id = page.query("id") or next((flat.id for flat in own_flats(page)), None)
        if place_id is None:
            raise not_found("place")
        return cls(page.access, page.access.holding("place", place_id), place_id)

    @cached_property
    def today(self) -> date:
        return dates.today(self.view)

    @cached_property
    def day(self) -> date:
        """Today, or the user's last day here."""
        return min(self.today, max(days.last for days in self.view.days_at(self.id)))

    @property
    def may_hand_over(self) -> bool:
        """Whether the user is still here, or left only yesterday."""
        return (self.today - self.day).days <= 1

    @property
    def first_day(self) -> date:
        """The user's first day here, which may be yet to come."""
        return min(days.first for days in self.view.days_at(self.id))

    @property
    def place(self) -> Place:
        return self.row(self.id)

    def row(self, place_id: str) -> Place:
        return dates.place_on(self.view, place_id, self.day)

    def lineage(self, place_id: str) -> list[Place]:
        """The place and those above it that the user sees, from the top down."""
        rows = [self.row(place_id)]
        while (parent := rows[0].parent) and parent in self.view.places:
            rows.insert(0, self.row(parent))
        return rows

    @cached_property
    def below(self) -> dict[str, Place]:
        """The place and all that are under it."""
        lineages = map(self.lineage, self.view.places)
        return {rows[-1].id: rows[-1] for rows in lineages if any(r.id == self.id for r in rows)}

    @cached_property
    def meters(self) -> list[Meter]:
        """Every placement at or below the place, past ones too."""
        return [m for rows in self.view.meters.values() for m in rows if m.place in self.below]

    @cached_property
    def own_meters(self) -> list[Meter]:
        """Those of a flat and its rooms. A place above the flats has only the ones placed on it."""
        whole = self.place.kind in ("unit", "room")
        return [meter for meter in self.meters if whole or meter.place == self.id]

    @cached_property
    def silent(self) -> set[str]:
        return AlarmService(self.access).stale(self.view.building)

    def is_fitted(self, meter: Meter) -> bool:
        days = self.view.days_at(self.id)
        instant = min(now(), max(held.end(self.view.zone) for held in days) - 1)
        return meter.start <= instant < meter.end and self.view.has_meter_at(meter.id, instant)

    def crumbs(self, *, itself: bool = True) -> list[tuple[Fact, str]]:
        rows = self.lineage(self.id)
        return [(row.label, url("/flat", id=row.id)) for row in (rows if itself else rows[:-1])]

    def newest_day(self, meters: list[Meter]) -> date:
        """Where charts open, so that they have something to show."""
        times = [reading.time for m in meters[:20] if (reading := self.view.latest(m.id))]
        return min(self.day, local(max(times) - 1, self.view.zone).date()) if times else self.day


def own_flats(page: Page) -> list[Place]:
    """An occupant's: those that they have today, then those to come, then the former ones."""
    if page.user.occupant is None:
        return []
    held = [
        (_relevance(days, rows[-1], dates.today(view)), rows[-1])
        for view in page.access.building_views()
        for rows in view.places.values()
        if rows[-1].kind == "unit" and (days := sorted(view.days_at(rows[-1].id)))
    ]
    return [place for _, place in sorted(held, key=lambda pair: pair[0], reverse=True)]


def _relevance(days: list[Period], unit: Place, today: date) -> tuple[bool, bool, date, date]:
    is_present = any(today in span for span in days)
    return is_present, is_present and unit.used_as == "flat", days[-1].last, days[-1].first


def payer_asked(page: Page) -> str:
    """Staff name one by the parameter `payer`."""
    return page.query("payer") or page.user.occupant or ""
