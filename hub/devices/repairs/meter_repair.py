"""One meter under repair."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hub.devices.repairs.evidence import Evidence
from hub.model.bindings import Binding
from hub.model.changes import Author
from hub.model.meters import Meter, Status
from hub.model.periods import HOUR, local, midnight
from hub.model.series import Series
from hub.model.text import Text
from hub.store.meter_notes import Code, MeterNote
from hub.store.store import Store

AUTHOR = Author("hub", "repair of what version 0.1.0 misread")


@dataclass
class MeterRepair:
    """Use it within one transaction."""

    store: Store
    binding: Binding
    rows: list[Meter]
    evidence: Evidence
    # When version 0.1.0 first and last heard its device. An export does not tell.
    heard: tuple[int, int] | None = None
    notes: list[MeterNote] = field(default_factory=list)

    @property
    def id(self) -> str:
        return self.binding.meter_id

    @cached_property
    def readings(self) -> Series:
        """As they were before the repair."""
        return self.store.readings.series(self.binding.meter)

    @cached_property
    def by_hand(self) -> NDArray[np.bool_]:
        """Which readings a person has set, and that stand. They are never changed."""
        times = [time for time, _ in self.store.readings.set_by_hand(self.binding.meter)]
        stands: NDArray[np.bool_] = self.readings.statuses != Status.OK
        return np.isin(self.readings.times, times) & stands

    def reload(self) -> None:
        """Between two steps of a repair."""
        for name in ("readings", "by_hand"):
            vars(self).pop(name, None)

    @property
    def delivered(self) -> Series:
        return self.readings[~self.by_hand]

    @property
    def span(self) -> tuple[int, int]:
        return int(self.readings.times[0]), int(self.readings.times[-1])

    def was_heard_at(self, time: int) -> bool | None:
        """Whether a reading of that time can be a message's present value; None if unknown."""
        return None if self.heard is None else self.heard[0] <= time <= self.heard[1] + HOUR

    def day(self, instant: int) -> date:
        return local(instant, self.binding.zone).date()

    def anniversaries(self, month_and_day: tuple[int, int], first: int, last: int) -> list[int]:
        """The 00:00 of that day in each year, from the last at or before `first` up to `last`."""
        month, day = (3, 1) if month_and_day == (2, 29) else month_and_day
        years = range(self.day(first).year - 1, self.day(last).year + 1)
        instants = [midnight(date(year, month, day), self.binding.zone) for year in years]
        start = max(at for at in instants if at <= first)
        return [at for at in instants if start <= at <= last]

    def note(self, code: Code, span: tuple[int, int], text: Text, **detail: object) -> None:
        self.notes.append(note := MeterNote(self.binding.meter, code, *span, text, detail))
        self.store.notes.add(note)

    def correct(self, values: dict[int, int]) -> int:
        """Give stored readings other values, and keep the old ones. Returns how many changed."""
        stored = dict(zip(self.readings.times.tolist(), self.readings.values.tolist(), strict=True))
        rows = [(t, v, Status.CORRECTED) for t, v in sorted(values.items()) if stored[t] != v]
        self.store.readings.change(self.binding.meter, Series.of(rows), AUTHOR, by_hand=False)
        return len(rows)

    def set_cell(self, row: Meter, column: str, new: Decimal | None) -> None:
        """Change a row for good: importing the old table again does not bring the cell back."""
        old, text = str(getattr(row, column)), None if new is None else f"{new.normalize():f}"
        self.store.notes.set_cell(row, column, text)
        what = Text(
            "Meter {meter} never restarts from zero, so `reset` is taken out of its row.",
            meter=self.id,
        )
        if new is not None:
            what = Text(
                "The `{column}` of meter {meter} is changed from {old} to {new}, to fit its"
                " corrected readings.",
                column=column,
                meter=self.id,
                old=Decimal(old),
                new=new.normalize(),
            )
        self.note("row-repaired", (0, 0), what, column=column, old=old, new=text, device=row.device)

    def doubt_left(self, first: int, last: int) -> None:
        text = Text(
            "The readings of meter {meter} from {first} to {last} may be its use since the set"
            " date, and not what its display showed. They are left as they are: correct those that"
            " a bill rests on.",
            meter=self.id,
            first=self.day(first),
            last=self.day(last),
        )
        self.note("repair-incomplete", (first, last), text)

    def doubt_entries(self, repaired: dict[int, int]) -> None:
        """Tell of what people entered to fit the wrong readings, as it does not fit the right."""
        entries = self.readings[self.by_hand].accepted()
        if not repaired or not len(entries):
            return
        times, values = np.array(sorted(repaired.items()), dtype=np.int64).T
        after = np.searchsorted(times, entries.times)
        low = np.where(after > 0, values[np.maximum(after - 1, 0)], 0)
        high = np.where(after < len(times), values[np.minimum(after, len(times) - 1)], 2 * low)
        # A dial is read to the litre, where the radio may tell only tenths.
        slack = values[-1] // 200
        misfits = entries[(entries.values < low - slack) | (entries.values > high + slack)]
        if len(misfits):
            first, last = int(misfits.times[0]), int(misfits.times[-1])
            text = Text(
                "Readings of meter {meter} that a person entered or estimated do not fit its"
                " corrected ones: {count}, from {first} to {last}. Undo or correct them.",
                meter=self.id,
                count=len(misfits),
                first=self.day(first),
                last=self.day(last),
            )
            self.note("repair-incomplete", (first, last), text)
