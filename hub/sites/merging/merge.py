"""Lays the rows of an import or an edit over the stored site."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import chain
from typing import Any, Protocol, TypeVar
from zoneinfo import ZoneInfo

from hub.model.errors import HubError
from hub.model.meters import Meter
from hub.model.periods import END_OF_TIME, FIRST_INSTANT, Period
from hub.model.places import (
    ADVANCE_KINDS,
    DEFAULT_TIMEZONE,
    LUMP_SUM,
    Advance,
    AdvanceKind,
    HeatingDay,
    Occupant,
    Place,
)
from hub.model.site import Site
from hub.model.text import Text
from hub.sites.columns import column as column_name
from hub.sites.device_addresses import respelling_doubt
from hub.sites.importing.report import Counts
from hub.sites.merging.affected import affected_site
from hub.sites.merging.cells import merged_occupant, merged_place, merged_placement, meter_cells
from hub.sites.merging.field_changes import FieldChanges
from hub.sites.merging.invoices import InvoiceMerge
from hub.sites.merging.repaired_rows import RepairedRows
from hub.sites.row_faults import MAX_PROBLEMS, FaultLog, RowFault
from hub.sites.swapped_meters import move_readings, with_partners
from hub.sites.validation.faults import Fault, Record
from hub.sites.validation.site import site_faults
from hub.store.site_diff import SiteDiff
from hub.store.site_meters import SiteMeters
from hub.store.store import Store

MAX_HEATING_RANGE_DAYS = 20 * 366

R = TypeVar("R", bound=Record)
# Meters' ids by place, medium and the time of installation.
Installations = Mapping[tuple[str, str, int | None], str]


_TABLES = {
    Place: "places",
    Meter: "meters",
    Occupant: "occupants",
    HeatingDay: "heating_days",
    Advance: "advances",
}


@dataclass(frozen=True, slots=True)
class Row:
    """A row to merge. Its cells are as in a `SiteRow`."""

    table: str
    # What its faults know it by.
    number: int
    cells: Mapping[str, Any] = field(repr=False)
    # It has been refused already, and comes only so that references to it are not.
    faulty: bool = False
    # Advances of one day add up within a batch, such as a file, and clash between batches.
    batch: str = ""


class Bounds(Protocol):
    """The part of a customer's site that a change is kept to."""

    @property
    def buildings(self) -> Collection[str] | None:
        """None for all of them."""

    def faults(self, old: Site, new: Site) -> list[Fault]:
        """All that is wrong with what the change has made of some of those buildings."""


class SiteMerge:
    """One import's or edit's rows of the site tables. It loads only what they can bear on."""

    def __init__(
        self,
        store: Store,
        customer: int,
        log: FaultLog,
        bounds: Bounds | None = None,
        author: str = "",
    ) -> None:
        self.counts: dict[str, Counts] = {}
        self.changes = FieldChanges()
        # The ids of rows that were refused: what refers to them is not at fault.
        self.rejected: set[str] = set()
        self.saved = False
        self._store, self._customer, self._log = store, customer, log
        self._bounds, self._invoices = bounds, InvoiceMerge(store, log, self.changes, author)
        self._buildings = bounds.buildings if bounds else None
        self._old = self._new = Site()
        self._diff: SiteDiff | None = None
        self._rows: dict[str, list[Row]] = defaultdict(list)
        # The row that each changed record came from, by the record's identity.
        self._origins: dict[int, tuple[Record, Row]] = {}
        self._deletions: dict[str, Row] = {}

    def apply(self, rows: Sequence[Row]) -> SiteMeters:
        """Save the rows, unless anything has been refused. Returns the meters as they make them."""
        meters = self.check(rows)
        if self._log.refused:
            return meters
        self.save(self._customer)
        return SiteMeters(self._store.sites, self._customer, self._buildings)

    def diff(self) -> SiteDiff:
        """What `save` will write. Asking first keeps the comparing out of its transaction."""
        self._diff = self._diff or self._store.sites.diff(self._customer, self._old, self._new)
        return self._diff

    def save(self, customer: int) -> None:
        """Save what `check` has found sound. The customer may have been made since."""
        move_readings(self._store, self._old, self._new)
        self._store.sites.write(customer, self.diff())
        self._invoices.save(customer)
        self.saved = True

    def check(self, rows: Sequence[Row]) -> SiteMeters:
        """As `apply`, but it saves nothing, so new meters have no number."""
        meters = SiteMeters(self._store.sites, self._customer, self._buildings)
        for row in rows:
            if row.faulty:
                self.rejected.add(row.cells.get("id", ""))
            else:
                self._rows[row.table].append(row)
        sound = ((row.table, row.cells) for row in rows if not row.faulty)
        self._diff = None
        old = self._old = affected_site(self._store.sites, self._customer, sound, self._buildings)
        places = self._versions("places", old.places, "valid_from", merged_place)
        site = Site(
            places,
            self._meters(Site(places)),
            self._versions("occupants", old.occupants, "from", merged_occupant),
            self._heating_days(),
            self._advances(),
        )
        named = [row.cells for row in self._rows["meters"]]
        site = self._new = with_partners(self._store, old, site, named)
        bounds = self._bounds
        self._report_faults(
            bounds.faults(old, site) if bounds else site_faults(self._store, old, site)
        )
        if invoices := self._rows["invoices"]:
            self._invoices.check(self._customer, site, invoices, self.rejected)
            self.counts["invoices"] = self._invoices.counts
        meters.assume(old, site, self.rejected)
        return meters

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
                    self._warn(
                        row,
                        Text(
                            "with no {column}, only the first of its rows is updated",
                            column=column_name(column),
                        ),
                    )
            earlier = versions.get(max((at for at in versions if at < day), default=date.max))
            record = merged(versions.get(day), earlier, row.cells)
            if earlier and day not in versions and id(earlier) not in self._origins:
                self._doubt_new_start(row, earlier, record)
                if not row.cells.get("delete"):
                    self._note_change(row, earlier, record)
            self._put(versions, day, record, row)
        return [record for versions in records.values() for record in versions.values()]

    def _doubt_new_start(self, row: Row, earlier: Record, record: Record) -> None:
        """A row that changes nothing but the day was more likely meant to correct that day."""
        if not isinstance(record, Occupant) or row.cells.get("delete"):
            return
        if replace(record, first_day=_first_day(earlier)) == earlier:
            self._warn(
                row,
                Text(
                    "'{id}' also keeps the stored row from {earlier}; if that day was a mistake,"
                    " import it with `delete` set to yes",
                    id=record.id,
                    earlier=_first_day(earlier),
                ),
            )

    def _meters(self, places: Site) -> list[Meter]:
        by_id: dict[str, list[Row]] = defaultdict(list)
        rows = []
        for row in self._rows["meters"]:
            try:
                rows.append(replace(row, cells=meter_cells(row.cells, places)))
            except HubError as error:
                self._refuse(row, error.field, error.text)
        for row in self._each_once(rows, "installed"):
            by_id[row.cells["id"]].append(row)
        meters = dict(self._old.meters)
        left_alone: Installations = {
            (meter.place, meter.medium, meter.installed): meter.id
            for meter in chain(*meters.values())
            if meter.installed is not None and meter.id not in by_id
        }
        repaired = RepairedRows(self._store, (meters[key][0] for key in by_id if key in meters))
        for meter_id, rows in by_id.items():
            meters[meter_id] = self._placements(
                meters.get(meter_id, []), rows, left_alone, repaired
            )
        return list(chain(*meters.values()))

    def _placements(
        self,
        stored: list[Meter],
        rows: list[Row],
        left_alone: Installations,
        repaired: RepairedRows,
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
                    self._refuse(
                        row,
                        "installed",
                        Text("it was installed several times; say which in `installed`"),
                    )
                    continue
                if matches and not (row.cells.get("delete") and start in named):
                    unclaimed.remove(matches[0])
                    start = start if start in named else matches[0].start
                    placements[start] = placements.pop(matches[0].start)
            earlier = placements.get(max((at for at in placements if at < start), default=-1))
            record = merged_placement(placements.get(start), earlier, row.cells)
            if (before := placements.get(start)) and not row.cells.get("delete"):
                record = self._keeping_swap(row, before, record, left_alone)
                if doubt := respelling_doubt(before, record):
                    self._warn(row, doubt)
                    record = replace(record, device=before.device)
                record = repaired.kept(record, partial(self._warn, row))
            for name, unit in row.cells.get("units", {}).items():
                if row.cells.get(name) and unit != record.unit:
                    cause = Text(
                        "{column} is headed '{unit}', but meter '{id}' is kept in '{own}'",
                        column=column_name(name),
                        unit=unit,
                        id=record.id,
                        own=record.unit,
                    )
                    self._refuse(row, name, cause)
            self._put(placements, start, record, row)
        return list(placements.values())

    def _keeping_swap(
        self, row: Row, before: Meter, record: Meter, left_alone: Installations
    ) -> Meter:
        """A table from before a swap knows nothing of the new meter. It must not revive the old."""
        successor = left_alone.get((before.place, before.medium, before.removed))
        if successor is None or record.removed is not None:
            return record
        self._warn(
            row,
            Text(
                "meter '{id}' keeps its `removed` and `final`, as '{successor}' replaced it;"
                " to change that, import the rows of both",
                id=record.id,
                successor=successor,
            ),
        )
        return replace(record, removed=before.removed, final=before.final)

    def _heating_days(self) -> list[HeatingDay]:
        days = {(day.building, day.day): day for day in chain(*self._old.heating_days.values())}
        seen: dict[tuple[str, date], Row] = {}
        for row in sorted(self._rows["heating_days"], key=lambda row: not row.cells.get("delete")):
            cells = row.cells
            try:
                period = Period(cells["from"], cells["to"])
                if len(period) > MAX_HEATING_RANGE_DAYS:
                    raise HubError(Text("a range of heating days is at most 20 years long"))
            except HubError as error:
                self._refuse(row, "to", error.text)
                continue
            for day in period:
                key = (cells["building"], day)
                first = row if cells.get("delete") else seen.setdefault(key, row)
                if first.cells["heating"] != cells["heating"]:
                    where = self._log.cite(first.number, row.number)
                    self._refuse(
                        row,
                        "heating",
                        Text("it contradicts {where} about {day}", where=where, day=day),
                    )
                    break
                if first is row:
                    self._put(days, key, HeatingDay(*key, cells["heating"]), row)
        return list(days.values())

    def _advances(self) -> list[Advance]:
        stored = chain(*self._old.advances.values())
        advances = {(row.occupant, row.service, row.day, row.kind): row for row in stored}
        payments: dict[tuple[str, str, date, AdvanceKind], list[Row]] = defaultdict(list)
        for row in self._rows["advances"]:
            service = row.cells.get("service") or LUMP_SUM
            kind: AdvanceKind = row.cells.get("kind") or "paid"
            key = (row.cells["occupant"], service, row.cells["date"], kind)
            if kind not in ADVANCE_KINDS:
                cause = Text("an advance is paid or prescribed, not '{kind}'", kind=kind)
                self._refuse(row, "kind", cause)
            elif row.cells.get("delete"):
                self._put(advances, key, Advance(*key[:3], row.cells["amount"], kind), row)
            elif 100 % row.cells["amount"].as_integer_ratio()[1]:
                amount = row.cells["amount"]
                self._refuse(
                    row,
                    "amount",
                    Text("the amount {amount} has more than two decimals", amount=amount),
                )
            elif key in payments and payments[key][0].batch != row.batch:
                where = self._log.cite(payments[key][0].number, row.number)
                self._refuse(
                    row,
                    "date",
                    Text(
                        "{where} has an advance of the same occupant, service and date", where=where
                    ),
                )
            else:
                payments[key].append(row)
        for key, rows in payments.items():
            total = sum((row.cells["amount"] for row in rows), Decimal(0))
            occupant, service, day, kind = key
            if len(rows) > 1:
                self._warn(
                    rows[-1],
                    Text(
                        "{count} advances of '{occupant}' for '{service}' on {day} are added up to"
                        " {total}",
                        count=len(rows),
                        occupant=occupant,
                        service=service or Text("all services"),
                        day=day,
                        total=total,
                    ),
                )
            self._put(advances, key, Advance(occupant, service, day, total, kind), rows[0])
        return list(advances.values())

    def _each_once(self, rows: list[Row], column: str) -> Iterator[Row]:
        """Rows that repeat a key may add columns, but may not disagree."""
        seen: dict[tuple[str, object], Row] = {}
        for row in rows:
            key = (row.cells["id"], row.cells.get(column))
            first = seen.setdefault(key, row)
            cells = {**row.cells, **first.cells}
            if differing := [name for name, cell in row.cells.items() if cell != cells[name]]:
                cause = Text(
                    "'{id}' is also on {where}, with another {differing};"
                    " a later row needs its own `{column}`",
                    id=key[0],
                    where=self._log.cite(first.number, row.number),
                    differing=column_name(differing[0]),
                    column=column_name(column),
                )
                self._refuse(row, differing[0], cause)
            else:
                seen[key] = replace(first, cells=cells)
        yield from seen.values()

    def _put(self, records: dict[Any, R], key: object, record: R, row: Row) -> None:
        """Set or delete a record as its row asks, count that, and remember where it came from."""
        counts, before = self.counts.setdefault(row.table, Counts()), records.get(key)
        if before is not None and (before != record or row.cells.get("delete")):
            self._note_change(row, before, None if row.cells.get("delete") else record)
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

    def _note_change(self, row: Row, before: Record, after: Record | None) -> None:
        zone = ZoneInfo(DEFAULT_TIMEZONE)
        if isinstance(before, Meter) and before.place in self._old.places:
            zone = self._old.zone(before.place)
        self.changes.add(row.table, before, after, zone)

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
            table, number = (row.table, row.number) if row else (_TABLES[type(fault.row)], None)
            if fault.missing in self.rejected or (table, number, fault.cause) in told:
                continue
            told.add((table, number, fault.cause))
            text = self._with_hints(fault).text if self._log.refused < MAX_PROBLEMS else fault.cause
            self._log.add(RowFault(table, number, fault.field, text, fault.warning))

    def _with_hints(self, fault: Fault) -> Fault:
        """A misspelt id may have meant one of a building that is not loaded."""
        if not (fault.missing and fault.table):
            return fault
        sites, old = self._store.sites, self._old
        if fault.table == "building":
            own = self._buildings
            stored = [key for key in sites.buildings(self._customer) if own is None or key in own]
        else:
            stored = sites.ids_near(self._customer, fault.table, fault.missing, self._buildings)
        tables = {"meter": old.meters.keys(), "occupant": old.occupants.keys()}
        loaded: Collection[str] = tables.get(fault.table, old.places)
        return replace(fault, known=sorted({*fault.known, *(k for k in stored if k not in loaded)}))

    def _refuse(self, row: Row, column: str | None, cause: Text) -> None:
        self.rejected.add(row.cells.get("id", ""))
        self._log.add(RowFault(row.table, row.number, column, cause))

    def _warn(self, row: Row, cause: Text) -> None:
        self._log.add(RowFault(row.table, row.number, None, cause, warning=True))


def _first_day(record: Record) -> date:
    if isinstance(record, Occupant):
        return record.first_day
    return (record.valid_from if isinstance(record, Place) else None) or date.min


def _start(row: Row) -> int:
    return row.cells.get("installed") or FIRST_INSTANT


def _overlapped(placements: list[Meter], row: Row) -> list[Meter]:
    """The stored placements that a row may be a correction of."""
    end = row.cells.get("removed") or END_OF_TIME
    here = [meter for meter in placements if meter.place == row.cells["place"]]
    if "installed" not in row.cells and not here:
        return placements[:]
    return [meter for meter in here if meter.lives_in(_start(row), end)]
