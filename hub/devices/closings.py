"""Storing the values that close a year. None of them silently replaces a different one."""

from collections.abc import Collection, Iterable
from zoneinfo import ZoneInfo

from hub.model.changes import Author
from hub.model.meters import Status
from hub.model.numbers import from_millionths
from hub.model.periods import local
from hub.model.places import DEFAULT_TIMEZONE
from hub.model.series import Series
from hub.model.text import Text
from hub.store.meter_notes import MeterNote
from hub.store.store import Store

AUTHOR = Author("hub", "the meter's own value for its set date")

Key = tuple[int, int]


def stored_at(store: Store, meter: int, time: int) -> tuple[int, Status] | None:
    """The value and its status. Nothing in a damaged block can be compared."""
    found = store.readings.at_times([(meter, time)]).get((meter, time))
    return found and (found[0], Status(found[1]))


def expect_closings(store: Store, live: Iterable[Key]) -> None:
    """Call it before readings of the very second of a reset are stored: a closing outranks them."""
    for meter, time in live:
        if stored_at(store, meter, time) is None:
            store.state("core.live_at_reset")[f"{meter} {time}"] = True


def store_closings(
    store: Store, closings: Collection[tuple[Key, int]], redecoded: Collection[Key] = ()
) -> tuple[int, int, list[MeterNote]]:
    """Returns how many were new, how many replaced another value, and the new conflicts.

    A closing takes the place of an estimate and of a live reading. Any other value stays, and the
    difference is noted. Those in `redecoded` are a message's own, read anew by a replay.
    """
    if not closings:
        return 0, 0, []
    # A whole estate sends its closings at once, and nearly all are new or as they were.
    firsts: dict[Key, int] = {}
    for key, value in closings:
        firsts.setdefault(key, value)
    before = store.readings.at_times(list(firsts))
    new = store.readings.add_missing({k: value for k, value in firsts.items() if k not in before})
    corrected, conflicts = 0, []
    live, seen = store.state("core.live_at_reset"), set[Key]()
    any_live = bool(live)
    for key, value in closings:
        meter, time = key
        stored = stored_at(store, meter, time) if key in seen else before.get(key)
        is_live = any_live and live.pop(f"{meter} {time}", False)
        may_correct = key in redecoded and key not in seen
        seen.add(key)
        if stored is None:
            continue
        if stored[0] == value and stored[1] != Status.ESTIMATED:
            continue
        by_hand = [row for row in store.readings.set_by_hand(meter) if row[0] == time]
        if (time, value) in by_hand:
            continue
        is_own = may_correct and not by_hand and not _conflicts(store, meter, time)
        if stored[1] == Status.ESTIMATED or (is_live and not by_hand) or is_own:
            readings = Series.of([(time, value, Status.CORRECTED)])
            store.readings.change(meter, readings, AUTHOR, by_hand=False)
            corrected += 1
        elif note := note_conflict(store, meter, time, stored[0], value):
            conflicts.append(note)
    return new, corrected, conflicts


def _conflicts(store: Store, meter: int, time: int) -> list[MeterNote]:
    notes = store.notes.of_meters([meter])
    return [note for note in notes if (note.code, note.first) == ("closing-conflict", time)]


def note_conflict(store: Store, meter: int, time: int, kept: int, other: int) -> MeterNote | None:
    """Record that a meter has two closing values for one time.

    None if it is known, or if another for that time still waits for a person.
    """
    if any(not n.answered or n.detail["other"] == other for n in _conflicts(store, meter, time)):
        return None
    row = store.notes.placements(meter)[-1]
    bindings = (b for claim in store.devices.claims(row.device or "") for b in claim.bindings)
    zone = next((b.zone for b in bindings if b.meter == meter), ZoneInfo(DEFAULT_TIMEZONE))
    text = Text(
        "Meter {meter} has two closing values for {day}: {kept}, which counts, and {other}."
        " Correct that reading to the right one.",
        meter=row.id,
        day=local(time, zone).date(),
        kept=from_millionths(kept),
        other=from_millionths(other),
    )
    store.notes.add(
        note := MeterNote(meter, "closing-conflict", time, time, text, {"other": other})
    )
    return note
