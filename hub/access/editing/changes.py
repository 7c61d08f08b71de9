"""Who may change sites and readings. Each change is whole or not at all."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Any

from hub.access.editing.bounds import CHANGE_REFUSED, DEVICE_REFUSED, ID_REFUSED, ManagersBounds
from hub.access.editing.imports import reading_source, site_rows, uploaded
from hub.access.editing.rows import ReadingRow, SiteRows
from hub.access.refusals import Refusal, forbidden
from hub.corrections import dial, estimates, faults, history, readings, swaps
from hub.corrections.estimating.failure import Method
from hub.corrections.subject import Moment, Outcome, Subject
from hub.importing.files import import_contents, import_files
from hub.importing.importers import ImportOptions, ReadingSource, SiteRow
from hub.importing.report import Imported, ImportReport
from hub.model.errors import HubError
from hub.model.meters import normal_device
from hub.model.periods import DAY, Period
from hub.model.text import Text
from hub.runtime.hub import Hub
from hub.store.changes import FaultState

if TYPE_CHECKING:
    from hub.access.access import Access


class Changes:
    """With `dry_run` all the work is done and taken back."""

    def __init__(self, access: "Access", hub: Hub) -> None:
        self._access, self._hub = access, hub

    def import_files(
        self,
        files: Sequence[tuple[str, bytes]],
        options: ImportOptions | None = None,
        *,
        dry_run: bool = False,
    ) -> Imported:
        """`files` are pairs of a name and a content."""
        hub = self._access._editing()
        importers = hub.plugins.collect("register_importers")
        with uploaded(files) as kept, self._forgetting():
            names = ", ".join(path.name for path in kept.paths)
            done = import_files(
                hub.store,
                hub.customer_id,
                importers,
                kept.paths,
                options,
                dry_run=dry_run,
                author=self._access.author(f"import of {names}"),
                bounds=self._bounds,
            )
            return kept.without_folders(done)

    def save(self, rows: SiteRows, *, dry_run: bool = False) -> Imported:
        return self._import(site_rows(rows), ImportReport(), dry_run)

    def doubts(self, rows: SiteRows) -> list[Text]:
        """What `save` would warn of. It stores nothing, and raises as `save` does."""
        report = ImportReport()
        self._import(site_rows(rows), report, dry_run=True)
        return report.doubts()

    def add_readings(self, rows: Sequence[ReadingRow], *, dry_run: bool = False) -> Imported:
        """As in a file, another value for a stored time corrects it, and the original is kept."""
        return self._import([reading_source(rows)], ImportReport(), dry_run)

    def _import(
        self, found: Sequence[SiteRow | ReadingSource], report: ImportReport, dry_run: bool
    ) -> Imported:
        hub = self._access._editing()
        with self._forgetting():
            return import_contents(
                hub.store,
                hub.customer_id,
                found,
                report,
                dry_run=dry_run,
                author=self._access.author("sent over the web"),
                bounds=self._bounds,
            )

    def _bounds(self) -> ManagersBounds | None:
        user = self._access.user
        if user.customer is None:
            return None
        return ManagersBounds(self._hub.store, user.customer, user.buildings)

    def set_reading(
        self,
        meter_id: str,
        at: Moment,
        value: Decimal,
        reason: str,
        *,
        estimated: bool = False,
        dry_run: bool = False,
    ) -> Outcome:
        change = partial(readings.set_reading, estimated=estimated)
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
        return self._change(readings.set_readings, meter_id, reason, dry_run, first, last, value)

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
        return self._change(readings.shift_readings, meter_id, reason, dry_run, first, last, offset)

    def void(
        self,
        meter_id: str,
        first: Moment,
        last: Moment | None,
        reason: str,
        *,
        dry_run: bool = False,
    ) -> Outcome:
        return self._change(readings.void_readings, meter_id, reason, dry_run, first, last)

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
        return self._change(faults.record_fault, meter_id, reason, dry_run, state, day)

    def undo(self, meter_id: str, number: int, reason: str, *, dry_run: bool = False) -> Outcome:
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
        with self._editing(meter_id):
            if bounds := self._bounds():
                _check_swap(bounds, meter_id, new)
            done = self._change(swaps.swap_meter, meter_id, reason, dry_run, at, final, new)
        # The check of the whole site also warns of other buildings.
        own = (f"meter '{meter_id}'", f"meter '{new.id.strip()}'")
        kept = [f for f in done.findings if f.code != "site" or str(f).startswith(own)]
        return replace(done, findings=kept)

    def dial(
        self, meter_id: str, at: Moment, value: Decimal, reason: str, *, dry_run: bool = False
    ) -> Outcome:
        """The one change that an occupant may make, for their own meter on their own days."""
        access, store = self._access, self._hub.store
        if access.user.role != "occupant":
            return self._change(dial.check_dial, meter_id, reason, dry_run, at, value)
        with store.transaction():
            sight = access.holding("meter", meter_id)
            if access._scope != "write":
                raise forbidden(Text("make changes"))
            subject = Subject(store, self._hub.customer, meter_id)
            if subject.meter.medium not in ("cold_water", "hot_water"):
                raise HubError(f"meter '{meter_id}' is not a water meter with a dial")
            instant = subject.past(at)
            # The value that it is compared with may be a day away, and must be theirs too.
            if not all(sight.has_meter_at(meter_id, instant + by) for by in (-DAY, 0, DAY)):
                raise Refusal(
                    400, Text("read the dial at least a day within your time with this meter")
                )
            author = access.author(reason)
            done = dial.check_dial(
                store, self._hub.customer, author, meter_id, at, value, dry_run=dry_run
            )
        return replace(done, meter=sight.meters[meter_id][-1])

    def history(self, meter_id: str) -> list[Outcome]:
        """Oldest first. It is for all staff, also those who may not edit."""
        if not self._access.holding("meter", meter_id).is_whole:
            raise forbidden(Text("see the history of changes"))
        found = history.history(self._hub.store, self._hub.customer, meter_id)
        return [_without_key(outcome) for outcome in found]

    def faults(self, building: str) -> list[faults.MeterFault]:
        """Of all its meters, repaired ones too. It is for all staff."""
        sight = self._access.building(building)
        if not sight.is_whole:
            raise forbidden(Text("see the faults"))
        return [
            replace(fault, meter=replace(fault.meter, key=None))
            for fault in faults.faults(self._hub.store, sight._source.site)
            if fault.meter.id in sight.meters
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
        with self._access._editing().transaction(), self._forgetting():
            yield

    @contextmanager
    def _forgetting(self) -> Iterator[None]:
        """A sight that was loaded before or during a change is out of date after it."""
        try:
            yield
        finally:
            self._access._sights.clear()


def _without_key(outcome: Outcome) -> Outcome:
    return replace(outcome, meter=replace(outcome.meter, key=None))


def _check_swap(bounds: ManagersBounds, meter_id: str, new: swaps.NewMeter) -> None:
    if meter_id in bounds.borrowed:
        raise Refusal(403, CHANGE_REFUSED)
    if bounds.is_taken(new.id.strip()):
        raise Refusal(400, ID_REFUSED)
    old = bounds.site.meter(meter_id)
    if new.device and not bounds.may_bind(replace(old, device=normal_device(new.device))):
        raise Refusal(403, DEVICE_REFUSED)
