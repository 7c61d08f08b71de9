"""Storing readings that a program sends as rows, under the checks of an import."""

from collections.abc import Sequence
from datetime import UTC

import numpy as np

from hub.model.changes import Author
from hub.model.numbers import MILLION
from hub.model.series import ints
from hub.readings.importing.batches import ReadingsImport
from hub.readings.importing.series import Delivery
from hub.sites.importing.importers import ReadingBatch
from hub.sites.importing.report import Counts
from hub.sites.row_faults import EditLog
from hub.sites.rows import ReadingRow
from hub.store.site_meters import SiteMeters
from hub.store.store import Store


def store_readings(
    store: Store, meters: SiteMeters, rows: Sequence[ReadingRow], author: Author, log: EditLog
) -> Counts:
    """Check and store readings that were sent as rows.

    Call it within a transaction, which its RowsRefused rolls back.
    """
    readings = ReadingsImport(store.readings, meters)
    if rows:
        readings.add(lambda _: [_batch(rows)], Delivery(log, None, author, None, by_device=False))
    log.raise_refusals()
    return readings.counts


def _batch(rows: Sequence[ReadingRow]) -> ReadingBatch:
    meters = {meter: at for at, meter in enumerate(dict.fromkeys(row.meter for row in rows))}
    times = [row.time if row.time.tzinfo else row.time.replace(tzinfo=UTC) for row in rows]
    return ReadingBatch(
        series=[(meter, "") for meter in meters],
        which=ints([meters[row.meter] for row in rows]),
        lines=ints(range(1, len(rows) + 1)),
        times=ints([int(time.timestamp()) for time in times]),
        local=np.array([row.time.tzinfo is None for row in rows], np.bool_),
        digits=ints([round(row.value * MILLION) for row in rows]),
        decimals=ints([6] * len(rows)),
        done=1,
    )
