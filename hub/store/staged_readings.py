"""Readings with the imports that are committed but not yet applied, and the applying of those."""

import sys
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from hub.model.changes import Author, Correction
from hub.model.messages import now
from hub.model.periods import END_OF_TIME, FIRST_INSTANT
from hub.model.series import Ints, Series
from hub.store.blocks import DamagedBlock, DamagedMonth
from hub.store.database import Database, Row
from hub.store.readings import Readings, Stored
from hub.store.staging import ABSENT, Chunk, Mask, Staging, found_at, laid_over
from hub.store.streams import Streams

# A large import saves sealing its months later, unless they have fewer new readings than this.
MIN_STAGED_TO_SEAL = 8

Range = tuple[int, int, int]


class _AppliedReadings(Readings):
    """The rows and blocks, as a committed import finds them.

    It can no longer be refused, so a block that has been damaged since counts as empty.
    """

    def _around_damage(self, meter: int, readings: Series) -> Series:
        return self.salvage(meter)[0]


class StagedReadings(Readings):
    """The readings as every reader and writer sees them."""

    def __init__(self, database: Database, streams: Streams) -> None:
        super().__init__(database, streams)
        self._staging = Staging(database)
        self._applied = _AppliedReadings(database, streams)

    def _chunks(self, ranges: Sequence[Range]) -> dict[int, list[Chunk]]:
        return self._staging.visible(ranges)

    def _stored_all(self, ranges: Sequence[Range]) -> list[Stored]:
        return self._with_chunks(ranges, super()._stored_all(ranges))

    def _stored(self, meter: int, first: int, last: int) -> Stored:
        return self._with_chunks([(meter, first, last)], [super()._stored(meter, first, last)])[0]

    def _with_chunks(self, ranges: Sequence[Range], found: list[Stored]) -> list[Stored]:
        for at, chunks in self._chunks(ranges).items():
            _, first, last = ranges[at]
            readings = laid_over(found[at].series(), chunks).between(first, last)
            found[at] = Stored(found[at].blocks, readings)
        return found

    def _held_since(self, meters: Iterable[int], first: int) -> dict[int, int]:
        since = super()._held_since(meters, first)
        ranges = [(meter, FIRST_INSTANT, first) for meter in since]
        # A staged change may have made the reading at that time void.
        return since | {ranges[at][0]: FIRST_INSTANT for at in self._chunks(ranges)}

    def has_pending(self) -> bool:
        """Whether readers see readings that are in neither a row nor a block yet."""
        return bool(self._staging.committed())

    def salvage(self, meter: int) -> tuple[Series, list[DamagedMonth]]:
        with self._database.snapshot():
            sound, damaged = super().salvage(meter)
            return laid_over(sound, self._all_chunks(meter)), damaged

    def first_time(self, meter: int) -> int | None:
        with self._database.snapshot():
            firsts = [int(chunk.readings.times[0]) for chunk in self._all_chunks(meter)]
            stored = super().first_time(meter)
        return min(firsts if stored is None else [*firsts, stored], default=None)

    def with_readings(self, meters: Collection[int]) -> set[int]:
        with self._database.snapshot():
            found = super().with_readings(meters)
            rest = [(meter, FIRST_INSTANT, END_OF_TIME) for meter in meters if meter not in found]
            return found | {rest[at][0] for at in self._chunks(rest)}

    def corrections(self, meter: int) -> list[Correction]:
        with self._database.snapshot():
            found = super().corrections(meter) + self.staged_corrections(meter)
        return sorted(found, key=lambda one: one.new.time)

    def staged_corrections(self, meter: int, *, by_hand_too: bool = True) -> list[Correction]:
        """The corrections of imports that are committed, but not yet in the history's table."""
        made_at = now()
        rows: list[Row] = [
            (*row, chunk.author.name, chunk.author.reason, made_at)
            for chunk, row in self._staged_changes(meter)
            if by_hand_too or not chunk.by_hand
        ]
        return [Correction.from_stored(*row) for row in rows]

    def set_by_hand(self, meter: int) -> list[tuple[int, int | None]]:
        with self._database.snapshot():
            staged = [row[:2] for chunk, row in self._staged_changes(meter) if chunk.by_hand]
            return super().set_by_hand(meter) + staged

    def _all_chunks(self, meter: int) -> list[Chunk]:
        return self._chunks([(meter, FIRST_INSTANT, END_OF_TIME)]).get(0, [])

    def _staged_changes(self, meter: int) -> Iterator[tuple[Chunk, Row]]:
        """The time, the old value and status, and the new ones, of each change that is staged."""
        chunks = self._all_chunks(meter)
        if all(chunk.replaced is None for chunk in chunks):
            return
        stored = self._applied.series_around(meter, _all_readings(chunks))
        for chunk, found, applies in _in_turn(stored, chunks):
            if chunk.replaced is not None:
                for row in _changes(found[applies], chunk.readings[applies]):
                    yield chunk, row

    def at_times(self, keys: Sequence[tuple[int, int]]) -> dict[tuple[int, int], tuple[int, int]]:
        found = super().at_times(keys)
        # A damaged chunk must not stop messages.
        with suppress(DamagedBlock):
            ranges = [(meter, at, at) for meter, at in keys] if self.has_pending() else []
            for index, chunks in self._chunks(ranges).items() if ranges else ():
                _, at = key = keys[index]
                stored = Series.of([(at, *found[key])] if key in found else [])
                if len(seen := laid_over(stored, chunks).between(at, at)):
                    found[key] = int(seen.values[0]), int(seen.statuses[0])
        return found

    def change(self, meter: int, readings: Series, author: Author, *, by_hand: bool = True) -> None:
        if len(readings):
            with self._database.transaction():
                self.apply_staged_of(meter)
                super().change(meter, readings, author, by_hand=by_hand)

    def remove(self, meter: int, times: Ints) -> None:
        if len(times):
            with self._database.transaction():
                self.apply_staged_of(meter)
                super().remove(meter, times)

    def apply_staged_of(self, meter: int) -> None:
        """Apply one meter's chunks, so that a change comes after them in its history."""
        self._apply(self._staging.take(meter) or [])

    def apply_staged(self) -> Iterator[Counter[int]]:
        """Apply all committed imports, in short transactions.

        Each yields, by meter, how many readings gave way to others that were stored meanwhile.
        """
        while self._staging.committed():
            with self._database.short_transaction():
                gave_way = self._apply(self._staging.take() or [])
            yield gave_way

    def finish_imports(self) -> None:
        """Apply the imports that are committed, and delete those that were killed before that."""
        for _ in self.apply_staged():
            pass
        self._staging.discard_abandoned()

    def _apply(self, taken: Sequence[tuple[int, Chunk]]) -> Counter[int]:
        """Write chunks through the ordinary writers."""
        by_meter: dict[int, list[Chunk]] = {}
        for meter, chunk in taken:
            by_meter.setdefault(meter, []).append(chunk)
        if not by_meter:
            return Counter()
        new, changes, gave_way = {}, [], Counter[int]()
        wanted = {meter: _all_readings(chunks) for meter, chunks in by_meter.items()}
        for meter, stored in zip(by_meter, self._applied._stored_around(wanted), strict=True):
            new[meter] = stored.rows[:0]
            for chunk, found, applies in _in_turn(stored.series(), by_meter[meter]):
                if chunk.replaced is None:
                    new[meter] = new[meter].overlaid(chunk.readings[applies])
                else:
                    changes.append((meter, replace(chunk, readings=chunk.readings[applies])))
                if (lost := ~applies & (found.values != chunk.readings.values)).any():
                    self._keep_overruled(meter, chunk.readings[lost], found[lost], chunk.author)
                    gave_way[meter] += int(lost.sum())
        self._put_even_if_damaged(new)
        for meter, chunk in changes:
            self._applied.change(meter, chunk.readings, chunk.author, by_hand=chunk.by_hand)
        return gave_way

    def _put_even_if_damaged(self, new: Mapping[int, Series]) -> None:
        try:
            with self._database.transaction():
                self._applied._put_new(new, MIN_STAGED_TO_SEAL)
        except DamagedBlock:
            # Rows need no block.
            self._applied._put_new(new, sys.maxsize)

    def _keep_overruled(self, meter: int, imported: Series, kept: Series, author: Author) -> None:
        """Keep in the history the imported values that gave way, as if they had been replaced."""
        why = (0, author.name, f"{author.reason}: another value was stored meanwhile", now())
        self._database.load(
            "correction",
            "meter, time, old_value, old_status, new_value, new_status, by_hand, author, reason,"
            " made_at",
            [(meter, *row, *why) for row in _changes(imported, kept)],
        )


def _all_readings(chunks: Sequence[Chunk]) -> Series:
    """In the order of their times, which may repeat."""
    joined = Series.joined([chunk.readings for chunk in chunks])
    return joined[joined.times.argsort(kind="stable")]


def _in_turn(stored: Series, chunks: Sequence[Chunk]) -> Iterator[tuple[Chunk, Series, Mask]]:
    """Each chunk, what it finds after those before it, and which of its readings apply."""
    for count, chunk in enumerate(chunks, 1):
        found = found_at(stored, chunk.readings.times)
        yield chunk, found, (applies := chunk.still_applies(found))
        if count < len(chunks):
            stored = stored.overlaid(chunk.readings[applies])


def _changes(old: Series, new: Series) -> Iterator[Row]:
    columns = (old.times, old.values, old.statuses, new.values, new.statuses)
    for at, value, status, *rest in zip(*(column.tolist() for column in columns), strict=True):
        yield (at, None, None, *rest) if status == ABSENT else (at, value, status, *rest)
