"""What follows the time of a swap: the other meter, readings, and buildings' sensors."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import chain
from typing import Any

import numpy as np

from hub.model.changes import Author
from hub.model.meters import Meter, Status
from hub.model.numbers import to_millionths
from hub.model.periods import END_OF_TIME, local
from hub.model.places import Place
from hub.model.series import Series
from hub.model.site import Site
from hub.model.swaps import Pair, swapped_pairs
from hub.store.sites import SENSORS
from hub.store.store import Store


@dataclass(frozen=True, slots=True)
class Transfer:
    """Readings that are stored under one meter of a pair, and belong to the other."""

    source: Meter
    target: Meter
    # As the target shows them.
    readings: Series

    def take(self, store: Store) -> None:
        store.readings.remove(self.source.number, self.readings.times)

    def give(self, store: Store, author: Author) -> None:
        store.readings.add(self.target.number, self.readings.times, self.readings.values, author)


def changed_pairs(store: Store, old: Site, new: Site) -> Iterator[tuple[Pair, Pair]]:
    """Each pair whose removal or installation a change moves, before and after it."""
    moved = {
        key
        for key, rows in old.meters.items()
        if (now := new.meters.get(key))
        and (now[0].start, now[-1].end) != (rows[0].start, rows[-1].end)
    }
    for pair in swapped_pairs(old.meters, store.changes.predecessors) if moved else ():
        ids = {pair.old.id, pair.new.id}
        if ids & moved and all(len(new.meters.get(k, ())) == len(old.meters[k]) for k in ids):
            after = Pair(new.meters[pair.old.id][-1], new.meters[pair.new.id][0])
            if (after.old.end, after.new.start) != (pair.old.end, pair.new.start):
                yield pair, after


def with_partners(store: Store, old: Site, new: Site, rows: Sequence[Mapping[str, Any]]) -> Site:
    """A changed site in which a swap's other meter, and buildings' sensors, follow its new time.

    `rows` are the change's cells of meters. A time that they set stays as they say.
    """
    meters, places, followed = dict(new.meters), dict(new.places), False
    fixed = {(row["id"], name) for row in rows for name in ("installed", "removed") if name in row}
    for before, after in changed_pairs(store, old, new):
        first, second, was = after.old, after.new, before.old.end
        if was != before.new.start or first.removed is None or second.installed is None:
            continue
        if first.end != was and (second.id, "installed") not in fixed:
            second = replace(meters[second.id][0], installed=first.removed)
            meters[second.id] = [second, *meters[second.id][1:]]
        elif second.start != was and (first.id, "removed") not in fixed:
            first = replace(meters[first.id][-1], removed=second.installed)
            meters[first.id] = [*meters[first.id][:-1], first]
        if first.end == second.start:
            followed, zone = True, old.zone(before.old.place)
            days = local(was, zone).date(), local(first.end, zone).date()
            for key, own in places.items():
                if names_sensor(own, first.id) and names_sensor(own, second.id):
                    own = without_successor(own, first.id, second.id, days[0])
                    places[key] = with_successor(own, first.id, second.id, days[1])
    return site_with(new, places, meters) if followed else new


def site_with(
    site: Site, places: Mapping[str, list[Place]], meters: Mapping[str, list[Meter]]
) -> Site:
    """The same site with other places and meters."""
    tables = (places, meters, site.occupants, site.heating_days, site.advances)
    return Site(*(chain(*table.values()) for table in tables))


def names_sensor(rows: Iterable[Place], meter_id: str) -> bool:
    return any(getattr(row, role) == meter_id for row in rows for role in SENSORS)


def _renamed(row: Place, old_id: str, new_id: str) -> Place:
    named = {role: new_id for role in SENSORS if getattr(row, role) == old_id}
    return replace(row, **named) if named else row  # type: ignore[arg-type]


def with_successor(rows: list[Place], old_id: str, new_id: str, day: date) -> list[Place]:
    """A building's rows, which name the new meter from the day of the swap on."""
    found = []
    for row, end in zip(rows, [*(row.valid_from for row in rows[1:]), None], strict=True):
        if names_sensor([row], old_id) and (end is None or end > day):
            if row.valid_from is None or row.valid_from < day:
                found.append(row)
                row = replace(row, valid_from=day)
            row = _renamed(row, old_id, new_id)
        found.append(row)
    return found


def without_successor(rows: list[Place], old_id: str, new_id: str, day: date) -> list[Place]:
    """A building's rows as they were before `with_successor`."""
    found: list[Place] = []
    for row in rows:
        back = _renamed(row, new_id, old_id)
        if not (back is not row and found and back == replace(found[-1], valid_from=day)):
            found.append(back)
    return found


def moved_readings(store: Store, old: Site, new: Site) -> Iterator[Transfer]:
    """The readings that change meters because a change moves the time of their swap."""
    for before, after in changed_pairs(store, old, new):
        was, now = before.old.end, after.old.end
        if was == before.new.start and now == after.new.start:
            transfer = (
                to_successor(store, after, was)
                if now < was
                else _old_meters_own(store, to_predecessor(store, after, was, now - 1), was)
            )
            if len(transfer.readings):
                yield transfer


def _old_meters_own(store: Store, transfer: Transfer, since: int) -> Transfer:
    """Without the values to which the old counter cannot have fallen."""
    old, readings = transfer.target, transfer.readings
    if old.kind != "counter" or old.reset or old.rollover or not len(readings):
        return transfer
    shown = _last_value(store, old, since)
    lowest = max([*shown, to_millionths(old.initial or 0)])
    return replace(transfer, readings=readings[readings.values >= lowest])


def move_readings(store: Store, old: Site, new: Site) -> None:
    for transfer in list(moved_readings(store, old, new)):
        transfer.take(store)
        transfer.give(store, Author.system_user("the time of a swap was changed"))


def to_successor(store: Store, pair: Pair, last: int = END_OF_TIME) -> Transfer:
    """What the new meter showed up to `last`, and was stored under the old one's name."""
    old, new = pair.old, pair.new
    later = _shared(store, pair, old, old.end + (old.kind != "interval"), last)
    if new.pulse_start is not None:
        return Transfer(old, new, _shifted(later, old, new))
    if old.kind == "counter" and new.initial is not None and len(later):
        shown = _last_value(store, old, old.end)
        ends = shown + ([] if old.final is None else [to_millionths(old.final)])
        if ends:
            # A swap that is dated by its day alone precedes the old meter's last hours.
            is_old = (later.values >= min(ends)) & (later.values <= ends[-1])
            # A removed meter may also go on sending its last value.
            later = later[~np.logical_and.accumulate(is_old) & (later.values != ends[-1])]
        later = later[later.values >= to_millionths(new.initial)]
    return Transfer(old, new, later)


def to_predecessor(store: Store, pair: Pair, first: int, last: int = END_OF_TIME) -> Transfer:
    """What the old meter showed in a range, and was stored under the new one's name."""
    readings = _shared(store, pair, pair.new, first, last)
    return Transfer(pair.new, pair.old, _shifted(readings, pair.new, pair.old))


def _last_value(store: Store, meter: Meter, until: int) -> list[int]:
    """A meter's last accepted value, if it has any. Damaged months are passed over."""
    sound, _ = store.readings.salvage(meter.number)
    return [int(value) for value in sound.between(0, until).accepted().values[-1:]]


def _shared(store: Store, pair: Pair, source: Meter, first: int, last: int) -> Series:
    """Measured readings that either meter may have given. A device of its own tells them apart."""
    if pair.old.device != pair.new.device or pair.old.unit != pair.new.unit:
        return Series.of([])
    readings = store.readings.series(source.number, first, last).accepted()
    return readings[readings.statuses != Status.ESTIMATED]


def _shifted(readings: Series, source: Meter, target: Meter) -> Series:
    """A pulse module counts on, whichever meter it sits on."""
    if source.pulse_weight is None or target.pulse_weight is None:
        return readings
    shift = to_millionths((target.pulse_start or 0) - (source.pulse_start or 0))
    return Series(readings.times, readings.values + shift, readings.statuses)
