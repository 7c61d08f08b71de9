"""Readings from any file format: into the meter's unit, onto UTC, checked, and stored."""

import time
from collections.abc import Callable, Collection
from fractions import Fraction
from functools import lru_cache
from tempfile import TemporaryFile
from zoneinfo import ZoneInfo

import numpy as np

from hub.ingest.import_spool import RECORD, Records, Spool
from hub.ingest.import_types import Counts, ImportReport, ReadingBatch, ReadingSource, storable
from hub.ingest.wall_clock import both_instants, second_pass, wall_text
from hub.model.changes import Author
from hub.model.errors import suggest
from hub.model.meters import Meter
from hub.model.numbers import MAX_MILLIONTHS, MILLION, from_millionths
from hub.model.periods import DAY, END_OF_TIME, FIRST_INSTANT, local
from hub.model.series import Ints
from hub.model.site import Site
from hub.model.units import conversion, parse_unit
from hub.store.store import Store

# The share of the progress bar that reading a file gets; storing gets the rest.
_READING_SHARE = 0.7


class ReadingsImport:
    def __init__(
        self,
        store: Store,
        site: Site,
        report: ImportReport,
        rejected: Collection[str],
        zone: ZoneInfo | None,
        author: Author | None,
        progress: Callable[[str, float], None],
    ) -> None:
        self.counts = Counts()
        self._store, self._site, self._report = store, site, report
        self._rejected, self._zone, self._author = rejected, zone, author
        self._progress = progress
        self._meters = [placements[-1] for placements in site.meters.values()]
        self._positions = {meter.id: position for position, meter in enumerate(self._meters)}
        self._suggest = lru_cache(lambda meter_id: suggest(meter_id, site.meters))
        self._file = ""

    def add(self, source: ReadingSource, *, site_is_sound: bool) -> None:
        """With a faulty site the rows are only checked, as far as they can be."""
        self._file = storable(source.file)
        with TemporaryFile() as scratch:
            spool = Spool(scratch, len(self._meters))
            kinds = {meter.id: str(meter.kind) for meter in self._meters}
            for batch in source.batches(dict.fromkeys(self._rejected, "") | kinds):
                spool.add(self._records(batch))
                self._progress(self._file, batch.done * _READING_SHARE)
            if site_is_sound:
                for position, records, done in spool.by_meter():
                    self._add_series(self._meters[position], records)
                    self._progress(self._file, _READING_SHARE + done * (1 - _READING_SHARE))

    def _records(self, batch: ReadingBatch) -> Records:
        positions, factors = self._targets(batch)
        records = np.empty(len(batch.lines), RECORD)
        records["time"], records["local"], records["line"] = batch.times, batch.local, batch.lines
        records["meter"] = positions[batch.which]
        records["value"] = _millionths(batch, factors)
        known = records["meter"] >= 0
        huge = known & (np.abs(records["value"]) >= MAX_MILLIONTHS)
        cause = "the value is too large: a reading has at most 12 digits before the point"
        self._report.refuse_each(self._file, batch.lines[huge], lambda _: cause)
        return records.compress(known & ~huge)

    def _targets(self, batch: ReadingBatch) -> tuple[Ints, dict[Fraction, list[int]]]:
        """Each series' meter, or -1, and the series that need converting, by their factor."""
        positions = np.array([self._positions.get(id_, -1) for id_, _ in batch.series], np.int64)
        factors: dict[Fraction, list[int]] = {}
        causes: dict[int, str] = {}
        for series, (meter_id, unit) in enumerate(batch.series):
            if meter_id not in self._positions:
                if meter_id not in self._rejected:
                    causes[series] = ""
            elif unit and unit != (own := self._meters[positions[series]].unit):
                try:
                    factors.setdefault(conversion(parse_unit(unit), own), []).append(series)
                except ValueError as error:
                    causes[series] = f"meter '{meter_id}' is kept in '{own}': {error}"
                    positions[series] = -1
        bad = np.flatnonzero(np.isin(batch.which, list(causes)))

        def cause(position: int) -> str:
            series = int(batch.which[bad[position]])
            meter_id = batch.series[series][0]
            return causes[series] or f"there is no meter '{meter_id}'{self._suggest(meter_id)}"

        self._report.refuse_each(self._file, batch.lines[bad], cause)
        return positions, factors

    def _add_series(self, meter: Meter, records: Records) -> None:
        if records["local"].any():
            records = self._in_utc(meter, records)
        outside = (records["time"] < FIRST_INSTANT) | (records["time"] >= END_OF_TIME)
        cause = "the time is not between 1970 and 2199"
        self._report.refuse_each(self._file, records["line"][outside], lambda _: cause)
        if meter.kind == "binary":
            odd = records["line"][~np.isin(records["value"], (0, MILLION))]
            self._report.refuse_each(self._file, odd, lambda _: f"contact '{meter.id}' is 0 or 1")
        records = self._each_time_once(meter, records.compress(~outside))
        if self._report.refused:
            return
        times, values = records["time"].copy(), records["value"].copy()
        author = self._author or Author.system_user(f"import of {self._file}")
        added = self._store.readings.add(meter.number, times, values, author)
        self.counts.new += added.new
        self.counts.unchanged += added.unchanged
        self.counts.updated += len(added.replaced)
        if len(added.replaced):
            old = added.replaced.reading(0)
            row = records[np.searchsorted(times, old.time)]
            self._warn(
                row,
                f"{_count(len(added.replaced))} of meter '{meter.id}' corrected, starting at"
                f" {self._when(meter, row)} from {old.value:f} to {_value(row)};"
                " the originals are kept",
            )
        self._warn_of_odd_times(meter, records)

    def _in_utc(self, meter: Meter, records: Records) -> Records:
        zone = self._zone or self._site.zone(meter.place)
        walls, is_local = records["time"].copy(), records["local"] != 0
        early, late = (np.where(is_local, times, walls) for times in both_instants(walls, zone))
        records["time"] = early
        sound = early <= late
        skipped = walls[~sound]
        self._report.refuse_each(
            self._file,
            records["line"][~sound],
            lambda position: (
                f"{wall_text(skipped[position])} does not exist in {zone}: the clocks skipped that"
                " hour; if the file keeps another time, name it with --timezone"
            ),
        )
        repeated = np.flatnonzero(early < late)
        ordinary = walls[early == late]
        trend = np.sign(np.diff(ordinary)).sum() or np.sign(np.diff(walls)).sum()
        for day in np.unique(walls[repeated] // DAY):
            rows = repeated[walls[repeated] // DAY == day][:: -1 if trend < 0 else 1]
            start = second_pass(walls[rows], records["value"][rows])
            twice = f"{wall_text(walls[rows[0]])} came twice in {zone}"
            remedy = "add offsets such as +01:00, or name the file's time with --timezone"
            if start is None:
                cause = f"{twice}, and the order of the rows does not tell which is meant; {remedy}"
                self._report.refuse(self._file, int(records["line"][rows[0]]), cause)
                sound[rows] = False
                continue
            if start == len(rows):
                once = f"meter '{meter.id}' has that hour once, so it is taken as the first"
                self._warn(records[rows[0]], f"{twice}, and {once}; if it is not, {remedy}")
            records["time"][rows[start:]] = late[rows[start:]]
        return records.compress(sound)

    def _each_time_once(self, meter: Meter, records: Records) -> Records:
        if (np.diff(records["time"]) > 0).all():
            return records
        records = records.take(records["time"].argsort(kind="stable"))
        again = np.diff(records["time"]) == 0
        clashes = np.flatnonzero(again & (np.diff(records["value"]) != 0))

        def cause(position: int) -> str:
            first, second = records[clashes[position]], records[clashes[position] + 1]
            return (
                f"meter '{meter.id}' has two values at {self._when(meter, first)}:"
                f" {_value(second)} here and {_value(first)} on line {first['line']}"
            )

        self._report.refuse_each(self._file, records["line"][clashes + 1], cause)
        return records.compress(np.concatenate([[True], ~again]))

    def _warn_of_odd_times(self, meter: Meter, records: Records) -> None:
        times = records["time"]
        lifeless = np.ones(len(times), dtype=bool)
        for placement in self._site.placements(meter.id):
            lifeless &= (times < placement.start) | (times > placement.end)
        for odd, what in (
            (lifeless, "from a time when it was not installed"),
            (times > time.time() + DAY, "in the future"),
        ):
            if odd.any():
                row = records[odd.argmax()]
                self._warn(
                    row,
                    f"meter '{meter.id}' has {_count(int(odd.sum()))} {what},"
                    f" starting at {self._when(meter, row)}",
                )

    def _warn(self, row: Records, cause: str) -> None:
        self._report.warn(self._file, int(row["line"]), cause)

    def _when(self, meter: Meter, row: Records) -> str:
        return local(int(row["time"]), self._site.zone(meter.place)).isoformat()


def _millionths(batch: ReadingBatch, factors: dict[Fraction, list[int]]) -> Ints:
    """Values in their meters' units. One that is too large comes out as MAX_MILLIONTHS."""
    kinds = np.zeros(len(batch.series), np.int64)
    for kind, series in enumerate(factors.values(), 1):
        kinds[series] = kind
    by_kind = [Fraction(1), *factors]
    groups = batch.decimals * len(by_kind) + kinds[batch.which]
    values = np.empty_like(batch.digits)
    for group in np.unique(groups).tolist():
        decimals, kind = divmod(group, len(by_kind))
        scale, rows = by_kind[kind] * MILLION / Fraction(10) ** decimals, groups == group
        digits = batch.digits[rows]
        exact = scale.denominator == 1
        if exact and (int(np.abs(digits).max()) + 1) * scale.numerator < MAX_MILLIONTHS:
            values[rows] = digits * scale.numerator
        else:
            scaled = (round(number * scale) for number in digits.tolist())
            values[rows] = [n if abs(n) < MAX_MILLIONTHS else MAX_MILLIONTHS for n in scaled]
    return values


def _value(row: Records) -> str:
    return f"{from_millionths(int(row['value'])):f}"


def _count(readings: int) -> str:
    return "1 reading" if readings == 1 else f"{readings:,} readings"
