"""Which meter took which other's place."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

from hub.model.meters import Meter

# Gets meters' numbers, and gives those of the meters that they replaced by a recorded swap.
Predecessors = Callable[[Collection[int]], Mapping[int, int]]


@dataclass(frozen=True, slots=True)
class Pair:
    """The last placement of a replaced meter, and the first of its successor."""

    old: Meter
    new: Meter


def swapped_pairs(meters: Mapping[str, Sequence[Meter]], predecessors: Predecessors) -> list[Pair]:
    """The recorded swaps, and meters that alone took another's place at the time of its removal."""
    ended = {rows[-1].number: rows[-1] for rows in meters.values() if rows[-1].removed}
    begun = {rows[0].number: rows[0] for rows in meters.values() if rows[0].installed}
    if not ended:
        return []
    pairs = [
        Pair(ended.pop(old), begun.pop(new))
        for new, old in predecessors(begun).items()
        if old in ended
    ]
    sides = defaultdict[object, tuple[list[Meter], list[Meter]]](lambda: ([], []))
    for meter in ended.values():
        sides[meter.place, meter.medium, meter.role, meter.removed][0].append(meter)
    for meter in begun.values():
        sides[meter.place, meter.medium, meter.role, meter.installed][1].append(meter)
    return pairs + [
        Pair(old[0], new[0]) for old, new in sides.values() if len(old) == len(new) == 1
    ]
