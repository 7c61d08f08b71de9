"""Lays the rows of an import over the stored site."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import chain
from typing import Any, Protocol, TypeVar

from hub.model.errors import HubError, worded
from hub.model.meters import Meter
from hub.model.periods import END_OF_TIME, FIRST_INSTANT, Period
from hub.model.places import Advance, HeatingDay, Occupant, Place
from hub.model.site import Site
from hub.model.text import Text
from hub.sites.importing.cells import merged_occupant, merged_place, merged_placement, meter_cells
from hub.sites.importing.importers import SiteRow
from hub.sites.importing.repaired_rows import RepairedRows
from hub.sites.importing.report import MAX_PROBLEMS, Counts, ImportReport
from hub.sites.validation.faults import Fault, Record
from hub.sites.validation.site import site_faults
from hub.store.store import Store

MAX_HEATING_RANGE_DAYS = 20 * 366

R = TypeVar("R", bound=Record)
# Meters' ids by place, medium and the time of installation.
Installations = Mapping[tuple[str, str, int | None], str]


class Bounds(Protocol):
    """The part of a customer's site that an import is kept to."""

    @property
    def site(self) -> Site: ...

    def faults(self, new: Site) -> list[Fault]:
        """All that is wrong with what the import has made of it."""


class SiteMerge:
    def __init__(
        self, store: Store, customer: int, report: ImportReport, bounds: Bounds | None = None
    ) -> None:
        self.counts: dict[str, Counts] = {}
        # The ids of rows that were refused: what refers to them is not at fault.
        self.rejected: set[str] = set()
        self.saved = False
        self._store, self._customer, self._report = store, customer, report
        self._bounds = bounds
        self._repaired = RepairedRows(store)
        self._old = bounds.site if bounds else store.sites.load(customer)
        self._rows: dict[str, list[SiteRow]] = defaultdict(list)
        # The row that each changed record came from, by the record's identity.
        self._origins: dict[int, tuple[Record, SiteRow]] = {}
        self._deletions: dict[str, SiteRow] = {}

    def apply(self, rows: Sequence[SiteRow]) -> Site:
        """The site with the rows in it. It is saved unless anything has been refused."""
        if not rows:
            self.saved = not self._report.refused
            return self._old
        for row in rows:
            if row.faulty:
                self.rejected.add(row.cells.get("id", ""))
            else:
                self._rows[row.table].append(row)
        old = self._old
        places = self._versions("places", old.places, "valid_from", merged_place)
        site = Site(
            places,
            self._meters(Site(places)),
            self._versions("occupants", old.occupants, "from", merged_occupant),
            self._heating_days(),
            self._advances(),
        )
        bounds = self._bounds
        self._report_faults(bounds.faults(site) if bounds else site_faults(self._store, old, site))
        if self._report.refused:
            return site
        self._store.sites.save(self._customer, old, site)
        self.saved = True
        saved = self._store.sites.load(self._customer)
        if bounds is None:
            return saved
        meters = (row for meter_id in site.meters for row in saved.meters[meter_id])
        return Site(chain(*site.places.values()), meters)

    def _versions(
        self,
        table: str,
        stored: Mapping[str, list[R]],
        column: str,
        merged: Callable[[R | None, R | None, Mapping[str, Any]], R],
    ) -> list[R]:
        """Places or occupants: a row for each day from which it holds."""
        records = {key: {_first_day(row): row for row in rows} for key, rows in stored.items()}
        rows = self._each_once(self._rows[table], column)
        for row in sorted(rows, key=lambda row: row.cells.get(column) or date.min):
            versions = records.setdefault(row.cells["id"], {})
            day = row.cells.get(column) or date.min
            if column not in row.cells and versions:
                day = min(versions)
                if len(versions) > 1:
                    self._warn(row, f"with no {column}, only the first of its rows is updated")
            earlier = versions.get(max((at for at in versions if at < day), default=date.max))
            record = merged(versions.get(day), earlier, row.cells)
            if earlier and day not in versions and id(earlier) not in self._origins:
                self._doubt_new_start(row, earlier, record)
            self._put(versions, day, record, row)
        return [record for versions in records.values() for record in versions.values()]

    def _doubt_new_start(self, row: SiteRow, earlier: Record, record: Record) -> None:
        """A row that changes nothing but the day was more likely meant to correct that day."""
        if not isinstance(record, Occupant) or row.cells.get("delete"):
            return
        if replace(record, first_day=_first_day(earlier)) == earlier:
            self._warn(
                row,
                f"'{record.id}' also keeps the stored row from {_first_day(earlier)};"
                " if that day was a mistake, import it with `delete` set to yes",
            )

    def _meters(self, places: Site) -> list[Meter]:
        by_id: dict[str, list[SiteRow]] = defaultdict(list)
        rows = []
        for row in self._rows["meters"]:
            try:
                rows.append(replace(row, cells=meter_cells(row.cells, places)))
            except ValueError as error:
                self._refuse(row, worded(error))
        for row in self._each_once(rows, "installed"):
            by_id[row.cells["id"]].append(row)
        meters = dict(self._old.meters)
        left_alone: Installations = {
            (meter.place, meter.medium, meter.installed): meter.id
            for meter in chain(*meters.values())
            if meter.installed is not None and meter.id not in by_id
        }
        for meter_id, rows in by_id.items():
            meters[meter_id] = self._placements(meters.get(meter_id, []), rows, left_alone)
        return list(chain(*meters.values()))

    def _placements(
        self, stored: list[Meter], rows: list[SiteRow], left_alone: Installations
    ) -> list[Meter]:
        """One meter's rows. One that overlaps a stored row with another start corrects it."""
        placements = {meter.start: meter for meter in stored}
        named = {_start(row) for row in rows if "installed" in row.cells}
        unclaimed = [meter for meter in stored if meter.start not in named]
        for row in sorted(rows, key=_start):
            start = _start(row)
            if start not in named or start not in placements:
                matches = _overlapped(unclaimed, row)
                if len(matches) > 1:
                    self._refuse(row, "it was installed several times; say which in `installed`")
                    continue
                if matches and not (row.cells.get("delete") and start in named):
                    unclaimed.remove(matches[0])
                    start = start if start in named else matches[0].start
                    placements[start] = placements.pop(matches[0].start)
            earlier = placements.get(max((at for at in placements if at < start), default=-1))
            record = merged_placement(placements.get(start), earlier, row.cells)
            if (before := placements.get(start)) and not row.cells.get("delete"):
                record = self._keeping_swap(row, before, record, left_alone)
                record = self._repaired.kept(record, partial(self._report.warn, row.file, row.line))
            for name, unit in row.cells.get("units", {}).items():
                if row.cells.get(name) and unit != record.unit:
                    kept = f"meter '{record.id}' is kept in '{record.unit}'"
                    self._refuse(row, f"{name} is headed '{unit}', but {kept}")
            self._put(placements, start, record, row)
        return list(placements.values())

    def _keeping_swap(
        self, row: SiteRow, before: Meter, record: Meter, left_alone: Installations
    ) -> Meter:
        """A table from before a swap knows nothing of the new meter. It must not revive the old."""
        successor = left_alone.get((before.place, before.medium, before.removed))
        if successor is None or record.removed is not None:
            return record
        self._warn(
            row,
            f"meter '{record.id}' keeps its `removed` and `final`, as '{successor}' replaced it;"
            " to change that, import the rows of both",
        )
        return replace(record, removed=before.removed, final=before.final)

    def _heating_days(self) -> list[HeatingDay]:
        days = {(day.building, day.day): day for day in chain(*self._old.heating_days.values())}
        seen: dict[tuple[str, date], SiteRow] = {}
        for row in sorted(self._rows["heating_days"], key=lambda row: not row.cells.get("delete")):
            cells = row.cells
            try:
                period = Period(cells["from"], cells["to"])
                if len(period) > MAX_HEATING_RANGE_DAYS:
                    raise HubError("a range of heating days is at most 20 years long")
            except HubError as error:
                self._refuse(row, str(error))
                continue
            for day in period:
                key = (cells["building"], day)
                first = row if cells.get("delete") else seen.setdefault(key, row)
                if first.cells["heating"] != cells["heating"]:
                    self._refuse(row, f"it contradicts {_where(first, row)} about {day}")
                    break
                if first is row:
                    self._put(days, key, HeatingDay(*key, cells["heating"]), row)
        return list(days.values())

    def _advances(self) -> list[Advance]:
        stored = chain(*self._old.advances.values())
        advances = {(row.occupant, row.service, row.day): row for row in stored}
        payments: dict[tuple[str, str, date], list[SiteRow]] = defaultdict(list)
        for row in self._rows["advances"]:
            key = (row.cells["occupant"], row.cells["service"], row.cells["date"])
            if row.cells.get("delete"):
                self._put(advances, key, Advance(*key, row.cells["amount"]), row)
            elif 100 % row.cells["amount"].as_integer_ratio()[1]:
                amount = row.cells["amount"]
                self._refuse(
                    row, Text("the amount {amount} has more than two decimals", amount=amount)
                )
            elif key in payments and payments[key][0].file != row.file:
                other = _where(payments[key][0], row)
                self._refuse(row, f"{other} has an advance of the same occupant, service and date")
            else:
                payments[key].append(row)
        for key, rows in payments.items():
            total = sum((row.cells["amount"] for row in rows), Decimal(0))
            if len(rows) > 1:
                what = f"{len(rows)} advances of '{key[0]}' for '{key[1]}' on {key[2]}"
                self._warn(rows[-1], f"{what} are added up to {total}")
            self._put(advances, key, Advance(*key, total), rows[0])
        return list(advances.values())

    def _each_once(self, rows: list[SiteRow], column: str) -> Iterator[SiteRow]:
        """Rows that repeat a key may add columns, but may not disagree."""
        seen: dict[tuple[str, object], SiteRow] = {}
        for row in rows:
            key = (row.cells["id"], row.cells.get(column))
            first = seen.setdefault(key, row)
            cells = {**row.cells, **first.cells}
            if differing := [name for name, cell in row.cells.items() if cell != cells[name]]:
                cause = Text(
                    "'{id}' is also on {where}, with another {differing};"
                    " a later row needs its own `{column}`",
                    id=key[0],
                    where=_where(first, row),
                    differing=differing[0],
                    column=column,
                )
                self._refuse(row, cause)
            else:
                seen[key] = replace(first, cells=cells)
        yield from seen.values()

    def _put(self, records: dict[Any, R], key: object, record: R, row: SiteRow) -> None:
        """Set or delete a record as its row asks, count that, and remember where it came from."""
        counts, before = self.counts.setdefault(row.table, Counts()), records.get(key)
        if row.cells.get("delete"):
            counts.deleted += before is not None
            counts.unchanged += before is None
            self._deletions[row.cells.get("id", "")] = row
            record = records.pop(key, record)
        else:
            counts.new += before is None
            counts.unchanged += before == record
            counts.updated += before not in (None, record)
            records[key] = record
        self._origins[id(record)] = (record, row)

    def _report_faults(self, faults: list[Fault]) -> None:
        # A stored row can be put at fault by a new row of the same id.
        by_id = {(type(record), row.cells.get("id")): row for record, row in self._origins.values()}
        told = set()
        for fault in faults:
            row = (
                self._origins.get(id(fault.row), (None, None))[1]
                or self._deletions.get(fault.missing or "-")
                or by_id.get((type(fault.row), getattr(fault.row, "id", "")))
            )
            file, line = (row.file, row.line) if row else ("stored data", None)
            if fault.missing in self.rejected or (file, line, fault.cause) in told:
                continue
            told.add((file, line, fault.cause))
            text = fault.text if self._report.refused < MAX_PROBLEMS else fault.cause
            tell = self._report.warn if fault.warning else self._report.refuse
            tell(file, line, text)

    def _refuse(self, row: SiteRow, cause: str | Text) -> None:
        self.rejected.add(row.cells.get("id", ""))
        self._report.refuse(row.file, row.line, cause)

    def _warn(self, row: SiteRow, cause: str) -> None:
        self._report.warn(row.file, row.line, cause)


def _first_day(record: Record) -> date:
    if isinstance(record, Occupant):
        return record.first_day
    return (record.valid_from if isinstance(record, Place) else None) or date.min


def _start(row: SiteRow) -> int:
    return row.cells.get("installed") or FIRST_INSTANT


def _overlapped(placements: list[Meter], row: SiteRow) -> list[Meter]:
    """The stored placements that a row may be a correction of."""
    end = row.cells.get("removed") or END_OF_TIME
    here = [meter for meter in placements if meter.place == row.cells["place"]]
    if "installed" not in row.cells and not here:
        return placements[:]
    return [meter for meter in here if meter.lives_in(_start(row), end)]


def _where(other: SiteRow, row: SiteRow) -> Text:
    if other.file == row.file:
        return Text("line {line}", line=other.line)
    return Text("line {line} of {file}", line=other.line, file=other.file)
