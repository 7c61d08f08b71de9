"""What a user can do with the site tables, and who may."""

from collections.abc import Callable
from datetime import date
from itertools import compress

from hub.auth.access import Access
from hub.auth.building_view import BuildingView
from hub.auth.errors import forbidden
from hub.metering.heating_days import HeatingDays, heating_days_around_damage
from hub.model.periods import Period
from hub.model.text import Text
from hub.sites.dry_run import all_or_nothing
from hub.sites.importing.report import Imported
from hub.sites.merging.merge import Row, SiteMerge
from hub.sites.row_faults import EditLog, RowFault
from hub.sites.rows import SiteRows
from hub.sites.search import SearchResults, search
from hub.sites.write_scope import write_scope


class SiteService:
    """Finding and editing rows of the site tables, under the same checks as an import."""

    def __init__(self, access: Access) -> None:
        self._access = access

    def save(self, rows: SiteRows, *, dry_run: bool = False) -> Imported:
        """Add, change or delete rows.

        All of the rows, or none and InputError. With `dry_run` the work is taken back.
        """
        return self._save(rows, EditLog.warnings, dry_run)

    def save_generated(self, rows: SiteRows, *, dry_run: bool = False) -> Imported:
        """As `save`, for rows that nobody typed: each warning comes once, with no row number."""
        return self._save(rows, EditLog.distinct_warnings, dry_run)

    def _save(
        self, rows: SiteRows, warnings: Callable[[EditLog], list[str]], dry_run: bool
    ) -> Imported:
        log = EditLog()
        merge = self._apply(rows, log, dry_run)
        changes = merge.changes.shown, merge.changes.unshown
        return Imported(merge.counts, 0, warnings(log), [], dry_run, *changes)

    def warnings(self, rows: SiteRows) -> list[RowFault]:
        """What `save` would warn of. It stores nothing, and raises as `save` does."""
        log = EditLog()
        self._apply(rows, log, dry_run=True)
        return log.row_warnings()

    def search(self, query: str, *, all_customers: bool = False) -> SearchResults:
        """The places, occupants and meters with all of its words, in a manager's buildings.

        `all_customers` adds those of a manager's other customers. An operator searches one.
        """
        access = self._access
        if access.user.role == "occupant":
            raise forbidden(Text("search all buildings"))
        is_wide = all_customers and access.user.role == "manager"
        within = {
            own.customer_id: None if own.user.buildings is None else own.buildings()
            for own in (map(access.of_customer, access.customers()) if is_wide else [access])
            if own.customer_id
        }
        return search(access._hub.store, query, within)

    def _apply(self, rows: SiteRows, log: EditLog, dry_run: bool) -> SiteMerge:
        hub = self._access._editing()
        numbered = [
            Row(table, number, row.model_dump(by_alias=True, exclude_unset=True))
            for table, own in rows
            for number, row in enumerate(own, 1)
        ]
        with self._access._changing(), all_or_nothing(hub.store, dry_run):
            customer = hub.store.sites.customer(hub.customer_id, create=True)
            merge = SiteMerge(hub.store, customer, log, write_scope(self._access))
            merge.apply(numbered)
            log.raise_refusals()
        return merge


def heating_calendar(
    view: BuildingView, period: Period
) -> tuple[HeatingDays, dict[date, bool], set[date]]:
    """As billing counts them, those set by hand, and those that rest on damage. For all staff."""
    if not view.is_whole:
        raise forbidden(Text("see the heating days"))
    by_hand = view._source.site.heating_days.get(view.building, [])
    counted, doubts = heating_days_around_damage(view._source, view.building, period)
    damaged = {day for _, days in doubts for day in compress(period, days)}
    return counted, {row.day: row.heating for row in by_hand if row.day in period}, damaged
