"""The transactions of an import: one for a small import, and many short ones for a large."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial

from hub.model.changes import Author
from hub.model.errors import HubError
from hub.model.text import Text
from hub.readings.importing.batches import ReadingsImport
from hub.readings.replacements.returned_list import SWAPS, ReturnedList
from hub.sites.dry_run import all_or_nothing
from hub.sites.importing.importers import (
    ReadingSource,
    SiteRow,
)
from hub.sites.importing.report import FileLog, Imported, ImportReport
from hub.sites.merging.merge import Bounds, Row, SiteMerge
from hub.sites.row_faults import WHOLE_IMPORT
from hub.store.site_meters import SiteMeters
from hub.store.store import Store

# If the site changes during each of these, it is checked once more under the write lock.
MAX_CHECKS_WITHOUT_LOCK = 3


@dataclass(frozen=True, slots=True)
class _Checked:
    """The site as an import would leave it, and the revision that this rests on."""

    customer: int
    revision: int
    merge: SiteMerge
    meters: SiteMeters
    # The changed meters that had no readings. With some, less may be done to them.
    unread: Collection[int]


class Import:
    """The transactions of one import."""

    def __init__(
        self,
        store: Store,
        customer_id: str | None,
        found: Sequence[SiteRow | ReadingSource],
        report: ImportReport,
        bounds: Callable[[], Bounds | None],
        dry_run: bool,
        before_commit: Callable[[Imported], None],
        author: str,
    ) -> None:
        self._author = author
        self.sources = [source for source in found if isinstance(source, ReadingSource)]
        self._store, self._customer_id, self._report = store, customer_id, report
        self._bounds, self._dry_run, self._before_commit = bounds, dry_run, before_commit
        rows = [row for row in found if isinstance(row, SiteRow)]
        self.swaps = [row for row in rows if row.table == SWAPS]
        rows = [row for row in rows if row.table != SWAPS]
        self._log = FileLog(report, lambda number: (rows[number].file, rows[number].line))
        self._rows = [Row(r.table, at, r.cells, r.faulty, r.file) for at, r in enumerate(rows)]

    def at_once(self, read: Callable[[ReadingsImport], None], author: Author | None) -> Imported:
        """Do it all in one transaction."""
        store = self._store
        with all_or_nothing(store, self._dry_run):
            merge = self._merge(customer := store.sites.customer(self._customer_id, create=True))
            meters = merge.apply(self._rows)
            if self.swaps:
                returned = ReturnedList(store, customer, self._report, self._bounds())
                merge.counts[SWAPS] = returned.apply(self.swaps, author)
            readings = ReadingsImport(store.readings, meters)
            read(readings)
            self._before_commit(imported := self._imported(merge, readings))
        return imported

    def staged(self, read: Callable[[ReadingsImport], None]) -> Imported:
        """Check the site and stage the readings first, so that the commit has little to do."""
        store, staged = self._store, self._store.staged_import()
        with store.snapshot():
            first = self._checked()
        readings = ReadingsImport(staged, first.meters, partial(staged.numbers, first.customer))
        with staged:
            read(readings)
            staged.write()
            recent = first
            for _ in range(MAX_CHECKS_WITHOUT_LOCK):
                with store.snapshot():
                    before, recent = recent, self._up_to_date(recent)
                    _refuse_changed_meters(before, recent, staged.meter_ids())
                if recent is before:
                    break
            with all_or_nothing(store, self._dry_run):
                customer = store.sites.customer(self._customer_id, create=True)
                last = self._up_to_date(recent)
                _refuse_changed_meters(recent, last, staged.meter_ids())
                last.merge.save(customer)
                staged.commit(customer)
                self._before_commit(self._imported(last.merge, readings))
        for meter_id, count in staged.apply().items():
            cause = Text(
                "while it ran, meter '{id}' got other values for {count:,} of its times; those"
                " stay, and the history has the imported ones",
                id=meter_id,
                count=count,
            )
            self._report.warn(WHOLE_IMPORT, None, cause)
        return self._imported(last.merge, readings)

    def _merge(self, customer: int) -> SiteMerge:
        return SiteMerge(self._store, customer, self._log, self._bounds(), self._author)

    def _checked(self) -> _Checked:
        customer = self._store.sites.customer_if_any(self._customer_id)
        merge = self._merge(customer)
        meters = merge.check(self._rows)
        altered = [] if self._report.refused else merge.diff().altered_meters
        unread = {*altered} - self._store.readings.with_readings(altered)
        return _Checked(customer, self._revision(customer), merge, meters, unread)

    def _revision(self, customer: int) -> int:
        # Rows are also checked against other customers' devices.
        return self._store.sites.revision(None if self._rows else customer)

    def _up_to_date(self, checked: _Checked) -> _Checked:
        is_outdated = checked.revision != self._revision(checked.customer)
        if is_outdated or self._store.readings.with_readings(checked.unread):
            checked = self._checked()
            self._report.raise_problems()
        return checked

    def _imported(self, merge: SiteMerge, readings: ReadingsImport) -> Imported:
        report, counts = self._report, readings.counts
        tables = merge.counts | ({"readings": counts} if self.sources else {})
        told = report.warnings(), report.notes
        changes = merge.changes.shown, merge.changes.unshown
        return Imported(tables, counts.updated, *told, self._dry_run, *changes)


def _refuse_changed_meters(before: _Checked, after: _Checked, meter_ids: Collection[str]) -> None:
    """Raises if a meter's readings would no longer be taken as they were."""

    def as_read(meters: SiteMeters, meter_id: str) -> list[object]:
        return [
            (row.unit, row.kind, row.start, row.end, row.device, row.serial, meters.zone(row.place))
            for row in meters.get(meter_id, [])
        ]

    for meter_id in sorted(meter_ids) if before.revision != after.revision else ():
        if as_read(before.meters, meter_id) != as_read(after.meters, meter_id):
            raise HubError(
                Text(
                    "meter '{id}' was changed while the import ran, so nothing was imported;"
                    " repeat it",
                    id=meter_id,
                )
            )
