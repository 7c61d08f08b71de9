"""Sealed readings: one checksummed block for each meter and UTC month."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from time import gmtime
from zlib import crc32

import numpy as np

from hub.model.errors import HubError
from hub.model.series import Ints, Series
from hub.model.text import Text
from hub.store.database import Database
from hub_core import _blocks

FORMAT = 1
_COLUMNS = (
    "meter, month, format, checksum, count, first_time, first_value, last_time, last_value, data"
)

# By database, the meters whose damage this process has met. A reader cannot store an alarm.
_noticed: dict[str, set[int]] = defaultdict(set)


@dataclass(frozen=True, slots=True)
class DamagedMonth:
    """What is still known of a damaged block."""

    meter_id: str
    # Such as "2025-01".
    name: str
    # Its readings lie between these instants, both included.
    first: int
    last: int
    # Its first and last reading, as noted beside the block. Empty if they cannot be right.
    ends: Series
    # For the operator, as it says where the database is.
    cause: Text


class DamagedBlock(HubError):
    """A block that no longer matches its checksum. Its bytes are never read as values."""

    def __init__(self, *args: object, month: DamagedMonth | None = None) -> None:
        super().__init__(*args)
        self.month = month


class Blocks:
    def __init__(self, database: Database) -> None:
        self._database = database

    def load(self, meter: int, first: int, last: int) -> tuple[bytes, ...]:
        """The verified blocks that reach into the time from `first` to `last`, oldest first."""
        rows = self._database.rows(
            "SELECT month, format, checksum, data FROM block"
            " WHERE meter = ? AND month BETWEEN ? AND ? AND last_time >= ? AND first_time <= ?"
            " ORDER BY month",
            (meter, month_of(first), month_of(last), first, last),
        )
        return tuple(self._verified(meter, *row) for row in rows)

    def load_all(self, ranges: Sequence[tuple[int, int, int]]) -> list[tuple[bytes, ...]]:
        """As `load`, for each meter, first and last."""
        rows = self._database.look_up(
            "column1, month, format, checksum, data",
            [
                (index, meter, month_of(first), month_of(last), first, last)
                for index, (meter, first, last) in enumerate(ranges)
            ],
            "block",
            "meter = column2 AND month BETWEEN column3 AND column4"
            " AND last_time >= column5 AND first_time <= column6",
        )
        found: list[list[bytes]] = [[] for _ in ranges]
        for index, month, version, checksum, data in sorted(rows):
            found[index].append(self._verified(ranges[index][0], month, version, checksum, data))
        return list(map(tuple, found))

    def salvage(self, meter: int) -> tuple[tuple[bytes, ...], list[DamagedMonth]]:
        """A meter's sound blocks, and its damaged months. Both are oldest first."""
        sql = "SELECT month, format, checksum, data FROM block WHERE meter = ? ORDER BY month"
        sound, damaged = [], []
        for month, version, checksum, data in self._database.rows(sql, [meter]):
            if _is_whole(meter, month, version, checksum, data):
                sound.append(data)
            else:
                damaged.append(self._damaged_month(meter, month))
        return tuple(sound), damaged

    def damaged(self, meter: int) -> list[DamagedMonth]:
        return self.salvage(meter)[1]

    def meters(self) -> list[int]:
        return [meter for (meter,) in self._database.rows("SELECT DISTINCT meter FROM block")]

    def take_noticed(self) -> set[int]:
        """The meters whose damage any thread has met since this was last asked."""
        return set(_noticed.pop(self._database.name, ()))

    def starts_before(self, instants: Mapping[int, int]) -> dict[int, int | None]:
        """By meter, when the newest block that had begun by its instant begins."""
        return dict(
            self._database.look_up(
                "column1, (SELECT first_time FROM block WHERE meter = column1"
                " AND month <= column2 AND first_time <= column3 ORDER BY month DESC LIMIT 1)",
                [(meter, month_of(instant), instant) for meter, instant in instants.items()],
            )
        )

    def merge(self, months: Sequence[tuple[int, int, Series]]) -> dict[tuple[int, int], str]:
        """Seal each meter's readings of a month together with those sealed before.

        Returns the cause, by meter and month, wherever a damaged block prevented that.
        """
        found = self._database.look_up(
            "meter, month, format, checksum, data",
            [(meter, month) for meter, month, _ in months],
            "block",
            "meter = column1 AND month = column2",
        )
        stored = {row[:2]: row for row in found}
        rows, damaged = [], {}
        for meter, month, readings in months:
            try:
                if old := stored.get((meter, month)):
                    readings = unpack((self._verified(*old),)).overlaid(readings)
                rows.append(_row(meter, month, readings))
            except DamagedBlock as error:
                damaged[meter, month] = str(error)
        self._database.execute_many(
            "DELETE FROM block WHERE meter = ? AND month = ?",
            [row[:2] for row in rows if row[:2] in stored],
        )
        self._database.load("block", _COLUMNS, rows)
        self._invalidate_summaries(months)
        return damaged

    def remove(self, meter: int, times: Ints) -> None:
        """Take the readings at some rising times out of a meter's blocks."""
        sealed = unpack(self.load(meter, int(times[0]), int(times[-1])))
        kept = []
        for month, readings in by_month(sealed):
            if (gone := np.isin(readings.times, times)).any():
                sql = "DELETE FROM block WHERE meter = ? AND month = ?"
                self._database.execute(sql, (meter, month))
                kept += [(meter, month, readings[~gone])] if not gone.all() else []
        self.merge(kept)
        self._database.execute("DELETE FROM summary WHERE meter = ?", [meter])

    def drop(self, meter: int) -> None:
        self._database.execute("DELETE FROM block WHERE meter = ?", [meter])
        self._database.execute("DELETE FROM summary WHERE meter = ?", [meter])

    def _invalidate_summaries(self, months: Sequence[tuple[int, int, Series]]) -> None:
        """Whatever writes blocks must call this in the same transaction."""
        earliest: dict[int, int] = {}
        for meter, month, _ in months:
            earliest[meter] = min(month, earliest.get(meter, month))
        self._database.execute_many(
            "UPDATE summary SET fresh_before = ?2 WHERE meter = ?1 AND fresh_before > ?2",
            earliest.items(),
        )

    def damage(self) -> Iterator[str]:
        """Read every block, and name each one that is not whole."""
        for meter in self.meters():
            for month, version, checksum, data, *summary in self._database.rows(
                "SELECT month, format, checksum, data, count, first_time, first_value, last_time,"
                " last_value FROM block WHERE meter = ?",
                [meter],
            ):
                try:
                    times, values = _blocks.decode(
                        self._verified(meter, month, version, checksum, data)
                    )
                    whole = summary == [len(times), times[0], values[0], times[-1], values[-1]]
                except (DamagedBlock, ValueError):
                    whole = False
                if not whole:
                    yield str(self._damaged(meter, month))

    def _verified(self, meter: int, month: int, version: int, checksum: int, data: bytes) -> bytes:
        if not _is_whole(meter, month, version, checksum, data):
            raise self._damaged(meter, month)
        return data

    def _damaged(self, meter: int, month: int) -> DamagedBlock:
        _noticed[self._database.name].add(meter)
        damaged = self._damaged_month(meter, month)
        return DamagedBlock(damaged.cause, month=damaged)

    def _damaged_month(self, meter: int, month: int) -> DamagedMonth:
        meter_id = self._database.value("SELECT id FROM identity WHERE number = ?", [meter])
        name = str(np.datetime64(month, "M"))
        cause = Text(
            "{name}: the readings of meter '{id}' for {month} are damaged; restore a backup",
            name=self._database.name,
            id=meter_id,
            month=name,
        )
        start, end = np.array([month, month + 1], "M8[M]").astype("M8[s]").astype(np.int64).tolist()
        for row in self._database.rows(
            "SELECT first_time, first_value, last_time, last_value FROM block"
            " WHERE meter = ? AND month = ?",
            (meter, month),
        ):
            first, low, last, high = row
            if all(isinstance(one, int) for one in row) and start <= first <= last < end:
                ends = Series.of([(at, value, 0) for at, value in {first: low, last: high}.items()])
                return DamagedMonth(meter_id, name, first, last, ends, cause)
        return DamagedMonth(meter_id, name, start, end - 1, Series.of([]), cause)


def _is_whole(meter: int, month: int, version: int, checksum: int, data: bytes) -> bool:
    is_readable = version == FORMAT and isinstance(data, bytes)
    return is_readable and checksum == _checksum(meter, month, data)


def unpack(blocks: tuple[bytes, ...]) -> Series:
    decoded = map(_blocks.decode, blocks)
    return Series.joined([Series(times, values, np.zeros_like(times)) for times, values in decoded])


@lru_cache(maxsize=256)
def month_of(instant: int) -> int:
    moment = gmtime(instant)
    return (moment.tm_year - 1970) * 12 + moment.tm_mon - 1


def by_month(readings: Series) -> Iterator[tuple[int, Series]]:
    if not len(readings):
        return
    first, last = month_of(int(readings.times[0])), month_of(int(readings.times[-1]))
    months = np.arange(first, last + 2).astype("datetime64[M]")
    starts: Ints = months.astype("datetime64[s]").astype(np.int64)
    cuts = np.searchsorted(readings.times, starts).tolist()
    for month, (low, high) in enumerate(pairwise(cuts), first):
        if low < high:
            yield month, readings[low:high]


def _row(meter: int, month: int, readings: Series) -> tuple[object, ...]:
    times, values = np.ascontiguousarray(readings.times), np.ascontiguousarray(readings.values)
    data = _blocks.encode(times, values)
    ends = map(int, (times[0], values[0], times[-1], values[-1]))
    return (meter, month, FORMAT, _checksum(meter, month, data), len(times), *ends, data)


def _checksum(meter: int, month: int, data: bytes) -> int:
    # Seeded with its address, so that a block filed under another meter or month fails too.
    return crc32(data, (meter * 4096 + month) & 0xFFFFFFFF)
