"""Finds the meters that another party's file means by a device's or a serial number."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import combinations
from typing import TypeAlias

from hub import Meter, SiteMeters, Text

# Each meter's placements, by its id.
Meters: TypeAlias = Mapping[str, Sequence[Meter]]
# Past this many numbers, reading all the meters is quicker than asking for each.
MAX_LOOK_UPS = 1000


class MeterIndex:
    """An index of meters by the address in `device`, by `serial`, or else by their own id."""

    def __init__(self, meters: Meters, transports: Collection[str] | None = None) -> None:
        """With `transports`, the addresses of other transports do not count."""
        self._by_device: dict[str, list[Meter]] = {}
        self._by_serial: dict[str, list[Meter]] = {}
        self._meters, self._transports = meters, transports
        self._asked: set[str] = set()
        self._is_whole = False

    def _key(self, number: str) -> str:
        """A number as the index has it, once the meters that it may mean are there."""
        key = _normalized(number)
        if self._is_whole or key in self._asked:
            return key
        self._asked.add(key)
        if isinstance(self._meters, SiteMeters) and len(self._asked) <= MAX_LOOK_UPS:
            self._add(self._meters.with_number(number), only=key)
        else:
            self._by_device, self._by_serial, self._is_whole = {}, {}, True
            self._add(row for placements in self._meters.values() for row in placements)
        return key

    def _add(self, rows: Iterable[Meter], only: str | None = None) -> None:
        for row in rows:
            transport, _, address = (row.device or "").partition(":")
            names = [(self._by_serial, row.serial)] if row.serial else []
            if address and (self._transports is None or transport in self._transports):
                names += [(self._by_device, address), (self._by_device, f"{transport}:{address}")]
            for index, name in names:
                if only in (None, key := _normalized(name)):
                    index.setdefault(key, []).append(row)

    def find(self, number: str) -> list[Meter]:
        """The placements that a number means.

        Raises ValueError if it is that of several devices.
        """
        if not number:
            return []
        key = self._key(number)
        if found := self._by_device.get(key):
            # A device's other series may name it by its serial alone.
            places = {row.place for row in found}
            others = self._by_serial.get(key, [])
            return found + [row for row in others if not row.device and row.place in places]
        if found := self._by_serial.get(key):
            found = [row for row in found if row.serial == number] or found
            for first, second in combinations(found, 2):
                if first.place != second.place and first.lives_in(second.start, second.end):
                    raise ValueError(
                        Text(
                            "'{number}' is the serial of both '{first}' and '{second}', at"
                            " different places; set `device` on the one that is meant",
                            number=number,
                            first=first.id,
                            second=second.id,
                        )
                    )
            return found
        return [row for row in self._meters.get(number, ()) if not row.serial and not row.device]

    def on_the_same_device(self, row: Meter) -> list[Meter]:
        key = self._key(row.device or "")
        found = self._by_device.get(key, [row])
        return [other for other in found if other.lives_in(row.start, row.end)]


def _normalized(number: str) -> str:
    """A number, normalized for matching.

    Spreadsheets drop leading zeros, and labels group digits.
    """
    return re.sub(r"[\s.:-]", "", number).casefold().lstrip("0")
