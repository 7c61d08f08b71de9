"""`Hub`: a data folder with the features' public operations. It imports each on first use."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from hub.app.data_folder import DataFolder
from hub.metering.measurements import Measurements
from hub.model.errors import HubError, InputError
from hub.model.site import Site
from hub.store.store import Store

if TYPE_CHECKING:
    from hub.model.alarms import Severity
    from hub.model.bills import Bill
    from hub.model.changes import Author
    from hub.model.language import Language
    from hub.model.messages import Message
    from hub.model.monthly import MonthlyReport
    from hub.model.notifications import Mail
    from hub.model.settings import Document
    from hub.model.text import Finding, Text
    from hub.sites.importing.importers import Importer, ImportOptions, Precedence
    from hub.sites.importing.report import Imported


class Hub(DataFolder):
    """A data folder, as one customer sees it. Enter it with `with`, or `close` it.

    One thread at a time may use it. The folder is made on first use.
    """

    def import_files(
        self,
        paths: Iterable[Path | str],
        options: ImportOptions | None = None,
        *,
        dry_run: bool = False,
        importers: Sequence[Importer] | None = None,
        author: Author | None = None,
        precedence: Precedence | None = None,
        progress: Callable[[str, float], None] = lambda file, done: None,
        before_commit: Callable[[Imported], None] = lambda imported: None,
    ) -> Imported:
        """Import tables from files and folders: all of them, or InputError with every problem.

        A customer that does not exist is made. The `importers` are by default those of all
        plugins. `progress` hears how far each file of readings is, from 0 to 1.

        What `before_commit` writes is stored together with the import, and if it raises, nothing
        is. Prefer it to a `transaction` around the call, in which other writers wait to its end.
        """
        from hub.readings.importing.files import import_files

        return import_files(
            self.store,
            self.customer_id,
            self.plugins.collect("register_importers") if importers is None else importers,
            [Path(path) for path in paths],
            options,
            dry_run=dry_run,
            author=author,
            precedence=precedence,
            progress=progress,
            before_commit=before_commit,
        )

    def import_messages(
        self, messages: Iterable[Message], *, warn: Callable[[Finding], None] = lambda finding: None
    ) -> tuple[dict[str, int], int]:
        """Take in messages from the past, some thousands to a transaction. They raise no alarm.

        Returns how many had each outcome, and the number of new readings. At the end `warn` hears
        of each meter that got no reading from its messages, and of doubtful clocks and values.
        """
        from hub.devices.pipeline import Pipeline

        decoders = self.plugins.collect("register_decoders")
        pipeline = Pipeline(self.store, self.catalogue(), decoders, live=False)
        if self.customer_id is not None:
            self.store.sites.customer(self.customer_id)
        done = pipeline.store_all(messages, self.customer_id)
        for finding in pipeline.findings:
            warn(finding)
        return done

    def bill(self, plan: Path | str, language: str | None = None) -> Bill:
        """Split the costs of the plan in a file. No run is stored, and none is corrected."""
        from hub.billing.bill import make_bill
        from hub.billing.plan_loading import read_plan

        return make_bill(self, read_plan(self, Path(plan)), language)

    def bill_files(self, bill: Bill) -> dict[str, bytes]:
        """What all exporters make of a bill, by file name."""
        from hub.billing.delivery.files import bill_files_in_process

        return bill_files_in_process(self, bill)

    def read_price_list(self, name: str) -> Document:
        """One of the customer's price lists, or of the hub's common ones. Raises HubError."""
        from hub.billing.price_list_files import PriceListSearch

        return PriceListSearch.of(self, self.chosen_customer(), common=True).read(name)

    def raise_alarm(
        self,
        kind: str,
        subject: str,
        text: Text,
        *,
        detail: str = "",
        severity: Severity = "warning",
        building: str | None = None,
        until: int | None = None,
        once: str | None = None,
    ) -> None:
        """Open an alarm, or bring it up to date. It closes at `until`, or by `clear_alarm`.

        It is the alarm of the hub's customer; if the hub names none, only the operator sees it.
        """
        from hub.alarms.events import RAISE
        from hub.store.texts import fact_as_json

        try:
            str(text)
        except (KeyError, IndexError, ValueError) as error:
            raise HubError(f"the text of the alarm '{kind}' lacks a fact: {error}") from error
        data = {"kind": kind, "detail": detail, "text": fact_as_json(text), "severity": severity}
        whole = data | {"building": building, "closes": until}
        once = None if once is None else f"{kind} {detail} {once}"
        self.raise_event(RAISE, subject, whole, customer=self.customer_id, once=once)

    def clear_alarm(self, kind: str, subject: str, *, detail: str = "") -> None:
        """Close an alarm, if it is open."""
        from hub.alarms.events import CLEAR

        data = {"kind": kind, "detail": detail}
        self.raise_event(CLEAR, subject, data, customer=self.customer_id)

    def require_mail(self) -> None:
        """Raise HubError unless mail is set up."""
        from hub.app.outbox import need_mail

        need_mail(self)

    def queue_mail(
        self,
        mail: Mail,
        purpose: str,
        *,
        occupant: str | None = None,
        building: str | None = None,
        once: str | None = None,
    ) -> bool:
        """Queue mail of the hub's customer. Name the `occupant`, so that it is erased with them.

        Of those with the same purpose, address and `once`, only the first is queued; the rest give
        False. It joins the transaction that is open, if any.
        """
        from hub.app.outbox import queue_mail

        return queue_mail(self, mail, purpose, occupant, building, once)

    def publish_month(
        self, building: str, month: str, reports: Sequence[MonthlyReport], language: Language
    ) -> list[str]:
        """Show a YYYY-MM of the monthly information in the portal, and mail each report once.

        Returns the occupant of each mail that it has queued.
        """
        from hub.energy.monthly.publishing import publish

        return publish(self, building, month, reports, language)

    def measurements(self, site: Site, customer: int) -> Measurements:
        """With the readings on which issued runs closed."""
        from hub.billing.runs.handover import billed_periods, issued_handovers

        handovers = issued_handovers(self.store, customer, site)
        periods, settings = billed_periods(self.store, customer, site), self.config.settings
        return Measurements(
            site,
            self.store.readings,
            settings.metering,
            handovers,
            periods,
            predecessors=self.store.changes.predecessors,
        )

    def _on_first_opening(self, store: Store) -> None:
        if not store.notes.any_due():
            return
        from hub.devices.repairs import repair_due

        # A faulty description must not lock the folder. The meters stay due, and bills say so.
        with suppress(InputError):
            repair_due(store, self.catalogue(), self.plugins.collect("register_decoders"))
