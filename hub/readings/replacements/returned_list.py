"""Importing the work list that a fitter has filled in, with a row for each swap."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from itertools import count
from typing import Any

from hub.model.changes import Author
from hub.model.errors import HubError, in_field
from hub.model.meters import Meter, normal_key
from hub.model.site import Site
from hub.model.swaps import swapped_pairs
from hub.model.text import Fact, Text
from hub.model.verification import normal_verified
from hub.readings.meter_change import Subject
from hub.readings.replacements.due import located
from hub.readings.swaps import NewMeter, Swap, SwapBatch, plan_swap
from hub.sites.columns import column
from hub.sites.device_addresses import normal_device
from hub.sites.importing.importers import SiteRow
from hub.sites.importing.report import Counts, FileLog, ImportReport, storable
from hub.sites.merging.affected import affected_site
from hub.sites.merging.merge import Bounds, Row, SiteMerge
from hub.sites.row_faults import STORED
from hub.sites.validation.site import site_faults
from hub.sites.write_scope import CHANGE_REFUSED
from hub.store.site_meters import SiteMeters
from hub.store.store import Store

# The name of its table.
SWAPS = "swaps"
MAX_SWAPS = 2000
MAX_CELL_LENGTH = 200

# What only a fitter who was there can know. The rest may have been filled down a whole column.
_EVIDENCE = ("final", "new_serial", "seal", "device", "key")
_TEXTS = ("new_serial", "seal", "verified", "construction", "device", "key")
_PRINTED = ("old_serial", "new_serial", "seal")
_LIKE_A_KEY = re.compile(r"[0-9A-Fa-f]{28}")
# These often hold for every row, and would then crowd out the warnings about single values.
_OF_WHOLE_LISTS = ("device-kept", "no-key")
# The ending of an id that the hub has made.
_YEAR_SUFFIX = re.compile(r"-20[0-9]{2}(-[0-9]+)?$")


class ReturnedList:
    """The swaps of one import. Use it in a transaction that is taken back if a row is refused."""

    def __init__(
        self, store: Store, customer: int, report: ImportReport, bounds: Bounds | None
    ) -> None:
        self._store, self._customer, self._report, self._bounds = store, customer, report, bounds
        self._buildings = bounds.buildings if bounds else None
        self._counts = Counts()

    def apply(self, rows: Sequence[SiteRow], author: Author | None) -> Counts:
        """Record new swaps, and correct those that are stored with other values."""
        filled = self._filled(rows)
        if len(filled) > MAX_SWAPS:
            cause = Text(
                "one import takes at most {count:,} swaps; split the list", count=MAX_SWAPS
            )
            self._report.refuse(filled[0].file, None, cause)
            return self._counts
        named = self._named(filled)
        site = self._site(named)
        successors = {
            pair.old.id: pair.new
            for pair in swapped_pairs(site.meters, self._store.changes.predecessors)
        }
        fresh = {key: row for key, row in named.items() if key not in successors}
        if corrections := self._corrections(site, named, successors):
            log = FileLog(self._report, lambda at: (corrections[at].file, corrections[at].line))
            merged = [Row("meters", at, row.cells) for at, row in enumerate(corrections)]
            SiteMerge(self._store, self._customer, log, self._bounds).apply(merged)
            site = self._site(fresh)
        if fresh:
            reason = f"import of {storable(rows[0].file)}"
            self._record(site, fresh, author or Author.system_user(reason))
        return self._counts

    def _site(self, meter_ids: Collection[str]) -> Site:
        rows = [("meters", {"id": key}) for key in meter_ids]
        return affected_site(self._store.sites, self._customer, rows, self._buildings)

    def _filled(self, rows: Sequence[SiteRow]) -> list[SiteRow]:
        filled, skipped = [], dict[str, int]()
        for row in rows:
            cells = row.cells
            if row.faulty:
                continue
            if all(cells.get(name) is None for name in _EVIDENCE) and not cells.get("initial"):
                skipped[row.file] = skipped.get(row.file, 0) + 1
            elif not cells.get("date"):
                self._refuse(row, Text("the date of the swap is missing"), "date")
            elif not cells.get("new_serial"):
                self._refuse(row, Text("the new serial number is missing"), "new_serial")
            elif long := [name for name in _TEXTS if len(cells.get(name) or "") > MAX_CELL_LENGTH]:
                cause = Text("a cell has over {count} characters", count=MAX_CELL_LENGTH)
                self._refuse(row, cause, long[0])
            elif keys := [n for n in _PRINTED if _LIKE_A_KEY.search(cells.get(n) or "")]:
                cause = Text("a number that would be printed looks like a key; check the columns")
                self._refuse(row, cause, keys[0])
            else:
                filled.append(row)
        for file, number in skipped.items():
            cause = Text("rows that are not filled in are skipped: {count}", count=number)
            self._report.warn(file, None, cause)
        return filled

    def _named(self, rows: Sequence[SiteRow]) -> dict[str, SiteRow]:
        """The rows by the ids of their old meters."""
        meters = SiteMeters(self._store.sites, self._customer, self._buildings)
        named: dict[str, SiteRow] = {}
        for row in rows:
            try:
                meter_id = _old_meter(meters, row.cells)
            except HubError as error:
                self._refuse(row, error.text, error.field)
                continue
            if (first := named.setdefault(meter_id, row)) is not row:
                cause = Text("meter '{id}' is also on line {line}", id=meter_id, line=first.line)
                self._refuse(row, cause, "meter")
        return named

    def _corrections(
        self, site: Site, named: Mapping[str, SiteRow], successors: Mapping[str, Meter]
    ) -> list[SiteRow]:
        """Rows of meters, for the stored swaps about which the list now says something else."""
        found = []
        for meter_id, row in named.items():
            if (new := successors.get(meter_id)) is None:
                continue
            subject = Subject(self._store, self._customer, meter_id, site=site)
            try:
                changes = _differences(subject, new, row.cells)
            except HubError as error:
                self._refuse(row, error.text, error.field)
                continue
            self._counts.updated += bool(changes)
            self._counts.unchanged += not changes
            for meter in (subject.meter, new) if changes else ():
                own = {name: value for one, name, value in changes if one is meter}
                since = meter.installed and subject.local(meter.installed)
                cells = {"id": meter.id, "place": meter.place, "medium": meter.medium}
                found.append(replace(row, cells=cells | {"installed": since} | own))
            for meter, name, value in changes:
                if name not in ("removed", "installed"):
                    self._report.warn(row.file, row.line, _changed(meter, name, value))
        return found

    def _record(self, site: Site, rows: Mapping[str, SiteRow], author: Author) -> None:
        store, customer = self._store, self._customer
        swaps: list[Swap] = []
        origins: dict[str, SiteRow] = {}
        uses = store.sites.sensor_uses(customer, rows)
        lent = {use.meter for use in uses if use.building not in site.places}
        for meter_id, row in rows.items():
            try:
                if meter_id in lent:
                    raise HubError(CHANGE_REFUSED)
                subject = Subject(store, customer, meter_id, site=site)
                swaps.append(self._planned(subject, row.cells, origins))
                origins |= {meter_id: row, swaps[-1].new.id: row}
            except HubError as error:
                self._refuse(row, error.text, error.field)
        if not swaps:
            return
        batch = SwapBatch(store, customer, site, swaps)
        is_sound = True
        for fault in batch.check(
            self._bounds.faults if self._bounds else partial(site_faults, store)
        ):
            origin = origins.get(fault.row.id) if isinstance(fault.row, Meter) else None
            if not fault.warning:
                is_sound = False
                file, line = (origin.file, origin.line) if origin else (STORED, None)
                self._report.refuse(file, line, fault.text, fault.field)
            elif origin:
                self._report.warn(origin.file, origin.line, fault.text)
        if not is_sound:
            return
        self._counts.new = len(swaps)
        repeated: dict[tuple[str, str], list[tuple[int, Text]]] = {}
        for swap, (subject, _, findings) in zip(swaps, batch.save(author), strict=True):
            row = origins[swap.old.id]
            self._report.note(row.file, _summary(subject, swap))
            for finding in findings:
                if finding.code in _OF_WHOLE_LISTS:
                    repeated.setdefault((row.file, finding.code), []).append(
                        (row.line, finding.text)
                    )
                else:
                    self._report.warn(row.file, row.line, finding.text)
        for (file, _), [(line, text), *others] in repeated.items():
            if others:
                text = Text("{what} Further rows like this: {count}.", what=text, count=len(others))
            self._report.warn(file, line, text)

    def _planned(self, subject: Subject, cells: Mapping[str, Any], taken: Collection[str]) -> Swap:
        old, day = subject.meter, subject.local(subject.past(cells["date"], "date"))
        stem = f"{_YEAR_SUFFIX.sub('', old.id)[: MAX_CELL_LENGTH - 12]}-{day.year}"
        ids = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
        is_used = partial(self._store.sites.is_used, self._customer)
        new = NewMeter(
            next(key for key in ids if key not in taken and not is_used(key)),
            cells.get("initial"),
            cells["new_serial"],
            **{name: cells.get(name) for name in _TEXTS if name != "new_serial"},
        )
        swap = plan_swap(subject, subject.site, cells["date"], cells.get("final"), new)
        # The protocol needs the number of a meter that was entered without one.
        return replace(swap, old=replace(swap.old, serial=old.serial or cells.get("old_serial")))

    def _refuse(self, row: SiteRow, cause: Text, field: str | None) -> None:
        self._report.refuse(row.file, row.line, cause, field and field.removeprefix("new."))


def _bare(serial: str | None) -> str:
    """A serial number without what people and spreadsheets add or drop."""
    return re.sub(r"[\s.:-]", "", serial or "").casefold().lstrip("0")


def _old_meter(meters: SiteMeters, cells: Mapping[str, Any]) -> str:
    """The id of the meter that a row names: by its id, its serial number, or both."""
    meter_id, serial = cells.get("meter"), cells.get("old_serial")
    if meter_id:
        if meter_id not in meters:
            raise HubError(Text("there is no meter '{id}'", id=meter_id), field="meter")
        stored = meters[meter_id][-1].serial
        if serial and stored and _bare(serial) != _bare(stored):
            cause = Text(
                "meter '{id}' has the serial number {stored}, not {serial}; correct the row or the"
                " meter",
                id=meter_id,
                stored=stored,
                serial=serial,
            )
            raise HubError(cause, field="old_serial")
        return str(meter_id)
    if not serial:
        raise HubError(Text("the old serial number is missing"), field="old_serial")
    alike = [row for row in meters.with_number(serial) if _bare(row.serial) == _bare(serial)]
    if len({row.id for row in alike}) > 1:
        # A meter that is verified again comes back under another id.
        when: datetime = cells["date"]
        times = [when.replace(tzinfo=when.tzinfo or meters.zone(row.place)) for row in alike]
        pairs = zip(alike, times, strict=True)
        alike = [row for row, at in pairs if row.start < at.timestamp() <= row.end] or alike
    if len(ids := sorted({row.id for row in alike})) == 1:
        return ids[0]
    cause = Text("no meter has the serial number {serial}", serial=serial)
    if ids:
        cause = Text(
            "several meters have the serial number {serial}: {ids}; name one by its id",
            serial=serial,
            ids=", ".join(ids),
        )
    raise HubError(cause, field="old_serial")


def _differences(
    subject: Subject, new: Meter, cells: Mapping[str, Any]
) -> list[tuple[Meter, str, Any]]:
    """Where a row differs from its stored swap: the meter, the column and the new value."""
    old = subject.meter
    if _bare(cells["new_serial"]) != _bare(new.serial) and new.serial:
        cause = Text(
            "meter '{id}' was replaced already, by '{new}' with the serial number {serial}; undo"
            " that swap first",
            id=old.id,
            new=new.id,
            serial=new.serial,
        )
        raise HubError(cause, field="new_serial")
    wanted = [
        (old, "final", cells.get("final")),
        (new, "serial", new.serial or cells["new_serial"]),
    ]
    wanted += [(new, name, cells.get(name)) for name in ("initial", "seal", "construction")]
    for name, normal in (
        ("verified", normal_verified),
        ("device", normal_device),
        ("key", normal_key),
    ):
        with in_field(name):
            wanted.append((new, name, cells.get(name) and normal(cells[name])))
    found = [(m, name, value) for m, name, value in wanted if value not in (None, getattr(m, name))]
    if old.pulse_weight is not None and {"final", "initial"} & {name for _, name, _ in found}:
        cause = Text("meter '{id}' counts pulses; to change its values, undo the swap", id=old.id)
        raise HubError(cause, field="final")
    time, stored = subject.local(subject.past(cells["date"], "date")), subject.local(old.end)
    # A day alone does not contradict a time on that day.
    if time != stored and (time.date() != stored.date() or time.time() != datetime.min.time()):
        found += [(old, "removed", time), (new, "installed", time)]
    return found


def _changed(meter: Meter, name: str, value: Fact) -> Text:
    if name == "key":
        return Text("meter '{id}' gets another key", id=meter.id)
    stored = getattr(meter, name)
    return Text(
        "meter '{id}': {column} changes from {old} to {new}",
        id=meter.id,
        column=column(name),
        old="–" if stored is None else stored,
        new=value,
    )


def _summary(subject: Subject, swap: Swap) -> Text:
    old, new = swap.old, swap.new
    return Text(
        "{place}, {day}: {old} ends at {final}; {new} starts at {initial}, as meter '{id}'",
        place=located(subject.site, [old])[0].location,
        day=subject.local(new.start).date(),
        old=old.serial or old.id,
        final="–" if old.final is None else old.final,
        new=f"{new.serial} ({new.device})" if new.device else new.serial or "",
        initial="–" if new.initial is None else new.initial,
        id=new.id,
    )
