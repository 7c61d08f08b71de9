"""Warnings about a change of the times at which meters were installed and removed."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from hub.model.meters import Meter
from hub.model.numbers import to_millionths
from hub.model.periods import DAY, local
from hub.model.series import Series
from hub.model.site import Site
from hub.model.swaps import swapped_pairs
from hub.model.text import Text
from hub.sites.swapped_meters import changed_pairs, moved_readings
from hub.sites.validation.faults import Fault
from hub.store.blocks import DamagedBlock
from hub.store.store import Store


def life_warnings(store: Store, old: Site, site: Site) -> Iterator[Fault]:
    yield from _swap_warnings(store, old, site)
    moving: dict[str, list[int]] = {}
    for transfer in moved_readings(store, old, site):
        moving.setdefault(transfer.source.id, []).extend(transfer.readings.times.tolist())
        cause = Text(
            "its readings that go to meter '{id}': {count}",
            id=transfer.target.id,
            count=len(transfer.readings),
        )
        yield Fault(transfer.source, None, cause, warning=True)
    for meter_id, before in old.meters.items():
        if (rows := site.meters.get(meter_id)) and rows != before:
            lost = dropped_readings(store, before, rows)
            if len(lost := lost[~np.isin(lost.times, moving.get(meter_id, []))]):
                first = lost.reading(0)
                row = next((row for row in reversed(rows) if row.end <= first.time), rows[0])
                cause = Text(
                    "readings from when it is no longer installed drop out of every sum: {count},"
                    " the first being {value} on {time}",
                    count=len(lost),
                    value=first.value,
                    time=local(first.time, old.zone(before[0].place)),
                )
                column = "removed" if row.end <= first.time else "installed"
                yield Fault(row, column, cause, warning=True)


def dropped_readings(store: Store, before: list[Meter], rows: list[Meter]) -> Series:
    """The accepted readings within a meter's stored placements that its new ones leave out."""
    spans = [_span(row) for row in before]
    for start, end in map(_span, rows):
        parts = [((low, min(high, start - 1)), (max(low, end + 1), high)) for low, high in spans]
        spans = [(low, high) for both in parts for low, high in both if low <= high]
    lost = Series.of([])
    for span in spans:
        # A damaged month has an alarm of its own, and must not stop the meter's removal.
        with suppress(DamagedBlock):
            lost = lost.overlaid(store.readings.series(before[0].number, *span).accepted())
    for row in rows:
        if row.kind == "counter" and row.final is not None:
            # A removal that is dated by its day alone loses nothing of that day.
            same_day = (lost.times > row.end) & (lost.times < row.end + DAY)
            lost = lost[~same_day | (lost.values > to_millionths(row.final))]
    return lost


def _span(row: Meter) -> tuple[int, int]:
    return row.start, row.end - (row.kind == "interval")


def _swap_warnings(store: Store, old: Site, site: Site) -> Iterator[Fault]:
    for before, after in changed_pairs(store, old, site):
        ids = {"old": after.old.id, "new": after.new.id}
        row = after.old if after.old.end != before.old.end else after.new
        if after.old.end > after.new.start:
            cause = Text("'{old}' and its successor '{new}' would both be in service", **ids)
        elif after.old.end < after.new.start:
            cause = Text("nothing would be measured between '{old}' and '{new}'", **ids)
        else:
            cause = Text(
                "the swap of '{old}' for '{new}' moves to {time}, for both meters",
                time=local(after.old.end, old.zone(before.old.place)),
                **ids,
            )
        yield Fault(row, None, cause, warning=True)
    if gone := old.meters.keys() - site.meters.keys():
        for pair in swapped_pairs(old.meters, store.changes.predecessors):
            if pair.new.id in gone and site.meters.get(pair.old.id, [pair.new])[-1] == pair.old:
                cause = Text(
                    "'{id}', which it replaced, stays removed; to bring it back, undo the swap",
                    id=pair.old.id,
                )
                yield Fault(pair.new, None, cause, warning=True)
