"""What a user can do with the site tables, and who may."""

from datetime import date
from itertools import compress

from hub.auth.access import Access
from hub.auth.building_view import BuildingView
from hub.auth.errors import forbidden
from hub.metering.heating_days import HeatingDays, heating_days_around_damage
from hub.model.periods import Period
from hub.model.text import Text
from hub.sites.dry_run import all_or_nothing
from hub.sites.importing.report import Counts, Imported
from hub.sites.merging.merge import Row, SiteMerge
from hub.sites.row_faults import EditLog, RowFault
from hub.sites.rows import SiteRows
from hub.sites.write_scope import write_scope


class SiteService:
    """Editing rows of the site tables, under the same checks as an import."""

    def __init__(self, access: Access) -> None:
        self._access = access

    def save(self, rows: SiteRows, *, dry_run: bool = False) -> Imported:
        """Add, change or delete rows.

        All of the rows, or none and InputError. With `dry_run` the work is taken back.
        """
        log = EditLog()
        return Imported(self._apply(rows, log, dry_run), 0, log.warnings(), [], dry_run)

    def warnings(self, rows: SiteRows) -> list[RowFault]:
        """What `save` would warn of. It stores nothing, and raises as `save` does."""
        log = EditLog()
        self._apply(rows, log, dry_run=True)
        return log.row_warnings()

    def _apply(self, rows: SiteRows, log: EditLog, dry_run: bool) -> dict[str, Counts]:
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
        return merge.counts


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
