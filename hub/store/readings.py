"""Readings: fresh rows laid over sealed blocks."""

import time
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from itertools import pairwise
from operator import itemgetter

import numpy as np

from hub.model.changes import Author, Correction
from hub.model.meters import Status
from hub.model.periods import DAY, END_OF_TIME, FIRST_INSTANT, HOUR
from hub.model.series import Ints, Series
from hub.store.blocks import Blocks, DamagedBlock, DamagedMonth, by_month, unpack
from hub.store.database import Database, Row
from hub.store.point_reads import readings_at
from hub.store.site_revisions import SiteRevisions
from hub.store.streams import Streams
from hub.store.summaries import NO_SUMMARY, Newest, Summaries, Summary

# From this many new readings in one month, rewriting its block is cheaper than adding rows.
MIN_READINGS_TO_SEAL = 48
# Followers get only this much of an import, so that years of history do not flood them.
MAX_IMPORT_FEED_SECONDS = 7 * DAY


@dataclass(frozen=True, slots=True)
class Stored:
    """A meter's readings as they lie in the store, for code that works straight from blocks."""

    blocks: tuple[bytes, ...]
    rows: Series

    def series(self) -> Series:
        return unpack(self.blocks).overlaid(self.rows) if self.blocks else self.rows


@dataclass(frozen=True, slots=True)
class Added:
    new: int
    unchanged: int
    # The readings that got another value, as they were before.
    replaced: Series


class Readings:
    """The stored readings.

    Meters are named by their `number`, and a time range includes both ends.
    """

    def __init__(self, database: Database, streams: Streams) -> None:
        self._database = database
        self._streams = streams
        self._blocks = Blocks(database)
        self.summaries = Summaries(database)
        self.snapshot = database.snapshot

    def series(self, meter: int, first: int = FIRST_INSTANT, last: int = END_OF_TIME) -> Series:
        with self._database.snapshot():
            return self._stored(meter, first, last).series().between(first, last)

    def holding(self, meter: int, first: int, last: int) -> Stored:
        """The readings of a range, and enough before it to know the value at its start."""
        return self.holding_all([(meter, last)], first)[0]

    def holding_all(self, lasts: Sequence[tuple[int, int]], first: int) -> list[Stored]:
        """As `holding`, for each meter and the end of its range, in a few statements."""
        with self._database.snapshot():
            since = self._held_since({meter for meter, _ in lasts}, first)
            return self._stored_all([(meter, since[meter], last) for meter, last in lasts])

    def _stored_all(self, ranges: Sequence[tuple[int, int, int]]) -> list[Stored]:
        blocks = self._blocks.load_all(ranges)
        rows = self._database.look_up(
            "column1, time, value, status",
            [(index, *asked) for index, asked in enumerate(ranges)],
            "reading",
            "meter = column2 AND time BETWEEN column3 AND column4",
        )
        return list(map(Stored, blocks, series_by_index(rows, len(ranges))))

    def _stored_around(self, wanted: Mapping[int, Series]) -> list[Stored]:
        """For each meter, at least what is stored at the times of some readings.

        A damaged month that merely lies between them is passed over.
        """
        with self._database.snapshot():
            with suppress(DamagedBlock):
                return self._stored_all([_span(*one) for one in wanted.items()])
            return [Stored((), self._around_damage(*one)) for one in wanted.items()]

    def _around_damage(self, meter: int, readings: Series) -> Series:
        """What is stored in the months of some readings. Raises if one of those is damaged."""
        months = [_span(meter, part) for _, part in by_month(readings)]
        return Series.joined([one.series() for one in self._stored_all(months)])

    def series_around(self, meter: int, readings: Series) -> Series:
        """As `series` over some readings' range. Months that have none of them may be left out."""
        _, first, last = _span(meter, readings)
        return self._stored_around({meter: readings})[0].series().between(first, last)

    def _held_since(self, meters: Iterable[int], first: int) -> dict[int, int]:
        """By meter, from when to read so as to know its value at `first`."""
        voids = self._database.look_up(
            "column1, (SELECT min(time) FROM correction WHERE meter = column1"
            " AND new_status = column2)",
            [(meter, int(Status.VOID)) for meter in meters],
        )
        # A block's readings may have been made void, so look back from before any that were.
        sound = {meter: first if void is None else min(first, void - 1) for meter, void in voids}
        starts = self._blocks.starts_before(sound)
        rows = self._database.look_up(
            "column1, (SELECT max(time) FROM reading WHERE meter = column1 AND time <= column2)",
            list(sound.items()),
        )
        return {meter: max(row or FIRST_INSTANT, starts[meter] or 0) for meter, row in rows}

    def _stored(self, meter: int, first: int, last: int) -> Stored:
        rows = self._database.rows(
            "SELECT time, value, status FROM reading WHERE meter = ? AND time BETWEEN ? AND ?"
            " ORDER BY time",
            (meter, first, last),
        )
        return Stored(self._blocks.load(meter, first, last), Series.of(rows))

    def has_pending(self) -> bool:
        """Whether it may give readings that are in no row or block, which summaries would miss."""
        return False

    def summaries_of(self, meters: Sequence[int]) -> list[Summary]:
        """As `Summaries.load`."""
        return [NO_SUMMARY] * len(meters) if self.has_pending() else self.summaries.load(meters)

    def newest(self, since: Mapping[int, int]) -> dict[int, Newest | None]:
        """As `Summaries.newest`."""
        with self._database.snapshot():
            return {} if self.has_pending() else self.summaries.newest(since)

    def unsealed(self, meters: Sequence[int]) -> tuple[Ints, Series]:
        """Meters' rows, one meter's after another's, and the position in `meters` of each."""
        rows = self._database.look_up(
            "column1, time, value, status", list(enumerate(meters)), "reading", "meter = column2"
        )
        positions, *columns = np.array(sorted(rows), dtype=np.int64).reshape(-1, 4).T
        return positions, Series(*columns)

    def exist(self, meter: int) -> bool:
        return self.first_time(meter) is not None

    def with_readings(self, meters: Collection[int]) -> set[int]:
        """Those of some meters for which `exist` holds."""
        found = self._database.look_up(
            "column1, EXISTS (SELECT 1 FROM block WHERE meter = column1)"
            " OR EXISTS (SELECT 1 FROM reading WHERE meter = column1)",
            [(meter,) for meter in meters],
        )
        return {meter for meter, has_some in found if has_some}

    def add(self, meter: int, times: Ints, values: Ints, author: Author) -> Added:
        """Store delivered readings, whose times rise. It is safe to repeat.

        Another value for a stored time is a correction, unless a person has already replaced
        that very value: sending the same file again must not undo their work.
        """
        return self.add_all({meter: (times, values)}, author)[meter]

    def add_all(
        self, delivered: Mapping[int, tuple[Ints, Ints]], author: Author
    ) -> dict[int, Added]:
        """As `add`, for each meter's times and values, in a few statements."""
        added = dict.fromkeys(delivered, Added(0, 0, Series.of([])))
        incoming = {meter: _ordinary(*both) for meter, both in delivered.items() if len(both[0])}
        if not incoming:
            return added
        with self._comparing():
            new, corrected = {}, {}
            for meter, stored in zip(incoming, self._stored_around(incoming), strict=True):
                new[meter], corrected[meter], added[meter] = self._sorted_out(
                    meter, incoming[meter], stored.series()
                )
            self._put_new(new)
            for meter, readings in corrected.items():
                self.change(meter, readings, author, by_hand=False)
        return added

    def _comparing(self) -> AbstractContextManager[None]:
        """The transaction in which delivered readings are compared with the stored ones."""
        return self._database.transaction()

    def _sorted_out(
        self, meter: int, incoming: Series, stored: Series
    ) -> tuple[Series, Series, Added]:
        """The new readings, those that correct stored ones, and how many there are of each."""
        if not len(stored):
            return incoming, stored, Added(len(incoming), 0, stored)
        at = stored.times.searchsorted(incoming.times)
        known = stored.times.take(at, mode="clip") == incoming.times
        new, again, before = incoming[~known], incoming[known], stored[at[known]]
        differs = again.values != before.values
        if differs.any():
            differs[differs] = self._not_overruled(meter, again[differs])
        corrected = again[differs]
        corrected.statuses[:] = Status.CORRECTED
        return new, corrected, Added(len(new), int((~differs).sum()), before[differs])

    def _put_new(self, new: Mapping[int, Series], min_to_seal: int = MIN_READINGS_TO_SEAL) -> None:
        months, rows, recent = [], [], []
        since = time.time() - MAX_IMPORT_FEED_SECONDS
        for meter, readings in new.items():
            parts = by_month(readings) if len(readings) >= min_to_seal else [(0, readings)]
            for month, fresh in parts:
                if len(fresh) >= min_to_seal:
                    months.append((meter, month, fresh))
                else:
                    rows.append((meter, fresh))
            if len(readings) and readings.times[-1] > since:
                recent.append((meter, readings[readings.times > since]))
        for cause in self._blocks.merge(months).values():
            raise DamagedBlock(cause)
        self._database.load("reading", "meter, time, value, status", list(_flattened(rows)))
        hour_ago = time.time() - HOUR
        late = [meter for meter, own in new.items() if len(own) and own.times[0] < hour_ago]
        SiteRevisions(self._database).touch_history(late)
        if recent:
            self._streams.feed(_flattened(recent))

    def add_missing(self, readings: Mapping[tuple[int, int], int]) -> int:
        """Store values by (meter, time) where that time has none. Returns how many were new."""
        # In the table's order, so that each of its pages is visited once.
        if stored := self.at_times(sorted(readings, key=itemgetter(0))):
            readings = {key: value for key, value in readings.items() if key not in stored}
        rows = [(meter, at, value, 0) for (meter, at), value in readings.items()]
        self._database.in_bulk(
            "INSERT INTO reading (meter, time, value, status) VALUES ..."
            " ON CONFLICT (meter, time) DO NOTHING",
            sorted(rows, key=itemgetter(0)),
        )
        self._streams.feed(rows)
        return len(rows)

    def at_times(self, keys: Sequence[tuple[int, int]]) -> dict[tuple[int, int], tuple[int, int]]:
        """The value and the status at each (meter, time) that has a reading which can be read."""
        return readings_at(self._database, self._blocks, keys)

    def first_time(self, meter: int) -> int | None:
        firsts = [
            self._database.value("SELECT min(first_time) FROM block WHERE meter = ?", [meter]),
            self._database.value("SELECT min(time) FROM reading WHERE meter = ?", [meter]),
        ]
        return min((first for first in firsts if first is not None), default=None)

    def set_by_hand(self, meter: int) -> list[tuple[int, int | None]]:
        """Each time at which a person set a reading, with the value before. Oldest change first."""
        sql = "SELECT time, old_value FROM correction WHERE meter = ? AND by_hand = 1"
        return [(at, old) for at, old in self._database.rows(f"{sql} ORDER BY number", [meter])]

    def _not_overruled(self, meter: int, readings: Series) -> list[bool]:
        overruled = set(self.set_by_hand(meter))
        pairs = zip(readings.times.tolist(), readings.values.tolist(), strict=True)
        return [pair not in overruled for pair in pairs]

    def change(self, meter: int, readings: Series, author: Author, *, by_hand: bool = True) -> None:
        """Set readings with their statuses, and keep what they replace, who did it and why."""
        if not len(readings):
            return
        with self._database.transaction():
            stored = self.series_around(meter, readings)
            old = {at: (value, status) for at, value, status in _as_rows(stored)}
            why = (int(by_hand), author.name, author.reason, int(time.time()))
            self._database.execute_many(
                "INSERT INTO correction (meter, time, old_value, old_status, new_value,"
                " new_status, by_hand, author, reason, made_at)"
                " VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                (
                    (meter, at, *old.get(at, (None, None)), value, status, *why)
                    for at, value, status in _as_rows(readings)
                ),
            )
            self._put_rows(meter, readings)
            self._streams.feed((meter, *row) for row in _as_rows(readings))

    def remove(self, meter: int, times: Ints) -> None:
        """Delete the readings at some rising times. The caller keeps them elsewhere."""
        if len(times):
            with self._database.transaction():
                self._blocks.remove(meter, times)
                sql = "DELETE FROM reading WHERE meter = ? AND time = ?"
                self._database.execute_many(sql, ((meter, at) for at in times.tolist()))

    def restore(self, meter: int, readings: Series, author: Author) -> tuple[int, int]:
        """Set readings with the statuses they had elsewhere, unless a person has set them here.

        Returns how many were new, and how many were changed.
        """
        if not len(readings):
            return 0, 0
        with self._comparing():
            stored = self.series_around(meter, readings)
            settled, same = {at for at, _ in self.set_by_hand(meter)}, set(_as_rows(stored))
            wanted = [r for r in _as_rows(readings) if r not in same and r[0] not in settled]
            self.change(meter, changed := Series.of(wanted), author)
        known = int(np.isin(changed.times, stored.times).sum())
        return len(changed) - known, known

    def corrections(self, meter: int) -> list[Correction]:
        rows = self._database.rows(
            "SELECT time, old_value, old_status, new_value, new_status, author, reason, made_at"
            " FROM correction WHERE meter = ? ORDER BY time, number",
            [meter],
        )
        return [Correction.from_stored(*row) for row in rows]

    def _put_rows(self, meter: int, readings: Series) -> None:
        self._database.execute_many(
            "INSERT INTO reading (meter, time, value, status) VALUES (?, ?, ?, ?) ON CONFLICT"
            " (meter, time) DO UPDATE SET value = excluded.value, status = excluded.status",
            ((meter, *row) for row in _as_rows(readings)),
        )

    @property
    def blocks(self) -> Blocks:
        return self._blocks

    def salvage(self, meter: int) -> tuple[Series, list[DamagedMonth]]:
        """All of a meter's readings that are sound, and its damaged months."""
        sql = "SELECT time, value, status FROM reading WHERE meter = ? ORDER BY time"
        with self._database.snapshot():
            blocks, damaged = self._blocks.salvage(meter)
            rows = Series.of(self._database.rows(sql, [meter]))
        return Stored(blocks, rows).series(), damaged

    def damage(self) -> Iterator[str]:
        return self._blocks.damage()


def _span(meter: int, readings: Series) -> tuple[int, int, int]:
    return meter, int(readings.times[0]), int(readings.times[-1])


def _ordinary(times: Ints, values: Ints) -> Series:
    if times[0] < FIRST_INSTANT or times[-1] >= END_OF_TIME or (times[1:] <= times[:-1]).any():
        raise ValueError("the times must rise, and lie between 1970 and 2200")
    return Series(times, values, np.zeros(len(times), np.int64))


def series_by_index(rows: list[Row], count: int) -> list[Series]:
    """Rows of an index, a time, a value and a status, in any order, as a series for each index."""
    indexes, *columns = np.array(sorted(rows), dtype=np.int64).reshape(-1, 4).T.copy()
    joined, cuts = Series(*columns), indexes.searchsorted(range(count + 1)).tolist()
    empty = joined[:0]
    return [joined[low:high] if low < high else empty for low, high in pairwise(cuts)]


def _flattened(parts: Iterable[tuple[int, Series]]) -> Iterator[tuple[int, int, int, int]]:
    return ((meter, *row) for meter, readings in parts for row in _as_rows(readings))


def _as_rows(readings: Series) -> Iterator[tuple[int, int, int]]:
    columns = (readings.times.tolist(), readings.values.tolist(), readings.statuses.tolist())
    return zip(*columns, strict=True)
