"""Undoing a swap: the old meter is in service again, and the new one is deleted."""

from dataclasses import replace

import numpy as np

from hub.model.changes import Author
from hub.model.errors import HubError
from hub.model.meters import Meter, Status
from hub.model.series import Series
from hub.model.swaps import Pair
from hub.model.text import Finding, Text
from hub.readings.meter_change import Outcome, Subject
from hub.sites.merging.affected import affected_site
from hub.sites.swapped_meters import site_with, to_predecessor, without_successor
from hub.sites.validation.site import save_site
from hub.store.store import Store


def meters_of_swap(subject: Subject, number: int) -> tuple[Meter, Meter | None]:
    """The last rows of a swap's old meter and of its new one, which may have been deleted."""
    by_number = {rows[-1].number: rows[-1] for rows in subject.site.meters.values()}
    old, new = map(by_number.get, subject.store.changes.swapped(number))
    if old is None:
        raise HubError(Text("the old meter of this swap has been deleted"), field="change")
    return old, new


def undo_swap(either: Subject, customer: int, author: Author, number: int) -> Outcome:
    """Undo a swap, given either of its meters. The outcome is about the old one."""
    store, (old, new) = either.store, meters_of_swap(either, number)
    both = [("meters", {"id": meter.id}) for meter in (old, new) if meter]
    site = affected_site(store.sites, customer, both)
    meters, places = dict(site.meters), dict(site.places)
    meters[old.id] = [*meters[old.id][:-1], replace(old, removed=None, final=None)]
    undone = Text("Change {number} is undone.", number=str(number))
    working = [undone, Text("Meter {meter} is in service again.", meter=old.id)]
    findings = []
    before = Subject(store, customer, old.id, site=site).implausible()
    if new:
        if new.removed is not None or len(meters.pop(new.id)) > 1:
            cause = Text("meter '{id}' has been moved or removed since; undo that first", id=new.id)
            raise HubError(cause, field="change")
        day = either.local(new.start).date()
        places = {key: without_successor(rows, old.id, new.id, day) for key, rows in places.items()}
        working.append(Text("Meter {meter} is deleted.", meter=new.id))
        returned = to_predecessor(store, Pair(old, new), new.start)
        returned.take(store)
        returned.give(store, author)
        if count := len(returned.readings):
            working.append(Text("Its readings that go to the old meter: {count}.", count=count))
        findings = _discard(Subject(store, customer, new.id, site=site), author, undone)
        findings += _lost_dial_readings(store, customer, new)
        for limit in store.alarms.thresholds(customer):
            if limit.meter == new.id:
                store.alarms.remove_threshold(customer, limit)
    warnings = save_site(store, customer, site, site_with(site, places, meters))
    findings += [
        Finding("site", old.id, w) for w in warnings if str(w).startswith(f"meter '{old.id}'")
    ]
    subject = Subject(store, customer, old.id, dry_run=either.dry_run)
    [swap] = [c for c in store.changes.of_meter(old.number) if c.number == number]
    own = subject.record(author, "undo", (swap.first, swap.last), working)
    store.changes.mark_undone(number, own)
    return subject.outcome(own, [*findings, *subject.newly_implausible(before)])


def _discard(new: Subject, author: Author, why: Text) -> list[Finding]:
    """Delete the readings that are left to a meter. Its history of changes keeps their values."""
    store, meter = new.store, new.meter
    left = store.readings.series(meter.number)
    if not len(left):
        return []
    void = Series(left.times, left.values, np.full_like(left.times, Status.VOID))
    new.record(author, "undo", (int(left.times[0]), int(left.times[-1])), [why], void)
    store.readings.remove(meter.number, left.times)
    text = Text(
        "Readings of meter {meter} that are not the old meter's are deleted with it: {count}.",
        meter=meter.id,
        count=len(left),
    )
    return [Finding("readings-deleted", meter.id, text)]


def _lost_dial_readings(store: Store, customer: int, new: Meter) -> list[Finding]:
    """Occupants' undecided readings leave the manager's list with their meter."""
    lost = [one for one in store.dial_readings.waiting(customer) if one.meter == new.id]
    text = Text(
        "Occupants' readings of meter {meter} that still wait are deleted with it: {count}.",
        meter=new.id,
        count=len(lost),
    )
    return [Finding("readings-deleted", new.id, text)] if lost else []
