"""One data folder, opened."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, MutableMapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from copy import copy
from functools import cached_property
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any, Self

from hub.metering.measurements import Measurements
from hub.model.errors import HubError, InputError
from hub.model.site import Site
from hub.runtime.config import Config, write_first_config
from hub.runtime.folders import DATABASE, SETTINGS
from hub.runtime.plugins import Plugins
from hub.store.store import Store

if TYPE_CHECKING:
    from hub.importing.importers import Importer, ImportOptions, Precedence
    from hub.importing.report import Imported
    from hub.model.alarms import Severity
    from hub.model.bills import Bill
    from hub.model.bindings import Claim
    from hub.model.changes import Author
    from hub.model.language import Language
    from hub.model.messages import Message
    from hub.model.notifications import Mail
    from hub.model.saved_lists import SavedList
    from hub.model.text import Finding, Text
    from hub.protocols import Catalogue


class Hub:
    """A data folder, as one customer sees it. Enter it with `with`, or `close` it.

    One thread at a time may use it. The folder is made on first use.
    """

    def __init__(self, folder: Path | str, customer: str | None = None) -> None:
        # The data folder.
        self.folder = Path(folder)
        # The customer that was named, if any.
        self.customer_id = customer
        self.config = Config.read(self.folder / SETTINGS)
        self.plugins = Plugins(self.config)
        # Copies for other threads inherit it, and need not ask again.
        self._is_right_store = False

    @cached_property
    def store(self) -> Store:
        settings = self.config.settings
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            address = settings.database and settings.database.get_secret_value()
            store = Store(self.folder / DATABASE, address or None, settings.database_connections)
            write_first_config(self.folder / SETTINGS)
        except OSError as error:
            raise HubError(f"{self.folder} cannot be the data folder: {error.strerror}") from error
        if not self._is_right_store:
            try:
                store.refuse_if_elsewhere()
                if store.notes.any_due():
                    self._repair(store)
            except HubError:
                store.close()
                raise
            self._is_right_store = True
        return store

    def _repair(self, store: Store) -> None:
        from hub.ingest.repairs import repair_due

        # A faulty description must not lock the folder. The meters stay due, and bills say so.
        with suppress(InputError):
            repair_due(store, self.catalogue(), self.plugins.collect("register_decoders"))

    @property
    def is_shared(self) -> bool:
        """Whether other hubs may be using its store. Asking needs no connection."""
        return self.config.settings.database is not None

    @property
    def customer(self) -> int:
        return self.store.sites.customer(self.customer_id)

    def customers(self) -> dict[str, int]:
        """The id of every customer of the hub, with its lasting number."""
        return self.store.sites.customers()

    def chosen_customer(self) -> str | None:
        """The id of the customer that was named, or else of the only one; None while there is none.

        Raises HubError if the named one does not exist, or if none of several was named.
        """
        own = self.customer
        return next((name for name, number in self.customers().items() if number == own), None)

    def buildings(self) -> list[str]:
        """The ids of the customer's buildings, in order."""
        return self.store.sites.buildings(self.customer)

    def settings(self, plugin: str) -> list[Any]:
        """A plugin's own settings: one for each of its enabled tables in hub.toml."""
        return self.plugins.tables(plugin)

    def devices(self, transport: str) -> dict[str, list[Claim]]:
        """The devices `TRANSPORT:ID` that have a meter in service. With no customer named, all."""
        return self.store.devices.in_service(transport, self.customer_id)

    def claims(self, device: str) -> Sequence[Claim]:
        """Who has meters on a device, among all customers."""
        return self.store.devices.claims(device)

    def price_lists(self) -> Mapping[str, SavedList]:
        return self.store.price_lists.of(self.customer)

    def site_revision(self) -> int:
        """A number that rises whenever any customer's site tables change."""
        return self.store.sites.revision()

    def site(self) -> Site:
        """All the customer's buildings."""
        return self.store.sites.load(self.customer)

    @contextmanager
    def measuring(self, *, place: str = "", meter: str = "") -> Iterator[Measurements]:
        """One steady view of the building that holds a place or a meter, with its readings."""
        with self.store.snapshot():
            table, row_id = ("meter", meter) if meter else ("place", place)
            site = self.store.sites.load_around(self.customer, table, row_id)
            yield self.measurements(site, self.customer)

    def measurements(self, site: Site, customer: int) -> Measurements:
        """A loaded site with its readings and issued runs. Use it within one snapshot."""
        from hub.billing.handover import issued_handovers

        handovers = issued_handovers(self.store.runs, customer, site)
        return Measurements(site, self.store.readings, self.config.settings.metering, handovers)

    def catalogue(self) -> Catalogue:
        """The device descriptions: built in, from plugins, and from the data folder."""
        from hub.protocols import Catalogue

        folders = self.plugins.answers("register_descriptions")
        try:
            return Catalogue([*folders.values(), self.folder / "devices"])
        except InputError as error:
            for name, folder in folders.items():
                if own := [one for one in error.problems if Path(one.file).parent == folder]:
                    self.plugins.skip(name, str(own[0]))
                    return self.catalogue()
            raise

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
    ) -> Imported:
        """Import tables from files and folders: all of them, or InputError with every problem.

        A customer that does not exist is made. The `importers` are by default those of all
        plugins. `progress` hears how far each file of readings is, from 0 to 1.
        """
        from hub.importing.files import import_files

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
        )

    def import_messages(
        self, messages: Iterable[Message], *, warn: Callable[[Finding], None] = lambda finding: None
    ) -> tuple[dict[str, int], int]:
        """Take in messages from the past, some thousands to a transaction. They raise no alarm.

        Returns how many had each outcome, and the number of new readings. At the end `warn` hears
        of each meter that got no reading from its messages, and of doubtful clocks and values.
        """
        from hub.ingest.pipeline import Pipeline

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
        from hub.runtime.billing.bills import make_bill, read_plan

        return make_bill(self, read_plan(self, Path(plan)), language)

    def bill_files(self, bill: Bill) -> dict[str, bytes]:
        """What all exporters make of a bill, by file name."""
        from hub.runtime.billing.bills import bill_files_in_process

        return bill_files_in_process(self, bill)

    def state(self, owner: str) -> MutableMapping[str, Any]:
        """JSON values that a plugin keeps across restarts, under its own name as `owner`."""
        return self.store.state(owner)

    def transaction(self) -> AbstractContextManager[None]:
        """Changes to state and events within it are stored together or not at all."""
        return self.store.transaction()

    def snapshot(self) -> AbstractContextManager[None]:
        """All that is read within it comes from one moment. It holds up no writer."""
        return self.store.snapshot()

    def raise_event(
        self,
        kind: str,
        subject: str,
        data: Mapping[str, Any] | None = None,
        *,
        customer: str | None = None,
        once: str | None = None,
    ) -> None:
        """Store an event. Of those with the same kind, subject and `once`, only the first."""
        self.store.streams.raise_event(kind, subject, data, customer=customer, once=once)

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
        from hub.runtime.mail import need_mail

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
        from hub.runtime.mail import queue_mail

        return queue_mail(self, mail, purpose, occupant, building, once)

    def for_customer(self, customer: str | None) -> Self:
        """The same open store, as another customer sees it."""
        view = copy(self)
        view.customer_id, view.store = customer, self.store
        return view

    def for_another_thread(self) -> Self:
        """The same configuration, with a connection of its own."""
        twin = copy(self)
        vars(twin).pop("store", None)
        return twin

    def language(self, code: str | None = None) -> Language:
        """The words and number formats of a language; by default the hub's."""
        from hub.runtime.translations import load_language

        folders = self.plugins.answers("register_translations").values()
        return load_language(code or self.config.settings.language, folders)

    def close(self) -> None:
        """Close the store. The next use opens it again."""
        if "store" in vars(self):
            self.store.close()
            del self.store

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.close()
