"""Recording that a meter was replaced by another."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from itertools import chain

import numpy as np

from hub.model.changes import Author
from hub.model.errors import FieldErrors, HubError
from hub.model.meters import Meter, Status, normal_key
from hub.model.places import Place
from hub.model.series import Series
from hub.model.site import Site
from hub.model.text import Finding, Text
from hub.readings.faults import latest_fault, take_step
from hub.readings.meter_change import Moment, Outcome, Subject, changing, millionths
from hub.sites.device_addresses import normal_device
from hub.sites.merging.affected import affected_site
from hub.sites.validation.site import save_site
from hub.store.sites import SENSORS
from hub.store.store import Store

_ARGUMENTS = {"installed": "time", "removed": "time", "final": "final"}
_ARGUMENTS |= {name: f"new.{name}" for name in ("initial", "device", "key")}


@dataclass(frozen=True, slots=True)
class NewMeter:
    """What differs from the old meter. Without a `device` it keeps the old one, with its key."""

    # These are as in the table `meters`.
    id: str
    initial: Decimal | None = None
    serial: str | None = None
    model: str | None = None
    device: str | None = None
    key: str | None = field(default=None, repr=False)


def swap_meter(
    store: Store,
    customer: int,
    author: Author,
    meter_id: str,
    at: Moment,
    final: Decimal | None,
    new: NewMeter,
    *,
    dry_run: bool = False,
) -> Outcome:
    """Remove a meter and install its successor at one instant. `final` is None if unreadable."""
    with changing(store, customer, meter_id, dry_run) as subject:
        instant = subject.past(at)
        both = [("meters", {"id": key}) for key in (meter_id, new.id.strip())]
        site = affected_site(store.sites, customer, both)
        _refuse_unsound(subject, site, instant, final, new)
        old = replace(subject.meter, removed=instant, final=final)
        successor = _successor(old, new)
        day = subject.local(instant).date()
        with _as_arguments():
            warnings = save_site(store, customer, site, _swapped(site, old, successor, day))
        successor = replace(successor, number=store.sites.number(customer, "meter", successor.id))
        subject = Subject(store, customer, meter_id, dry_run=dry_run)
        working = [*_working(subject, old, successor), *_followers(site, old, successor, day)]
        if len(moved := _misplaced(subject, old, successor)):
            store.readings.add(successor.number, moved.times, moved.values, author)
            text = Text(
                "Later readings that were stored under the old meter go to the new one: {count}.",
                count=len(moved),
            )
            working.append(text)
        number = subject.record(author, "swap", (instant, instant), working)
        store.changes.add_swap(number, old.number, successor.number)
        if (fault := latest_fault(subject)) and fault.state != "repaired":
            take_step(subject, author, "repaired", max(day, fault.since))
        findings = [Finding("site", old.id, warning) for warning in warnings]
        return subject.outcome(number, [*findings, *_warnings(subject, old, successor, new)])


def _refuse_unsound(
    subject: Subject, site: Site, instant: int, final: Decimal | None, new: NewMeter
) -> None:
    old = subject.meter
    if old.removed is not None:
        day = subject.local(old.removed).date()
        raise HubError(Text("meter '{id}' was removed on {day}", id=old.id, day=day))
    subject.placement_at(instant)
    if not new.id.strip() or not new.id.isprintable():
        raise HubError(Text("the new meter needs an id of printable text"), field="new.id")
    if new.id.strip() in site.meters:
        raise HubError(
            Text("there is a meter '{id}' already; the new one needs an id of its own", id=new.id),
            field="new.id",
        )
    if old.kind == "counter" and new.initial is None:
        raise HubError(
            Text("the new meter is a counter, so its first value is needed"), field="new.initial"
        )
    if old.kind == "interval" and (final is not None or new.initial is not None):
        raise HubError(
            Text("meter '{id}' is an interval meter, which has no first or final value", id=old.id),
            field="new.initial" if final is None else "final",
        )
    millionths(final or Decimal(0), "final")
    millionths(new.initial or Decimal(0), "new.initial")


@contextmanager
def _as_arguments() -> Iterator[None]:
    """Lay the refused columns of the two meters' rows to the swap's arguments."""
    try:
        yield
    except FieldErrors as error:
        causes = [(_ARGUMENTS.get(column or ""), cause) for column, cause in error.causes]
        raise FieldErrors(error.text, causes) from None


def _successor(old: Meter, new: NewMeter) -> Meter:
    device = normal_device(new.device) if new.device else old.device
    pulse_start = None
    if old.pulse_weight is not None:
        pulse_start = new.initial
        if device == old.device:
            # The same module goes on counting pulses from where it was.
            if old.final is None:
                raise HubError(
                    Text(
                        "meter '{id}' keeps its pulse counter, so it needs a final value", id=old.id
                    ),
                    field="final",
                )
            pulse_start = (old.pulse_start or 0) - old.final + (new.initial or 0)
    return replace(
        old,
        id=new.id.strip(),
        serial=new.serial,
        model=new.model or old.model,
        device=device,
        key=normal_key(new.key) if new.key else old.key if device == old.device else None,
        installed=old.removed,
        initial=new.initial,
        removed=None,
        final=None,
        pulse_start=pulse_start,
        # These belong to the one piece of hardware.
        offset=Decimal(0),
        verified_until=None,
        battery_until=None,
        warranty_until=None,
    )


def _swapped(site: Site, old: Meter, new: Meter, day: date) -> Site:
    meters = {**site.meters, old.id: [*site.meters[old.id][:-1], old], new.id: [new]}
    return Site(
        [row for rows in site.places.values() for row in _following(rows, old.id, new.id, day)],
        chain(*meters.values()),
        chain(*site.occupants.values()),
        chain(*site.heating_days.values()),
        chain(*site.advances.values()),
    )


def _following(rows: list[Place], old_id: str, new_id: str, day: date) -> Iterator[Place]:
    """A building's rows, which name the new meter from the day of the swap on."""
    ends = [*(row.valid_from for row in rows[1:]), None]
    for row, end in zip(rows, ends, strict=True):
        named = [role for role in SENSORS if getattr(row, role) == old_id]
        if not named or (end is not None and end <= day):
            yield row
            continue
        if row.valid_from is None or row.valid_from < day:
            yield row
            row = replace(row, valid_from=day)
        yield replace(row, **dict.fromkeys(named, new_id))  # type: ignore[arg-type]


def _followers(site: Site, old: Meter, new: Meter, day: date) -> Iterator[Text]:
    for building in site.buildings():
        rows = site.places[building.id]
        if list(_following(rows, old.id, new.id, day)) != rows:
            yield Text(
                "Building {building} uses {meter} from {day}.",
                building=building.id,
                meter=new.id,
                day=day,
            )


def _working(subject: Subject, old: Meter, new: Meter) -> Iterator[Text]:
    time = subject.local(new.start)
    yield Text("Meter {old} is replaced by {new} on {time}.", old=old.id, new=new.id, time=time)
    if old.final is not None:
        yield Text("The old meter ends at {value}.", value=old.final)
    if new.initial is not None:
        yield Text("The new meter starts at {value}.", value=new.initial)


def _misplaced(subject: Subject, old: Meter, new: Meter) -> Series:
    """What the new meter sent under the old one's name, before the swap was recorded."""
    later = subject.store.readings.series(old.number, old.end + (old.kind != "interval")).accepted()
    later = later[later.statuses != Status.ESTIMATED]
    if new.device != old.device or not len(later):
        return Series.of([])
    if new.pulse_start is not None:
        shift = millionths(new.pulse_start - (old.pulse_start or 0))
        return Series(later.times, later.values + shift, later.statuses)
    if old.kind == "counter" and new.initial is not None:
        # A removed meter may go on sending its last value.
        shown = subject.sound_readings().between(0, old.end).accepted().values[-1:]
        ends = shown if old.final is None else [millionths(old.final)]
        return later[~np.isin(later.values, ends) & (later.values >= millionths(new.initial))]
    return later


def _warnings(subject: Subject, old: Meter, new: Meter, given: NewMeter) -> Iterator[Finding]:
    if old.device and not given.device:
        text = Text(
            "Meter {meter} takes over the device {device}. If it has an address of its own, set"
            " that, or it will not be heard.",
            meter=new.id,
            device=old.device,
        )
        yield Finding("device-kept", new.id, text)
    if old.kind != "counter":
        return
    counter = subject.measurements().needing(old.end, old.end).counter(subject.meter)
    if old.final is None:
        text = Text(
            "Meter {meter} has no final value, so what it counted after its last reading is"
            " missing. Estimate it.",
            meter=old.id,
        )
        yield Finding("no-final", old.id, text)
    elif (counter.readings.statuses[-2:] == Status.IMPLAUSIBLE).any():
        text = Text(
            "The final value of meter {meter}, {final}, does not follow from its last readings."
            " Check the value and the time.",
            meter=old.id,
            final=old.final,
        )
        yield Finding("final-implausible", old.id, text)
