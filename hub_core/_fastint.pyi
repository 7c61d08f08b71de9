from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Ints: TypeAlias = NDArray[np.int64]

def integrate(times: _Ints, values: _Ints, edges: _Ints) -> _Ints:
    """Value x seconds between each pair of edges. Nothing is added before the first reading."""

def integrate_blocks(
    blocks: tuple[bytes, ...],
    row_times: _Ints,
    row_values: _Ints,
    row_statuses: _Ints,
    since: int,
    edges: _Ints,
) -> tuple[_Ints, _Ints, int | None]:
    """As `integrate`, over sealed blocks with rows laid over them, from the instant `since`.

    Also gives the time of the last reading at each edge (-1 for none), and of the first of all.
    """

def integrate_sensors(
    stored: tuple[tuple[tuple[bytes, ...], _Ints, _Ints, _Ints, int], ...], edges: _Ints
) -> tuple[_Ints, _Ints, list[int | None]]:
    """`integrate_blocks` with a row for each sensor, letting go of the GIL once for them all."""

def choose_outdoor(
    primary_times: _Ints,
    primary_values: _Ints,
    backup_times: _Ints,
    backup_values: _Ints,
    max_age: int,
) -> tuple[_Ints, _Ints, _Ints]:
    """One series from two sensors: from when each value holds, the value, and when it was read."""
