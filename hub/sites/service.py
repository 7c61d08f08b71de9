"""What a user can do with the site tables, and who may."""

from contextlib import suppress
from datetime import date

from hub.auth.access import Access
from hub.auth.building_view import BuildingView
from hub.auth.errors import forbidden
from hub.metering.heating_days import HeatingDays, heating_days
from hub.model.periods import Period
from hub.model.text import Text
from hub.sites.importing.importers import SiteRow
from hub.sites.importing.merge import SiteMerge
from hub.sites.importing.report import Imported, ImportReport
from hub.sites.rows import SiteRows
from hub.sites.write_scope import write_scope


class _DryRun(Exception):
    """Rolls the transaction back."""


class SiteService:
    """Editing rows of the site tables, under the same checks as an import."""

    def __init__(self, access: Access) -> None:
        self._access = access

    def save(self, rows: SiteRows, *, dry_run: bool = False) -> Imported:
        """All of the rows or none. With `dry_run` the work is done and taken back."""
        return self._apply(rows, ImportReport(), dry_run)

    def doubts(self, rows: SiteRows) -> list[Text]:
        """What `save` would warn of. It stores nothing, and raises as `save` does."""
        report = ImportReport()
        self._apply(rows, report, dry_run=True)
        return report.doubts()

    def _apply(self, rows: SiteRows, report: ImportReport, dry_run: bool) -> Imported:
        hub = self._access._editing()
        with self._access._changing(), suppress(_DryRun), hub.transaction():
            customer = hub.store.sites.customer(hub.customer_id, create=True)
            merge = SiteMerge(hub.store, customer, report, write_scope(self._access))
            merge.apply(site_rows(rows))
            report.raise_problems()
            if dry_run:
                raise _DryRun
        return Imported(merge.counts, 0, report.warnings(), report.notes, dry_run)


def site_rows(rows: SiteRows) -> list[SiteRow]:
    """A row's table stands for its file, and its position for its line."""
    return [
        SiteRow(table, table, line, row.model_dump(by_alias=True, exclude_unset=True))
        for table, own in rows
        for line, row in enumerate(own, 1)
    ]


def heating_calendar(view: BuildingView, period: Period) -> tuple[HeatingDays, dict[date, bool]]:
    """As billing counts them, and those of them that were set by hand. It is for all staff."""
    if not view.is_whole:
        raise forbidden(Text("see the heating days"))
    by_hand = view._source.site.heating_days.get(view.building, [])
    counted = heating_days(view._source, view.building, period)
    return counted, {row.day: row.heating for row in by_hand if row.day in period}
