"""Recording that a meter was replaced by another."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import partial

from hub.model.changes import Author
from hub.model.errors import FieldErrors, HubError, in_field
from hub.model.meters import Meter, normal_key
from hub.model.periods import local
from hub.model.site import Site
from hub.model.swaps import Pair
from hub.model.text import Finding, Text, joined
from hub.model.verification import normal_verified
from hub.readings.faults import latest_fault, take_step
from hub.readings.meter_change import Moment, Outcome, Subject, changing, millionths
from hub.readings.swap_warnings import swap_warnings
from hub.sites.device_addresses import normal_device
from hub.sites.merging.affected import affected_site
from hub.sites.swapped_meters import (
    Transfer,
    names_sensor,
    site_with,
    to_successor,
    with_successor,
)
from hub.sites.validation.faults import Fault
from hub.sites.validation.meter_lives import dropped_readings
from hub.sites.validation.site import site_faults
from hub.store.store import Store

_ARGUMENTS = {"installed": "time", "removed": "time", "final": "final"}
_ARGUMENTS |= {name: f"new.{name}" for name in ("initial", "device", "key", "construction")}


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
    verified: str | None = None
    construction: str | None = None
    seal: str | None = None


@dataclass(frozen=True, slots=True)
class Swap:
    """A swap that is sound by itself and not yet stored."""

    # The old meter as it ends, and the new one.
    old: Meter
    new: Meter
    # What the new meter sent under the old one's name, before the swap was recorded.
    misplaced: Transfer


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
        both = [("meters", {"id": key}) for key in (meter_id, new.id.strip())]
        site = affected_site(store.sites, customer, both)
        swap = plan_swap(subject, site, at, final, new)
        batch = SwapBatch(store, customer, site, [swap])
        faults = batch.check(partial(site_faults, store))
        if errors := [(_ARGUMENTS.get(f.field or ""), f.text) for f in faults if not f.warning]:
            raise FieldErrors(joined([text for _, text in errors], "\n"), errors)
        [(subject, number, findings)] = batch.save(author, dry_run=dry_run)
        warnings = [Finding("site", meter_id, fault.text) for fault in faults]
        return subject.outcome(number, [*warnings, *findings])


def plan_swap(
    subject: Subject, site: Site, at: Moment, final: Decimal | None, new: NewMeter
) -> Swap:
    """Raises HubError. It stores nothing."""
    instant = subject.past(at)
    _refuse_unsound(subject, site, instant, final, new)
    old = replace(subject.meter, removed=instant, final=final)
    successor = _successor(old, new)
    return Swap(old, successor, to_successor(subject.store, Pair(old, successor)))


class SwapBatch:
    """Swaps that are checked and saved together. Use it in a transaction that an error ends."""

    def __init__(self, store: Store, customer: int, site: Site, swaps: Sequence[Swap]) -> None:
        self._store, self._customer, self._site, self._swaps = store, customer, site, swaps
        meters, places = dict(site.meters), dict(site.places)
        for swap in swaps:
            old, new = swap.old, swap.new
            meters |= {old.id: [*meters[old.id][:-1], old], new.id: [new]}
            for building in self._users_of(old):
                places[building] = with_successor(places[building], old.id, new.id, self._day(old))
        self._swapped = site_with(site, places, meters)

    def check(self, faults_of: Callable[[Site, Site], list[Fault]]) -> list[Fault]:
        """What is wrong or doubtful in the site as the swaps would leave it."""
        # First, so that these are not taken for readings that drop out.
        for one in self._swaps:
            one.misplaced.take(self._store)
        by_id = {meter.id: swap for swap in self._swaps for meter in (swap.old, swap.new)}
        found = []
        for fault in faults_of(self._site, self._swapped):
            swap = by_id.get(fault.row.id) if isinstance(fault.row, Meter) else None
            if swap and fault.warning and fault.field == "device" and self._is_taken(swap):
                fault = replace(fault, warning=False)
            if not (
                swap and fault.warning and fault.field == "removed" and self._is_idle(swap.old)
            ):
                found.append(fault)
        return found

    def _is_taken(self, swap: Swap) -> bool:
        """Whether a counter's new device counts for another meter too. Only a table may say so."""
        new = swap.new
        return (
            new.kind == "counter"
            and new.factor == 1
            and new.device != swap.old.device
            and any(
                (other.device, other.field, other.medium) == (new.device, new.field, new.medium)
                and other.id != new.id
                and other.lives_in(new.start, new.end)
                for rows in self._swapped.meters.values()
                for other in rows
            )
        )

    def _is_idle(self, old: Meter) -> bool:
        """Whether all that a removed counter has sent since is its final value."""
        rows = self._site.meters[old.id], self._swapped.meters[old.id]
        later = dropped_readings(self._store, *rows).values
        return bool(old.device and old.final and (later == millionths(old.final)).all())

    def save(
        self, author: Author, *, dry_run: bool = False
    ) -> list[tuple[Subject, int, list[Finding]]]:
        """Returns, for each swap, its old meter, its change's number and its warnings."""
        store, customer = self._store, self._customer
        store.sites.save(customer, self._site, self._swapped)
        site = store.sites.load_around(
            customer, "meter", *(swap.old.id for swap in self._swaps), advances=False
        )
        limits = {limit.meter: limit for limit in store.alarms.thresholds(customer)}
        saved = []
        for swap in self._swaps:
            old, new, moved = swap.old, site.meter(swap.new.id), swap.misplaced.readings
            subject = Subject(store, customer, old.id, dry_run=dry_run, site=site)
            replace(swap.misplaced, target=new).give(store, author)
            working = list(self._working(subject, swap))
            if old.id in limits:
                store.alarms.set_threshold(customer, replace(limits[old.id], meter=new.id))
                working.append(Text("The new meter takes over the alarm thresholds."))
            number = subject.record(author, "swap", (old.end, old.end), working)
            store.changes.add_swap(number, old.number, new.number)
            if (fault := latest_fault(subject)) and fault.state != "repaired":
                take_step(subject, author, "repaired", max(self._day(old), fault.since))
            saved.append((subject, number, list(swap_warnings(subject, new, moved))))
        return saved

    def _day(self, old: Meter) -> date:
        return local(old.end, self._site.zone(old.place)).date()

    def _users_of(self, old: Meter) -> list[str]:
        """The buildings that name a meter as their outdoor sensor or heating meter."""
        places = self._site.places
        return [row.id for row in self._site.buildings() if names_sensor(places[row.id], old.id)]

    def _working(self, subject: Subject, swap: Swap) -> Iterator[Text]:
        old, new, day = swap.old, swap.new, self._day(swap.old)
        time = subject.local(new.start)
        yield Text("Meter {old} is replaced by {new} on {time}.", old=old.id, new=new.id, time=time)
        if old.final is not None:
            yield Text("The old meter ends at {value}.", value=old.final)
        if new.initial is not None:
            yield Text("The new meter starts at {value}.", value=new.initial)
        for building in self._users_of(old):
            if names_sensor(self._swapped.places[building], new.id):
                yield Text(
                    "Building {building} uses {meter} from {day}.",
                    building=building,
                    meter=new.id,
                    day=day,
                )
        if count := len(swap.misplaced.readings):
            yield Text(
                "Later readings that were stored under the old meter go to the new one: {count}.",
                count=count,
            )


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


def _successor(old: Meter, new: NewMeter) -> Meter:
    device = normal_device(new.device) if new.device else old.device
    with in_field("new.verified"):
        verified = normal_verified(new.verified) if new.verified else None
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
        verified=verified,
        construction=new.construction,
        seal=new.seal,
        number=0,
    )
