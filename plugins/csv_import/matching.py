"""Finds the meters that another party's file means by a device's or a serial number."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import combinations
from typing import TypeAlias

from hub import Meter, Text

# Each meter's placements, by its id.
Meters: TypeAlias = Mapping[str, Sequence[Meter]]


class MeterIndex:
    """An index of meters by the address in `device`, by `serial`, or else by their own id."""

    def __init__(self, meters: Meters, transports: Collection[str] | None = None) -> None:
        """With `transports`, the addresses of other transports do not count."""
        self._by_device: dict[str, list[Meter]] = {}
        self._by_serial: dict[str, list[Meter]] = {}
        self._meters = meters
        for row in (row for placements in meters.values() for row in placements):
            transport, _, address = (row.device or "").partition(":")
            if address and (transports is None or transport in transports):
                for name in (address, f"{transport}:{address}"):
                    self._by_device.setdefault(_normalized(name), []).append(row)
            if row.serial:
                self._by_serial.setdefault(_normalized(row.serial), []).append(row)

    def find(self, number: str) -> list[Meter]:
        """The placements that a number means.

        Raises ValueError if it is that of several devices.
        """
        if not number:
            return []
        if found := self._by_device.get(_normalized(number)):
            # A device's other series may name it by its serial alone.
            places = {row.place for row in found}
            others = self._by_serial.get(_normalized(number), [])
            return found + [row for row in others if not row.device and row.place in places]
        if found := self._by_serial.get(_normalized(number)):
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
        found = self._by_device.get(_normalized(row.device or ""), [row])
        return [other for other in found if other.lives_in(row.start, row.end)]


def _normalized(number: str) -> str:
    """A number, normalized for matching.

    Spreadsheets drop leading zeros, and labels group digits.
    """
    return re.sub(r"[\s.:-]", "", number).casefold().lstrip("0")
