from io import BytesIO

import numpy as np

from hub.readings.importing import external_sort
from hub.readings.importing.external_sort import RECORD, Spool


def test_meters_that_first_come_after_a_run_was_written_are_sorted_in(monkeypatch):
    monkeypatch.setattr(external_sort, "RECORDS_IN_MEMORY", 40)
    chance, spool = np.random.default_rng(1), Spool(BytesIO())
    records = np.zeros(600, RECORD)
    records["line"] = np.arange(600)
    records["meter"] = chance.integers(0, records["line"] + 1)
    for batch in np.split(records, 24):
        spool.add(batch)
    found = np.concatenate([part for part, _, _ in spool.by_meter()])
    assert found.tolist() == records[records["meter"].argsort(kind="stable")].tolist()
