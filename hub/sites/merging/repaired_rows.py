"""Keeping the hub's repairs of meters' rows when a table from before them is imported again."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from decimal import Decimal
from typing import Any

from hub.model.meters import Meter
from hub.model.text import Text
from hub.store.meter_notes import MeterNote
from hub.store.store import Store


class RepairedRows:
    def __init__(self, store: Store, meters: Iterable[Meter]) -> None:
        self._notes: defaultdict[int, list[MeterNote]] = defaultdict(list)
        for note in store.notes.of_meters([meter.number for meter in meters]):
            if note.code == "row-repaired":
                self._notes[note.meter].append(note)

    def kept(self, meter: Meter, warn: Callable[[Text], None]) -> Meter:
        """The row without the cells that a repair has replaced, while it has the same device."""
        for note in self._notes.get(meter.number, ()):
            column, old, new = (note.detail[name] for name in ("column", "old", "new"))
            was = old if column == "reset" else Decimal(old)
            if note.text and (meter.device, getattr(meter, column)) == (note.detail["device"], was):
                cell: dict[str, Any] = {column: None if new is None else Decimal(new)}
                meter = replace(meter, **cell)
                warn(note.text)
        return meter
