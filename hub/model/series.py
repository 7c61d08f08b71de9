"""Many readings of one meter, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from hub.model.meters import Reading, Status
from hub.model.numbers import from_millionths

Ints: TypeAlias = NDArray[np.int64]


def ints(numbers: Sequence[int] | Ints) -> Ints:
    return np.ascontiguousarray(numbers, dtype=np.int64)


@dataclass(frozen=True, slots=True)
class Series:
    """Instants in rising order, values in millionths, and statuses."""

    # These are numpy arrays of one length.
    times: Ints
    values: Ints
    statuses: Ints

    @classmethod
    def of(cls, rows: Sequence[tuple[int, int, int]]) -> "Series":
        return cls(*np.array(rows, dtype=np.int64).reshape(-1, 3).T.copy())

    @classmethod
    def joined(cls, parts: Sequence["Series"]) -> "Series":
        if not parts:
            return cls.of([])
        return cls(
            np.concatenate([part.times for part in parts]),
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.statuses for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, which: slice | Ints | NDArray[np.bool_]) -> "Series":
        return Series(self.times[which], self.values[which], self.statuses[which])

    def between(self, first: int, last: int) -> "Series":
        """The readings from `first` to `last`, both included."""
        return self[slice(*np.searchsorted(self.times, [first, last + 1]))]

    def overlaid(self, top: "Series") -> "Series":
        """The two series merged. Where they share a time, `top` wins."""
        if not len(top) or not len(self):
            return top if len(top) else self
        both = Series.joined([top, self])
        return both[np.unique(both.times, return_index=True)[1]]

    def accepted(self) -> "Series":
        """The series without its void and implausible readings."""
        return self[self.statuses < Status.VOID]

    def reading(self, index: int) -> Reading:
        """The reading at a position; -1 is the last."""
        return Reading(
            int(self.times[index]),
            from_millionths(int(self.values[index])),
            Status(int(self.statuses[index])),
        )
