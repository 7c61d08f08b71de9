from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Ints: TypeAlias = NDArray[np.int64]

def integrate(times: _Ints, values: _Ints, edges: _Ints) -> _Ints:
    """Value x seconds between each pair of edges. Nothing is added before the first reading."""

def integrate_sensors(
    stored: tuple[tuple[tuple[bytes, ...], _Ints, _Ints, _Ints, int, int, int], ...], edges: _Ints
) -> tuple[_Ints, _Ints, list[int | None], list[bool]]:
    """As `integrate`, with a row for each sensor, letting go of the GIL once for them all.

    A sensor is its sealed blocks, the times, values and statuses of the rows laid over them, the
    instant to start from, and its lowest and highest possible value. Also gives the time of its
    last reading at each edge (-1 for none) and of its first, and whether any value that it was
    given lies beyond those bounds. Only rows that are void or implausible are left out.
    """

def choose_outdoor(
    primary_times: _Ints,
    primary_values: _Ints,
    backup_times: _Ints,
    backup_values: _Ints,
    max_age: int,
) -> tuple[_Ints, _Ints, _Ints]:
    """One series from two sensors: from when each value holds, the value, and when it was read."""
