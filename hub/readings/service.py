"""What a user can do with readings, and who may."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from hub.auth.access import Access
from hub.auth.errors import HttpError, forbidden
from hub.model.errors import HubError
from hub.model.meters import Meter
from hub.model.periods import Period
from hub.model.text import Text
from hub.readings import corrections, dial, faults, history, swaps
from hub.readings.estimates import estimate as estimates
from hub.readings.estimates.failure import Method
from hub.readings.importing.files import import_files
from hub.readings.importing.uploaded_files import uploaded
from hub.readings.meter_change import Moment, Outcome, Subject
from hub.readings.rounds.dial_readings import queue_reading
from hub.readings.sent_readings import store_readings
from hub.readings.swap_undoing import meters_of_swap
from hub.sites.device_addresses import normal_device
from hub.sites.dry_run import all_or_nothing
from hub.sites.importing.importers import ImportOptions
from hub.sites.importing.report import Imported
from hub.sites.row_faults import EditLog
from hub.sites.rows import ReadingRow
from hub.sites.write_scope import (
    CHANGE_REFUSED,
    DEVICE_REFUSED,
    ID_REFUSED,
    WriteScope,
    write_scope,
)
from hub.store.changes import FaultState
from hub.store.site_meters import SiteMeters
from hub.store.store import Store


def blank_tables(access: Access, language: str) -> dict[str, bytes]:
    """The blank tables that importers offer, by file name. They hold nobody's data."""
    importers = access._hub.plugins.collect("register_importers")
    files = {name: blank for one in importers for name, blank in one.blanks(language).items()}
    return dict(sorted(files.items()))


class ReadingService:
    """One user's operations on readings, with their rights checked.

    With `dry_run` all the work is done and taken back.
    """

    def __init__(self, access: Access) -> None:
        self._access, self._hub = access, access._hub.for_customer(access.customer_id)

    def import_files(
        self,
        files: Sequence[tuple[str, bytes]],
        options: ImportOptions | None = None,
        *,
        dry_run: bool = False,
    ) -> Imported:
        """Import files, all or nothing. `files` are pairs of a name and a content."""
        hub = self._access._editing()
        importers = hub.plugins.collect("register_importers")
        with uploaded(files) as kept, self._access._changing():
            names = ", ".join(path.name for path in kept.paths)
            done = import_files(
                hub.store,
                hub.customer_id,
                importers,
                kept.paths,
                options,
                dry_run=dry_run,
                author=self._access.author(f"import of {names}"),
                bounds=partial(write_scope, self._access),
            )
            return kept.without_folders(done)

    def add_readings(self, rows: Sequence[ReadingRow], *, dry_run: bool = False) -> Imported:
        """Add readings, all or none.

        As in a file, another value for a stored time corrects it, and the original is kept.
        """
        hub, log = self._access._editing(), EditLog()
        with self._access._changing(), all_or_nothing(hub.store, dry_run):
            customer = hub.store.sites.customer(hub.customer_id, create=True)
            scope = write_scope(self._access)
            meters = SiteMeters(hub.store.sites, customer, scope.buildings if scope else None)
            author = self._access.author("sent over the web")
            counts = store_readings(hub.store, meters, rows, author, log)
        return Imported({"readings": counts}, counts.updated, log.warnings(), [], dry_run)

    def set_reading(
        self,
        meter_id: str,
        at: Moment,
        value: Decimal,
        reason: str = "",
        *,
        estimated: bool = False,
        dry_run: bool = False,
    ) -> Outcome:
        """Enter a reading by hand, or correct the one at that time, which needs a reason."""
        change = partial(corrections.set_reading, estimated=estimated)
        return self._change(change, meter_id, reason, dry_run, at, value)

    def set_readings(
        self,
        meter_id: str,
        first: Moment,
        last: Moment,
        value: Decimal,
        reason: str,
        *,
        dry_run: bool = False,
    ) -> Outcome:
        """Give one value to each reading of a range."""
        return self._change(corrections.set_readings, meter_id, reason, dry_run, first, last, value)

    def shift_readings(
        self,
        meter_id: str,
        first: Moment,
        last: Moment,
        offset: Decimal,
        reason: str,
        *,
        dry_run: bool = False,
    ) -> Outcome:
        """Add an offset to each measured reading of a range."""
        return self._change(
            corrections.shift_readings, meter_id, reason, dry_run, first, last, offset
        )

    def void(
        self,
        meter_id: str,
        first: Moment,
        last: Moment | None,
        reason: str,
        *,
        dry_run: bool = False,
    ) -> Outcome:
        """Leave readings out of every sum; without `last`, the one at `first`."""
        return self._change(corrections.void_readings, meter_id, reason, dry_run, first, last)

    def estimate(
        self,
        meter_id: str,
        period: Period,
        method: Method,
        reason: str,
        *,
        like: Sequence[Period] = (),
        stuck: bool | None = None,
        dry_run: bool = False,
    ) -> Outcome:
        """Replace the readings on the days of a failure with estimated ones."""
        change = partial(estimates.estimate, like=like, stuck=stuck)
        settings = self._hub.config.settings.metering
        return self._change(change, meter_id, reason, dry_run, period, method, settings)

    def fault(
        self,
        meter_id: str,
        state: FaultState,
        reason: str,
        day: date | None = None,
        *,
        dry_run: bool = False,
    ) -> Outcome:
        """Report a fault, or take it one step on."""
        return self._change(faults.record_fault, meter_id, reason, dry_run, state, day)

    def undo(self, meter_id: str, number: int, reason: str, *, dry_run: bool = False) -> Outcome:
        """Put back what a change replaced."""
        with self._editing(meter_id):
            if bounds := write_scope(self._access):
                _check_undo(bounds, self._hub.store, self._hub.customer, meter_id, number)
            return self._change(history.undo, meter_id, reason, dry_run, number)

    def swap(
        self,
        meter_id: str,
        at: Moment,
        final: Decimal | None,
        new: swaps.NewMeter,
        reason: str,
        *,
        dry_run: bool = False,
    ) -> Outcome:
        """Remove a meter and install its successor."""
        with self._editing(meter_id):
            if bounds := write_scope(self._access):
                old = SiteMeters(self._hub.store.sites, self._hub.customer)[meter_id][-1]
                _check_swap(bounds, old, new)
            done = self._change(swaps.swap_meter, meter_id, reason, dry_run, at, final, new)
        # The check also warns of other rows, and of buildings that share a sensor.
        own = (f"meter '{meter_id}'", f"meter '{new.id.strip()}'")
        kept = [f for f in done.findings if f.code != "site" or str(f).startswith(own)]
        return replace(done, findings=kept)

    def dial(
        self, meter_id: str, at: Moment, value: Decimal, reason: str, *, dry_run: bool = False
    ) -> Outcome:
        """Compare a dial with what its meter sent.

        The one change that an occupant may make: for their own meter, on their own days or the
        day before or after. Theirs then waits for a manager to accept it as a reading.
        """
        access, store = self._access, self._hub.store
        if access.user.role != "occupant":
            return self._change(dial.check_dial, meter_id, reason, dry_run, at, value)
        with store.transaction():
            view, customer = access.holding("meter", meter_id), self._hub.customer
            if access._scope != "write":
                raise forbidden(Text("make changes"))
            subject = Subject(store, customer, meter_id)
            if subject.meter.medium not in ("cold_water", "hot_water"):
                raise HubError(
                    Text("meter '{id}' is not a water meter with a dial", id=meter_id),
                    field="meter",
                )
            if not dial.is_own_time(view, meter_id, subject.past(at)):
                raise HttpError(
                    400, Text("read the dial within your time with this meter"), field="time"
                )
            author, own = access.author(reason), partial(view.has_meter_at, meter_id)
            done = dial.check_dial(
                store, customer, author, meter_id, at, value, dry_run=dry_run, may_see=own
            )
            if done.change.number and access.user.occupant:
                number, occupant = done.change.number, access.user.occupant
                queue_reading(store, customer, number, occupant, value, view.zone)
        return replace(done, meter=view.meters[meter_id][-1])

    def history(self, meter_id: str) -> list[Outcome]:
        """A meter's changes. Oldest first. It is for all staff, also those who may not edit."""
        if not self._access.holding("meter", meter_id).is_whole:
            raise forbidden(Text("see the history of changes"))
        found = history.history(self._hub.store, self._hub.customer, meter_id)
        return [_without_key(outcome) for outcome in found]

    def faults(self, building: str) -> list[faults.MeterFault]:
        """A building's faults. Of all its meters, repaired ones too. It is for all staff."""
        view = self._access.building(building)
        if not view.is_whole:
            raise forbidden(Text("see the faults"))
        return [
            replace(fault, meter=replace(fault.meter, key=None))
            for fault in faults.faults(self._hub.store, view._source.site)
            if fault.meter.id in view.meters
        ]

    def _change(
        self, change: Callable[..., Outcome], meter_id: str, reason: str, dry_run: bool, *given: Any
    ) -> Outcome:
        hub, author = self._hub, self._access.author(reason)
        with self._editing(meter_id):
            done = change(hub.store, hub.customer, author, meter_id, *given, dry_run=dry_run)
        return _without_key(done)

    @contextmanager
    def _editing(self, meter_id: str) -> Iterator[None]:
        # Before the transaction, so that a refused caller holds up no writer.
        self._access.holding("meter", meter_id)
        with self._access._editing().transaction(), self._access._changing():
            yield


def _without_key(outcome: Outcome) -> Outcome:
    return replace(outcome, meter=replace(outcome.meter, key=None))


def _check_undo(
    bounds: WriteScope, store: Store, customer: int, meter_id: str, number: int
) -> None:
    """Undoing a swap changes the buildings that use its meters, and binds a device again."""
    subject = Subject(store, customer, meter_id)
    changes = store.changes.of_meter(subject.meter.number)
    if any((c.number, c.kind, c.undone_by) == (number, "swap", None) for c in changes):
        old, new = meters_of_swap(subject, number)
        if bounds.borrowed([old.id, *([new.id] if new else [])]):
            raise HttpError(403, CHANGE_REFUSED)
        if not bounds.may_bind(replace(old, removed=None)):
            raise HttpError(403, DEVICE_REFUSED)


def _check_swap(bounds: WriteScope, old: Meter, new: swaps.NewMeter) -> None:
    if bounds.borrowed([old.id]):
        raise HttpError(403, CHANGE_REFUSED)
    if new.id.isprintable() and bounds.taken([new.id.strip()]):
        raise HttpError(400, ID_REFUSED, field="new.id")
    if new.device and not bounds.may_bind(replace(old, device=normal_device(new.device))):
        raise HttpError(403, DEVICE_REFUSED, field="new.device")
