"""Summaries of sealed readings: a cache, for latest values and charts.

A summary depends on a meter's blocks alone, and `Blocks` marks it out of date in the transaction
that writes one. Rows and the site's tables are always read afresh, and nothing in it is judged.
So a telegram, a correction, a swap or a changed bound has nothing to invalidate.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import NamedTuple
from zlib import crc32
from zoneinfo import ZoneInfo

import numpy as np

from hub.model.periods import END_OF_TIME, FIRST_INSTANT, midnight
from hub.model.places import DEFAULT_TIMEZONE
from hub.model.series import Ints, Series, ints
from hub.store.blocks import Blocks, DamagedBlock, month_of, unpack
from hub.store.database import Database
from hub_core import _blocks

# The `fresh_before` of a summary that is up to date.
FRESH = month_of(END_OF_TIME) + 1
# The first instant of each UTC month, up to that one.
MONTH_STARTS: Ints = np.arange(FRESH + 1).astype("M8[M]").astype("M8[s]").astype(np.int64)
# The `zone` of a series that is no counter.
NO_ZONE = ""
# A first summary reads a meter's whole history, and other writers wait meanwhile.
MAX_BATCH_METERS = 16

_COLUMNS = (
    "meter, fresh_before, last_time, last_value, zone, peak, last_drop, checksum, readings, skipped"
)
_NONE = ints([])


class Summary(NamedTuple):
    """A counter's sealed readings of the months before `fresh_before`, downsampled.

    It keeps each block's first and last reading, and both sides of every drop and of every local
    month's start. So what it skips lies within one block, only rises, and is not below zero.
    """

    times: Ints
    values: Ints
    fresh_before: int
    # The time zone whose months it knows.
    zone: str
    coded_skips: bytes

    def skipped(self) -> Ints:
        """How many readings are left out after each."""
        return _blocks.decode(self.coded_skips)[1][: len(self.times)] if len(self.times) else _NONE


NO_SUMMARY = Summary(_NONE, _NONE, 0, NO_ZONE, b"")


class Newest(NamedTuple):
    """The last stored reading of a series."""

    time: int
    value: int
    status: int
    # No value since the instant that was asked about is higher. None if that is not known.
    ceiling: int | None


class Summaries:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._blocks = Blocks(database)

    def load(self, meters: Sequence[int]) -> list[Summary]:
        """Each counter's summary, as far as it is up to date."""
        found = [NO_SUMMARY] * len(meters)
        for index, fresh_before, zone, checksum, readings, skipped in self._database.look_up(
            "column1, fresh_before, zone, checksum, readings, skipped",
            list(enumerate(meters)),
            "summary",
            "meter = column2 AND zone != ''",
        ):
            whole = isinstance(readings, bytes) and isinstance(skipped, bytes)
            if whole and checksum == _checksum(meters[index], readings, skipped):
                times, values = _blocks.decode(readings)
                if fresh_before < FRESH:
                    fresh = times < MONTH_STARTS[fresh_before]
                    times, values = times[fresh], values[fresh]
                found[index] = Summary(times, values, fresh_before, zone, skipped)
        return found

    def newest(self, since: Mapping[int, int]) -> dict[int, Newest | None]:
        """The last reading of each meter, or None if it has none. Use it within a snapshot.

        `since` has the instant for each one's `ceiling`. Those with blocks but no summary that
        is up to date are left out.
        """
        look_up, keys = self._database.look_up, list(since.items())
        found: dict[int, Newest | None] = {}
        for meter, time, value, peak, last_drop in look_up(
            "column1, last_time, last_value, peak, last_drop",
            keys,
            "summary",
            f"meter = column1 AND fresh_before = {FRESH}",
        ):
            rises = peak is not None and last_drop < since[meter]
            ceiling = 0 if time < since[meter] else value if rises else peak
            found[meter] = Newest(time, value, 0, ceiling)
        for meter, sealed in look_up(
            "column1, EXISTS (SELECT 1 FROM block WHERE meter = column1)",
            [(meter,) for meter in since if meter not in found],
        ):
            if not sealed:
                found[meter] = None
        for meter, time, value, status, highest in look_up(
            "column1, time, value, status,"
            " (SELECT max(value) FROM reading WHERE meter = column1 AND time >= column2)",
            [key for key in keys if key[0] in found],
            "reading",
            "meter = column1 AND time = (SELECT max(time) FROM reading WHERE meter = column1)",
        ):
            last = found[meter] or Newest(time, value, status, 0)
            ceiling = None if last.ceiling is None else max(last.ceiling, highest or 0)
            if last.time > time:
                time, value, status, _ = last
            found[meter] = Newest(time, value, status, ceiling)
        return found

    def fill(self) -> Iterator[None]:
        """Make the summaries that are missing or out of date, in short transactions."""
        due = self._database.rows(
            "SELECT number, wanted FROM (SELECT number, max(CASE kind WHEN 'counter' THEN coalesce("
            "(SELECT max(timezone) FROM place WHERE customer = meter.customer"
            " AND id = meter.in_building), ?) ELSE '' END) AS wanted FROM meter GROUP BY number)"
            " AS own WHERE NOT EXISTS (SELECT 1 FROM summary WHERE meter = number"
            f" AND fresh_before = {FRESH} AND zone = wanted)"
            " AND EXISTS (SELECT 1 FROM block WHERE meter = number) ORDER BY number",
            [DEFAULT_TIMEZONE],
        )
        for start in range(0, len(due), MAX_BATCH_METERS):
            with self._database.short_transaction():
                self.refresh(dict(due[start : start + MAX_BATCH_METERS]))
            yield

    def refresh_recent(self, meters: Sequence[int]) -> None:
        """Refresh those summaries that lack no more than their last month and what follows it."""
        rows = self._database.look_up(
            "column1, zone, fresh_before, last_time",
            [(meter,) for meter in meters],
            "summary",
            f"meter = column1 AND fresh_before < {FRESH}",
        )
        self.refresh({meter: zone for meter, zone, month, last in rows if month >= month_of(last)})

    def refresh(self, zones: Mapping[int, str]) -> None:
        """Bring summaries up to date, each for its time zone. One with a damaged block is not."""
        if not zones:
            return
        with self._database.transaction():
            try:
                rows = self._rows(zones)
            except DamagedBlock:
                rows = []
                for meter, zone in zones.items():
                    with suppress(DamagedBlock):
                        rows += self._rows({meter: zone})
            sql = "DELETE FROM summary WHERE meter = ?"
            self._database.execute_many(sql, [row[:1] for row in rows])
            self._database.load("summary", _COLUMNS, rows)

    def _rows(self, zones: Mapping[int, str]) -> list[tuple[object, ...]]:
        same_zone = [
            meter
            for (meter,) in self._database.look_up(
                "column1", list(zones.items()), "summary", "meter = column1 AND zone = column2"
            )
        ]
        kept = dict.fromkeys(zones, NO_SUMMARY)
        kept.update(zip(same_zone, self.load(same_zone), strict=True))
        firsts = {meter: int(MONTH_STARTS[old.fresh_before]) for meter, old in kept.items()}
        others = {meter: END_OF_TIME for meter, zone in zones.items() if zone == NO_ZONE}
        for meter, start in self._blocks.starts_before(others).items():
            firsts[meter] = start or FIRST_INSTANT
        ranges = [(meter, first, END_OF_TIME) for meter, first in firsts.items()]
        return [
            _row(meter, zones[meter], kept[meter], unpack(blocks))
            for meter, blocks in zip(firsts, self._blocks.load_all(ranges), strict=True)
            if blocks
        ]


def _row(meter: int, zone: str, old: Summary, sealed: Series) -> tuple[object, ...]:
    head = meter, FRESH, int(sealed.times[-1]), int(sealed.values[-1]), zone
    if zone == NO_ZONE:
        return (*head, None, None, None, None, None)
    kept = _downsampled(sealed, zone)
    times = np.concatenate([old.times, sealed.times[kept]])
    values = np.concatenate([old.values, sealed.values[kept]])
    skipped = np.concatenate([old.skipped(), kept[1:] - kept[:-1] - 1, [0]])
    last_drop = int(times[:-1][values[1:] < values[:-1]].max(initial=-1))
    coded = _blocks.encode(times, values), _blocks.encode(np.arange(len(times)), skipped)
    return (*head, int(values.max()), last_drop, _checksum(meter, *coded), *coded)


def _downsampled(sealed: Series, zone: str) -> Ints:
    """The indices of the readings that a `Summary` keeps."""
    times, values = sealed.times, sealed.values
    months = slice(month_of(int(times[0])), month_of(int(times[-1])) + 2)
    starts, local_starts = MONTH_STARTS[months], local_month_starts(zone)[months]
    # Both readings are kept wherever one of these indices and the one before it meet.
    cuts = [
        times.searchsorted(starts),
        times.searchsorted(local_starts),
        times.searchsorted(local_starts, side="right"),
        np.flatnonzero((values[1:] < values[:-1]) | (values[:-1] < 0)) + 1,
    ]
    is_cut = np.zeros(len(times) + 1, dtype=bool)
    is_cut[np.concatenate(cuts)] = True
    return np.flatnonzero(is_cut[:-1] | is_cut[1:])


@lru_cache(maxsize=16)
def local_month_starts(zone: str) -> Ints:
    """As MONTH_STARTS, in a time zone."""
    firsts = (date(1970 + month // 12, month % 12 + 1, 1) for month in range(FRESH + 1))
    return ints([midnight(first, ZoneInfo(zone)) for first in firsts])


def _checksum(meter: int, readings: bytes, skipped: bytes) -> int:
    return crc32(skipped, crc32(readings, meter & 0xFFFFFFFF))
