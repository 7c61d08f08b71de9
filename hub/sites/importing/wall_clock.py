"""From times on a wall clock to instants, across the changes of summer time."""

from bisect import bisect_left
from datetime import UTC, datetime, timedelta
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from hub.model.periods import DAY, END_OF_TIME, FIRST_INSTANT
from hub.model.series import Ints
from hub.model.suggestions import suggestion
from hub.model.text import Text

# Clock changes are looked for, and remembered, in stretches of this length.
_STRETCH = 366 * DAY


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() - {"localtime"}}


def find_zone(name: str) -> ZoneInfo:
    """A time zone by its name, in any case. Raises ValueError."""
    if name.lower() not in _zone_names():
        hint = suggestion(name, _zone_names().values()) or Text("; write one such as Europe/Prague")
        raise ValueError(Text("'{name}' is not a time zone{hint}", name=name, hint=hint))
    return ZoneInfo(_zone_names()[name.lower()])


def instant_of(moment: datetime, zone: ZoneInfo) -> int:
    """Raises ValueError for a local time that the clocks skipped or showed twice."""
    if moment.tzinfo is None:
        early, late = (moment.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
        if early > late:
            raise ValueError(
                Text(
                    "{time} does not exist in {zone}: the clocks skipped that hour",
                    time=str(moment),
                    zone=str(zone),
                )
            )
        if early < late:
            example = moment.replace(tzinfo=zone).isoformat()
            raise ValueError(
                Text(
                    "{time} came twice in {zone}; add the offset, as in {example}",
                    time=str(moment),
                    zone=str(zone),
                    example=example,
                )
            )
        moment = moment.replace(tzinfo=zone)
    if not FIRST_INSTANT <= moment.timestamp() < END_OF_TIME:
        raise ValueError(Text("{day} is not between 1970 and 2199", day=moment.date()))
    return int(moment.timestamp())


def wall_text(wall: int) -> str:
    return str(datetime(1970, 1, 1) + timedelta(seconds=int(wall)))


def both_instants(walls: Ints, zone: ZoneInfo) -> tuple[Ints, Ints]:
    """Each wall time by the offset before a clock change near it, and by the one after.

    The two are equal at most times. The first is the smaller in a repeated hour, and the larger
    in a skipped one.
    """
    first, last = (int(walls.min()) - DAY) // _STRETCH, (int(walls.max()) + DAY) // _STRETCH
    changes = [at for stretch in range(first, last + 1) for at in _changes(zone, stretch)]
    offsets = np.array([_offset(zone, at) for at in (first * _STRETCH, *changes)])
    moments = np.array(changes, dtype=np.int64)
    ends = moments + np.maximum(offsets[:-1], offsets[1:])
    starts = moments + np.minimum(offsets[:-1], offsets[1:])
    return (
        walls - offsets[np.searchsorted(ends, walls, side="right")],
        walls - offsets[np.searchsorted(starts, walls, side="right")],
    )


def _offset(zone: ZoneInfo, instant: int) -> int:
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=instant)
    return int((moment.astimezone(zone).utcoffset() or timedelta()).total_seconds())


@lru_cache(maxsize=4096)
def _changes(zone: ZoneInfo, stretch: int) -> list[int]:
    changes = []
    for day in range(stretch * _STRETCH, (stretch + 1) * _STRETCH, DAY):
        after = _offset(zone, day + DAY)
        if _offset(zone, day) != after:
            seconds = range(day, day + DAY)
            changes.append(
                day + bisect_left(seconds, True, key=lambda t: _offset(zone, t) == after)
            )
    return changes


def second_pass(walls: Ints, values: Ints) -> int | None:
    """Where the repeated hour starts again among its readings, which are given oldest first.

    It is their number if they show the hour only once, and None if their order does not tell.
    """
    steps = np.diff(walls)
    changed = (steps == 0) & (np.diff(values) != 0)
    for restarts in (steps < 0, changed):
        if restarts.any():
            return int(restarts.argmax()) + 1 if restarts.sum() == 1 else None
    # An hourly series whose value stood still.
    if len(walls) > 1 and not steps.any():
        return len(walls) // 2
    return len(walls)
