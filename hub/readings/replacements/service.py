"""What staff can do about replacing meters. A returned work list is an ordinary import."""

from collections.abc import Collection

from hub.auth.access import Access
from hub.auth.errors import forbidden
from hub.model.periods import Period
from hub.model.site import Site
from hub.model.text import Text
from hub.readings.replacements.due import BuildingDue, DueMeter, buildings_due, due_meters
from hub.readings.replacements.protocols import Done, protocols, swaps_made
from hub.readings.replacements.work_list import Format, work_list


class ReplacementService:
    """Meters that are due, work lists and protocols. They are for all staff."""

    def __init__(self, access: Access) -> None:
        if access.user.role == "occupant":
            raise forbidden(Text("see the replacements of meters"))
        self._access, self._hub = access, access._hub

    def buildings(self) -> list[BuildingDue]:
        """The user's buildings with their counts, the most urgent first."""
        access = self._access
        return buildings_due(self._hub.store, access._customer, access._building_names())

    def due(
        self, building: str, until: int | None = None, media: Collection[str] = ()
    ) -> list[DueMeter]:
        """A building's meters that are due by the end of the year `until`; without it, all."""
        return due_meters(self._site(building), building, until, media)

    def work_list(
        self,
        building: str,
        until: int | None,
        media: Collection[str],
        kind: Format,
        language: str,
    ) -> tuple[str, bytes]:
        """The name and the content of a fitter's work list, as "xlsx" or "pdf"."""
        site, meters = self._site(building), self.due(building, until, media)
        return work_list(self._hub, site, building, meters, kind, self._access.language(language))

    def protocols(self, building: str, days: Period, language: str) -> tuple[str, bytes]:
        """The name and the content of a PDF file with a protocol for each unit's swaps."""
        words = self._access.language(language)
        return protocols(self._hub, self._site(building), building, days, words)

    def _swaps(self, building: str) -> list[Done]:
        return swaps_made(self._hub.store, self._site(building), building)

    def _site(self, building: str) -> Site:
        return self._access.building(building)._source.site
