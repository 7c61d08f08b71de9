"""A meter's history of changes, and undoing one of them."""

from itertools import groupby

from hub.model.changes import Author, Correction
from hub.model.errors import HubError
from hub.model.meters import Status
from hub.model.series import Series
from hub.model.text import Text
from hub.readings.meter_change import Outcome, Subject, changing, millionths
from hub.readings.swap_undoing import undo_swap
from hub.store.changes import Change
from hub.store.store import Store


def history(store: Store, customer: int, meter_id: str) -> list[Outcome]:
    """Oldest first, with what imports and replays corrected."""
    with store.snapshot():
        subject = Subject(store, customer, meter_id)
        found = [
            subject.described(change) for change in store.changes.of_meter(subject.meter.number)
        ]
        delivered = store.changes.delivered(subject.meter.number)
    for (author, made_at), group in groupby(delivered, lambda row: (row.author, row.made_at)):
        rows = list(group)
        times = [row.new.time for row in rows]
        text = Text("Other values were delivered for stored readings: {count}.", count=len(rows))
        change = Change(None, "delivery", min(times), max(times), (text,), author, made_at)
        found.append(Outcome(subject.meter, subject.zone, change, rows))
    return sorted(found, key=lambda outcome: outcome.change.made_at)


def undo(
    store: Store,
    customer: int,
    author: Author,
    meter_id: str,
    number: int,
    *,
    dry_run: bool = False,
) -> Outcome:
    """Put back what a change replaced. Both the change and its undoing stay on record."""
    with changing(store, customer, meter_id, dry_run) as subject:
        changes = store.changes.of_meter(subject.meter.number)
        change = next((change for change in changes if change.number == number), None)
        if change is None:
            raise HubError(
                Text("meter '{id}' has no change number {number}", id=meter_id, number=str(number)),
                field="change",
            )
        if cause := _objection(subject, change, changes[changes.index(change) + 1 :]):
            raise HubError(
                Text(
                    "change {number} of meter '{id}' {cause}",
                    number=str(number),
                    id=meter_id,
                    cause=cause,
                ),
                field="change",
            )
        if change.kind == "swap":
            return undo_swap(subject, customer, author, number)
        rows = _still_standing(subject, store.changes.corrections(number))
        restored = [
            (row.old.time, millionths(row.old.value), row.old.status)
            if row.old
            else (row.new.time, millionths(row.new.value), Status.VOID)
            for row in rows
        ]
        before = subject.implausible()
        text = Text("Change {number} is undone.", number=str(number))
        own = subject.record(
            author, "undo", (change.first, change.last), [text], Series.of(restored)
        )
        store.changes.withdraw(subject.meter.number, [row.new.time for row in rows if not row.old])
        store.changes.mark_undone(number, own)
        store.dial_readings.reopen(number)
        return subject.outcome(own, subject.newly_implausible(before))


def _objection(subject: Subject, change: Change, later: list[Change]) -> Text | None:
    if change.undone_by is not None:
        return Text("has been undone already, by change {number}", number=str(change.undone_by))
    if change.kind == "undo":
        return Text("is itself an undoing; make the change again instead")
    times = _times(subject, change)
    for other in reversed(later):
        if other.undone_by is None and other.kind != "undo":
            both_faults = other.kind == change.kind == "fault"
            if both_faults or not times.isdisjoint(_times(subject, other)):
                return Text(
                    "lies under change {number}; undo that one first", number=str(other.number)
                )
    return None


def _times(subject: Subject, change: Change) -> set[int]:
    return {row.new.time for row in subject.described(change).readings}


def _still_standing(subject: Subject, rows: list[Correction]) -> list[Correction]:
    """The rows to undo. Where a real value has been delivered since, that value stays."""
    if not rows:
        return []
    stored = subject.store.readings.series(
        subject.meter.number, rows[0].new.time, rows[-1].new.time
    )
    present = {stored.reading(index) for index in range(len(stored))}
    return [row for row in rows if row.new in present]
