"""One data folder, opened."""

from collections.abc import Iterable, Iterator, Mapping, MutableMapping
from contextlib import AbstractContextManager, contextmanager
from copy import copy
from functools import cached_property
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any, Self

from hub.metering.measurements import Measurements
from hub.model.errors import HubError, InputError
from hub.model.site import Site
from hub.runtime.config import Config, write_first_config
from hub.runtime.plugins import Plugins
from hub.store.store import Store

if TYPE_CHECKING:
    from hub.model.language import Language
    from hub.model.messages import Message
    from hub.protocols import Catalogue


class Hub:
    """The configuration, the plugins and the store, as one customer sees them.

    One thread at a time may use it. The folder is made on first use.
    """

    def __init__(self, folder: Path | str, customer: str | None = None) -> None:
        self.folder = Path(folder)
        self.customer_id = customer
        self.config = Config.read(self.folder / "hub.toml")
        self.plugins = Plugins(self.config)
        # Copies for other threads inherit it, and need not ask again.
        self._is_right_store = False

    @cached_property
    def store(self) -> Store:
        settings = self.config.settings
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            address = settings.database and settings.database.get_secret_value()
            store = Store(self.folder / "hub.db", address or None, settings.database_connections)
            write_first_config(self.folder / "hub.toml")
        except OSError as error:
            raise HubError(f"{self.folder} cannot be the data folder: {error.strerror}") from error
        if not self._is_right_store:
            try:
                store.refuse_if_elsewhere()
            except HubError:
                store.close()
                raise
            self._is_right_store = True
        return store

    @property
    def customer(self) -> int:
        return self.store.sites.customer(self.customer_id)

    def site(self) -> Site:
        """All the customer's buildings."""
        return self.store.sites.load(self.customer)

    @contextmanager
    def measuring(self, *, place: str = "", meter: str = "") -> Iterator[Measurements]:
        """One steady view of the building that holds a place or a meter, with its readings."""
        with self.store.snapshot():
            table, row_id = ("meter", meter) if meter else ("place", place)
            site = self.store.sites.load_around(self.customer, table, row_id)
            yield Measurements(site, self.store.readings, self.config.settings.metering)

    def catalogue(self) -> "Catalogue":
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

    def import_messages(self, messages: Iterable["Message"]) -> tuple[dict[str, int], int]:
        """Take in messages from the past, some thousands to a transaction. They raise no alarm.

        Returns how many had each outcome, and the number of new readings.
        """
        from hub.ingest.pipeline import Pipeline

        decoders = self.plugins.collect("register_decoders")
        pipeline = Pipeline(self.store, self.catalogue(), decoders, live=False)
        if self.customer_id is not None:
            self.store.sites.customer(self.customer_id)
        return pipeline.store_all(messages, self.customer_id)

    def state(self, owner: str) -> MutableMapping[str, Any]:
        """JSON values that a plugin keeps across restarts, under its own name as `owner`."""
        return self.store.state(owner)

    def transaction(self) -> AbstractContextManager[None]:
        """Changes to state and events within it are stored together or not at all."""
        return self.store.transaction()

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

    def language(self, code: str | None = None) -> "Language":
        from hub.runtime.translations import load_language

        folders = self.plugins.answers("register_translations").values()
        return load_language(code or self.config.settings.language, folders)

    def close(self) -> None:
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
