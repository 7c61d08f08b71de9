"""Compaction: sealing fresh readings from rows into compressed blocks."""

from collections.abc import Callable, Iterator

from hub.model.periods import END_OF_TIME, FIRST_INSTANT
from hub.store.blocks import Blocks, by_month
from hub.store.database import Database
from hub.store.readings import series_by_index
from hub.store.summaries import Summaries

# Few enough that other writers wait only a moment, enough that commits cost little.
MAX_BATCH_METERS = 64
MAX_BATCH_ROWS = 20_000


class Sealing:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._blocks = Blocks(database)
        self._summaries = Summaries(database)

    def seal_all(self, on_damage: Callable[[str], None] = lambda cause: None) -> Iterator[int]:
        """Seal all fresh readings, in short transactions. Yields how many each one moved."""
        sql = "SELECT meter, count(*) FROM reading WHERE status = 0 GROUP BY meter ORDER BY meter"
        group: list[int] = []
        rows = 0
        for meter, count in self._database.rows(sql):
            group.append(meter)
            rows += count
            if rows >= MAX_BATCH_ROWS or len(group) >= MAX_BATCH_METERS:
                yield self.seal(*group, on_damage=on_damage)
                group, rows = [], 0
        if group:
            yield self.seal(*group, on_damage=on_damage)

    def seal(self, *meters: int, on_damage: Callable[[str], None] = lambda cause: None) -> int:
        """Move meters' ordinary rows into blocks.

        Rows with another status stay rows, and so do those of a month whose block is damaged.
        """
        with self._database.transaction():
            rows = self._database.look_up(
                "column1, time, value, status",
                list(enumerate(meters)),
                "reading",
                "meter = column2 AND status = 0",
            )
            months = [
                (meter, month, readings)
                for meter, own in zip(meters, series_by_index(rows, len(meters)), strict=True)
                for month, readings in by_month(own)
            ]
            damaged = self._blocks.merge(months)
            self._summaries.refresh_recent(meters)
            for cause in damaged.values():
                on_damage(cause)
            partly = {meter for meter, _ in damaged}
            sealed = [
                (meter, FIRST_INSTANT, END_OF_TIME) for meter in meters if meter not in partly
            ]
            sealed += [
                (meter, int(own.times[0]), int(own.times[-1]))
                for meter, month, own in months
                if meter in partly and (meter, month) not in damaged
            ]
            return self._database.execute_many(
                "DELETE FROM reading WHERE meter = ? AND status = 0 AND time BETWEEN ? AND ?",
                sealed,
            )
