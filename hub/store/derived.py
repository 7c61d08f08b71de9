"""Series that the hub works out itself. They are overwritten, and keep no history."""

import numpy as np

from hub.model.meters import Status
from hub.model.series import Series
from hub.store.blocks import Blocks, DamagedBlock, by_month
from hub.store.database import Database
from hub.store.readings import Readings
from hub.store.summaries import NO_ZONE


class Derived:
    def __init__(self, database: Database, readings: Readings) -> None:
        self._database = database
        self._readings = readings
        self._blocks = Blocks(database)

    def keep(self, number: int, values: Series) -> None:
        """Store a derived series. Estimates are kept as rows too, because blocks hold no status."""
        guessed = values[values.statuses == Status.ESTIMATED]
        rows = zip(guessed.times.tolist(), guessed.values.tolist(), strict=True)
        with self._database.transaction():
            self._database.execute("DELETE FROM reading WHERE meter = ?", [number])
            self._rewrite_changed_months(number, values)
            self._readings.summaries.refresh({number: NO_ZONE})
            self._database.execute_many(
                "INSERT INTO reading (meter, time, value, status) VALUES (?, ?, ?, ?)",
                ((number, time, value, int(Status.ESTIMATED)) for time, value in rows),
            )

    def _rewrite_changed_months(self, number: int, values: Series) -> None:
        try:
            stored = self._readings.series(number)
        except DamagedBlock:
            self._blocks.drop(number)
            stored = Series.of([])
        changed = []
        for month, fresh in by_month(values):
            old = stored.between(int(fresh.times[0]), int(fresh.times[-1]))
            if not np.array_equal([old.times, old.values], [fresh.times, fresh.values]):
                changed.append((number, month, fresh))
        for cause in self._blocks.merge(changed).values():
            raise DamagedBlock(cause)
