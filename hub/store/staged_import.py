"""The writer of a large import, which compares and codes its readings without the write lock."""

import logging
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from typing import Self

from hub.model.changes import Author
from hub.model.series import Ints, Series
from hub.store import staging
from hub.store.blocks import DamagedBlock
from hub.store.database import Database, Row, StoreError
from hub.store.readings import MIN_READINGS_TO_SEAL, Added
from hub.store.staged_readings import Range, StagedReadings
from hub.store.staging import Batch, Chunk, coded, found_at
from hub.store.streams import Streams

log = logging.getLogger(__name__)


class StagedImport(StagedReadings):
    """Readings whose writes are staged. It alone sees them, until `commit`.

    Name meters by the numbers that `numbers` gives. On leaving its `with`, what is not
    committed is deleted.
    """

    def __init__(self, database: Database, streams: Streams) -> None:
        super().__init__(database, streams)
        self._ids: dict[int, str] = {}
        self._batch: int | None = None
        self._authors: dict[Author, int] = {}
        self._author: Author | None = None
        # What is not written yet: the rows, their cost, and the same chunks by meter.
        self._rows: list[Row] = []
        self._cost = 0
        self._unwritten: dict[int, list[Chunk]] = {}
        self._written: set[int] = set()
        self._count = self._customer = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        # `finish_imports` deletes it in the end.
        with suppress(StoreError):
            if self._batch:
                self._staging.discard(self._batch)

    def numbers(self, customer: int, meter_ids: Collection[str]) -> dict[str, int]:
        """The meters' numbers; negative for one that is not stored yet. Ask once for each."""
        known = self._staging.meter_numbers(customer, meter_ids)
        unused = enumerate(meter_ids, len(self._ids) + 1)
        numbers = {key: known.get(key, -at) for at, key in unused}
        self._ids |= {number: key for key, number in numbers.items()}
        return numbers

    def meter_ids(self) -> set[str]:
        """The meters for which anything is staged."""
        return {self._ids[meter] for meter in self._written | self._unwritten.keys()}

    def has_pending(self) -> bool:
        return True

    def add_all(
        self, delivered: Mapping[int, tuple[Ints, Ints]], author: Author
    ) -> dict[int, Added]:
        self._author = author
        added = super().add_all(delivered, author)
        self._write_if_due()
        return added

    def restore(self, meter: int, readings: Series, author: Author) -> tuple[int, int]:
        counts = super().restore(meter, readings, author)
        self._write_if_due()
        return counts

    def change(self, meter: int, readings: Series, author: Author, *, by_hand: bool = True) -> None:
        if len(readings):
            stored = self.series_around(meter, readings)
            self._stage(meter, Chunk(readings, found_at(stored, readings.times), author, by_hand))

    def write(self) -> None:
        """Write all that is staged, in short transactions."""
        rows, costs = self._rows, [row[staging.COST] for row in self._rows]
        for part in staging.in_batches(costs):
            with self._database.short_transaction():
                batch = self._batch or self._staging.begin()
                self._staging.add(batch, rows[part])
            self._batch = batch
        self._written |= self._unwritten.keys()
        self._rows, self._cost, self._unwritten = [], 0, {}

    def commit(self, customer: int) -> None:
        """Make it all visible, with the transaction that is open. Call `write` before that."""
        self._customer = customer
        if self._batch:
            self._staging.add(self._batch, [])
            self._staging.commit(Batch(self._batch, list(self._authors)), customer)

    def apply(self) -> dict[str, int]:
        """Move what is committed into place. Returns how many readings gave way, by meter's id.

        A failure is no failure of the import, whose readings are seen all the same.
        """
        gave_way = Counter[int]()
        try:
            for some in self.apply_staged():
                gave_way += some
            ids = self._staging.meter_ids(self._customer, gave_way)
        except (StoreError, DamagedBlock) as error:
            log.warning("the import is stored, and `cemhub compact` will tidy it up: %s", error)
            return {}
        return {ids[meter]: count for meter, count in gave_way.items() if meter in ids}

    def _comparing(self) -> AbstractContextManager[None]:
        return self._database.snapshot()

    def _put_new(self, new: Mapping[int, Series], min_to_seal: int = MIN_READINGS_TO_SEAL) -> None:
        assert self._author
        for meter, readings in new.items():
            self._stage(meter, Chunk(readings, None, self._author))

    def _stage(self, meter: int, whole: Chunk) -> None:
        author = self._authors.setdefault(whole.author, len(self._authors))
        for chunk in whole.split():
            self._rows.append(row := coded(self._count, self._ids[meter], chunk, author))
            self._unwritten.setdefault(meter, []).append(chunk)
            self._cost += row[staging.COST]
            self._count += 1

    def _write_if_due(self) -> None:
        if self._cost >= staging.MAX_BATCH_COST:
            self.write()

    def _chunks(self, ranges: Sequence[Range]) -> dict[int, list[Chunk]]:
        found = super()._chunks(ranges)
        asked = [
            (at, self._ids[meter], first, last)
            for at, (meter, first, last) in enumerate(ranges)
            if meter in self._written
        ]
        if self._batch:
            for at, chunk in self._staging.chunks(Batch(self._batch, list(self._authors)), asked):
                found.setdefault(at, []).append(chunk)
        for at, (meter, _, _) in enumerate(ranges):
            if meter in self._unwritten:
                found.setdefault(at, []).extend(self._unwritten[meter])
        return found
