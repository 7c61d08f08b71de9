"""The staging tables, where a large import's readings wait until they have been moved into place.

An import is staged in short transactions, unseen. One more commits it, and from then on readers
lay its chunks over what is stored. Applying them, again in short transactions, changes nothing
that a reader sees, so it does not matter when that happens or which process does it.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias
from zlib import crc32

import numpy as np
import orjson
from numpy.typing import NDArray

from hub.model.changes import Author
from hub.model.errors import HubError
from hub.model.messages import now
from hub.model.periods import DAY, HOUR
from hub.model.series import Ints, Series
from hub.model.text import Text
from hub.store.blocks import DamagedBlock, unpack
from hub.store.database import Database, Row
from hub_core import _blocks

# The cost of one transaction's chunks. A unit is a few microseconds of applying them.
MAX_BATCH_COST = 40_000
MAX_BATCH_CHUNKS = 1000
MAX_CHUNK_READINGS, MAX_CHUNK_CHANGES = 50_000, 1000
# An import that has staged nothing for this long was killed.
ABANDONED_SECONDS = 6 * HOUR
# The status of a reading that is not there.
ABSENT = -1

# Where a row of `coded` has its cost.
COST = 4
_CONTENT = "author, by_hand, checksum, data, changes"

Mask: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True, slots=True)
class Chunk:
    """Some readings of one meter, which an import sets."""

    readings: Series
    # What the import found at their times. None if all are new and ordinary.
    replaced: Series | None
    author: Author
    by_hand: bool = False

    def still_applies(self, found: Series) -> Mask:
        """Which readings may replace those `found` at their times.

        Whatever another writer has stored since the import looked counts as the later, and stays.
        """
        applies = found.statuses == ABSENT
        if (seen := self.replaced) is not None:
            applies |= (found.values == seen.values) & (found.statuses == seen.statuses)
        return np.asarray(applies)

    def cost(self) -> int:
        times = self.readings.times
        months = min(len(times), int(times[-1] - times[0]) // (30 * DAY) + 1)
        return 40 + 12 * months + (len(times) // 20 if self.replaced is None else 10 * len(times))

    def split(self) -> Iterator["Chunk"]:
        size = MAX_CHUNK_READINGS if self.replaced is None else MAX_CHUNK_CHANGES
        for start in range(0, len(self.readings), size):
            part = slice(start, start + size)
            replaced = None if self.replaced is None else self.replaced[part]
            yield Chunk(self.readings[part], replaced, self.author, self.by_hand)


def found_at(stored: Series, times: Ints) -> Series:
    """The stored reading at each time, or else a zero with the status ABSENT."""
    if not len(stored):
        return Series(times, np.zeros_like(times), np.full_like(times, ABSENT))
    near = stored[np.minimum(stored.times.searchsorted(times), len(stored) - 1)]
    known = near.times == times
    return Series(times, np.where(known, near.values, 0), np.where(known, near.statuses, ABSENT))


def laid_over(stored: Series, chunks: Iterable[Chunk]) -> Series:
    for chunk in chunks:
        applies = chunk.still_applies(found_at(stored, chunk.readings.times))
        stored = stored.overlaid(chunk.readings[applies])
    return stored


@dataclass(frozen=True, slots=True)
class Batch:
    """An import's row in `staged_import`."""

    number: int
    authors: Sequence[Author]


class Staging:
    """The staging tables' SQL."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def begin(self) -> int:
        sql = "INSERT INTO staged_import (touched_at) VALUES (?) RETURNING number"
        return int(self._database.value(sql, [now()]))

    def add(self, batch: int, rows: Sequence[Row]) -> None:
        """Add chunks as `coded` gives them. Call it within a transaction."""
        sql = "UPDATE staged_import SET touched_at = ? WHERE number = ?"
        if not self._database.execute(sql, [now(), batch]):
            raise HubError(Text("the import stood still for hours, and was given up; repeat it"))
        columns = f"staged_import, position, meter, first_time, last_time, cost, {_CONTENT}"
        self._database.load("staged_chunk", columns, [(batch, *row) for row in rows])

    def commit(self, batch: Batch, customer: int) -> None:
        authors = orjson.dumps([(one.name, one.reason) for one in batch.authors]).decode()
        self._database.execute(
            "UPDATE staged_import SET customer = ?, authors = ?, commit_order ="
            " (SELECT coalesce(max(commit_order), 0) + 1 FROM staged_import) WHERE number = ?",
            (customer, authors, batch.number),
        )

    def committed(self) -> list[tuple[int, Batch]]:
        """The imports that are seen but not yet applied, oldest first, each with its customer."""
        rows = self._database.rows(
            "SELECT customer, number, authors FROM staged_import WHERE customer IS NOT NULL"
            " ORDER BY commit_order"
        )
        return [
            (customer, Batch(number, [Author(*pair) for pair in orjson.loads(authors)]))
            for customer, number, authors in rows
        ]

    def visible(self, ranges: Sequence[tuple[int, int, int]]) -> dict[int, list[Chunk]]:
        """The committed chunks that reach into each meter's range, by the range's position."""
        found: dict[int, list[Chunk]] = {}
        for customer, batch in self.committed():
            ids = self.meter_ids(customer, {meter for meter, _, _ in ranges})
            asked = [(at, ids[own], *span) for at, (own, *span) in enumerate(ranges) if own in ids]
            for at, chunk in self.chunks(batch, asked):
                found.setdefault(at, []).append(chunk)
        return found

    def chunks(self, batch: Batch, asked: Sequence[Row]) -> list[tuple[int, Chunk]]:
        """The chunks for each key, meter's id, first and last, in the order of their staging."""
        rows = self._database.look_up(
            f"position, column1, meter, {_CONTENT}",
            [(*one, batch.number) for one in asked],
            "staged_chunk",
            "staged_import = column5 AND meter = column2"
            " AND last_time >= column3 AND first_time <= column4",
        )
        return [(key, self._decoded(batch, *rest)) for _, key, *rest in sorted(rows)]

    def take(self, meter: int | None = None) -> list[tuple[int, Chunk]] | None:
        """Remove the next committed chunks, and return each with its meter's number.

        It is one transaction's worth, or None when no import is left. With a meter, it is all of
        that meter's. Call it within the transaction that applies them.
        """
        if not (committed := self.committed()):
            return None
        taken = []
        for customer, batch in committed[: 1 if meter is None else None]:
            key: int | str
            if meter is None:
                which, key = "position <= ?", self._end_of_next(batch.number)
            else:
                which, key = "meter = ?", self.meter_ids(customer, [meter]).get(meter, "")
            rows = self._database.rows(
                f"DELETE FROM staged_chunk WHERE staged_import = ? AND {which}"
                f" RETURNING position, meter, {_CONTENT}",
                (batch.number, key),
            )
            numbers = self.meter_numbers(customer, {row[1] for row in rows})
            taken += [(numbers[row[1]], self._decoded(batch, *row[1:])) for row in sorted(rows)]
            self._database.execute(
                "DELETE FROM staged_import WHERE number = ?1"
                " AND NOT EXISTS (SELECT 1 FROM staged_chunk WHERE staged_import = ?1)",
                [batch.number],
            )
        return taken

    def discard(self, batch: int, idle_since: int | None = None) -> None:
        """Delete an import unless it is committed, in short transactions."""
        self._database.execute(
            "DELETE FROM staged_import WHERE number = ? AND customer IS NULL"
            " AND touched_at <= coalesce(?, touched_at)",
            (batch, idle_since),
        )
        if self._database.value("SELECT 1 FROM staged_import WHERE number = ?", [batch]):
            return
        while (end := self._end_of_next(batch)) >= 0:
            with self._database.short_transaction():
                sql = "DELETE FROM staged_chunk WHERE staged_import = ? AND position <= ?"
                self._database.execute(sql, (batch, end))

    def discard_abandoned(self) -> None:
        idle_since = now() - ABANDONED_SECONDS
        for (batch,) in self._database.rows(
            "SELECT number FROM staged_import WHERE customer IS NULL AND touched_at <= ? UNION"
            " SELECT staged_import FROM staged_chunk"
            " WHERE staged_import NOT IN (SELECT number FROM staged_import)",
            [idle_since],
        ):
            self.discard(batch, idle_since)

    def meter_numbers(self, customer: int, meter_ids: Iterable[str]) -> dict[str, int]:
        """The numbers of those ids that have one, a deleted meter's too."""
        keys = [(customer, meter_id) for meter_id in meter_ids]
        where = "customer = column1 AND kind = 'meter' AND id = column2"
        return dict(self._database.look_up("id, number", keys, "identity", where))

    def meter_ids(self, customer: int, meters: Iterable[int]) -> dict[int, str]:
        keys = [(meter,) for meter in meters]
        rows = self._database.look_up(
            "number, id, customer, kind", keys, "identity", "number = column1"
        )
        return {number: key for number, key, *whose in rows if whose == [customer, "meter"]}

    def _end_of_next(self, batch: int) -> int:
        """The position of the last chunk of one transaction's worth, or -1."""
        rows = self._database.rows(
            "SELECT position, cost FROM staged_chunk WHERE staged_import = ?"
            " ORDER BY position LIMIT ?",
            (batch, MAX_BATCH_CHUNKS),
        )
        return int(rows[next(in_batches([cost for _, cost in rows]))][-1][0]) if rows else -1

    def _decoded(self, batch: Batch, meter_id: str, *content: Any) -> Chunk:
        author, by_hand, checksum, data, changes = content
        whole = isinstance(data, bytes) and isinstance(changes, bytes)
        if not whole or checksum != crc32(changes, crc32(data)):
            raise DamagedBlock(
                Text(
                    "{name}: the imported readings of meter '{id}' are damaged; restore a backup",
                    name=self._database.name,
                    id=meter_id,
                )
            )
        readings, replaced = unpack((data,)), None
        if changes:
            statuses, *old = np.frombuffer(changes, "<i8").astype(np.int64).reshape(3, -1)
            readings = Series(readings.times, readings.values, statuses)
            replaced = Series(readings.times, *old)
        return Chunk(readings, replaced, batch.authors[author], bool(by_hand))


def in_batches(costs: Sequence[int]) -> Iterator[slice]:
    """Cut chunks into transactions by their costs."""
    start = total = 0
    for at, cost in enumerate(costs):
        if total and total + cost > MAX_BATCH_COST:
            yield slice(start, at)
            start, total = at, 0
        total += cost
    if total:
        yield slice(start, len(costs))


def coded(position: int, meter_id: str, chunk: Chunk, author: int) -> Row:
    """A chunk's row, without its import."""
    readings, old, changes = chunk.readings, chunk.replaced, b""
    data = _blocks.encode(*map(np.ascontiguousarray, (readings.times, readings.values)))
    if old is not None:
        changes = np.array([readings.statuses, old.values, old.statuses], "<i8").tobytes()
    span = int(readings.times[0]), int(readings.times[-1])
    content = author, int(chunk.by_hand), crc32(changes, crc32(data)), data, changes
    return (position, meter_id, *span, chunk.cost(), *content)
