"""An open data folder: the settings, plugins and store that every feature works on."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, MutableMapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from copy import copy
from functools import cached_property
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any, Self

from hub.app.config import Config, write_first_config
from hub.app.paths import DATABASE, SETTINGS
from hub.app.plugins import Plugins
from hub.metering.measurements import Measurements
from hub.model.errors import HubError, InputError, os_cause
from hub.model.language_codes import BUILT_IN_LANGUAGES
from hub.model.site import Site
from hub.model.text import Text
from hub.store.site_meters import SiteMeters
from hub.store.store import Store

if TYPE_CHECKING:
    from hub.model.bindings import Claim
    from hub.model.language import Language
    from hub.model.saved_lists import SavedList
    from hub.protocols import Catalogue


class DataFolder:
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
        # A plugin that has failed may have added it, and must not stop the hub. Bills say so.
        if (
            cause := self.language_fault(self.config.settings.language)
        ) and not self.plugins.failures:
            raise InputError([self.config.document.problem(("language",), cause)])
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
            raise HubError(
                Text(
                    "{folder} cannot be the data folder: {cause}",
                    folder=str(self.folder),
                    cause=os_cause(error),
                )
            ) from error
        if not self._is_right_store:
            try:
                store.refuse_if_elsewhere()
                self._on_first_opening(store)
            except HubError:
                store.close()
                raise
            self._is_right_store = True
        return store

    def _on_first_opening(self, store: Store) -> None:
        """A hook for what a feature has to do before the store is first used."""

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
        """The customers that have meters on a device, each with those meters."""
        return self.store.devices.claims(device)

    def price_lists(self) -> Mapping[str, SavedList]:
        return self.store.price_lists.of(self.customer)

    def site_revision(self) -> int:
        """A number that rises whenever any customer's site tables change."""
        return self.store.sites.revision()

    def building_revisions(self) -> dict[str, int]:
        """For each of the customer's buildings, a number that rises whenever its rows change."""
        with self.store.snapshot():
            return self.store.sites.revisions.of_buildings(self.customer, self.buildings())

    def site(self) -> Site:
        """All the customer's buildings. To work on one, use `measuring`."""
        return self.store.sites.load(self.customer)

    def meters(self) -> SiteMeters:
        """The customer's meters, which are read as they are asked for."""
        return SiteMeters(self.store.sites, self.customer)

    @contextmanager
    def measuring(self, *, place: str = "", meter: str = "") -> Iterator[Measurements]:
        """Open a snapshot of the building that holds a place or a meter, with its readings."""
        with self.store.snapshot():
            table, row_id = ("meter", meter) if meter else ("place", place)
            site = self.store.sites.load_around(self.customer, table, row_id)
            yield self.measurements(site, self.customer)

    def measurements(self, site: Site, customer: int) -> Measurements:
        """A loaded site with its readings. Use it within one snapshot."""
        store, settings = self.store, self.config.settings.metering
        return Measurements(site, store.readings, settings, predecessors=store.changes.predecessors)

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

    def state(
        self, owner: str, device_of: Callable[[str], str] | None = None
    ) -> MutableMapping[str, Any]:
        """JSON values that a plugin keeps across restarts, under its own name as `owner`.

        They are the hub's. If `device_of` gives the `device` that a key is about, its value is
        exported and erased with the customer whose meters alone have that device.
        """
        return self.store.state(owner, device_of)

    def customer_state(self, owner: str, occupant: str | None = None) -> MutableMapping[str, Any]:
        """As `state`, but the customer's: it is exported and erased with their other data.

        With the id of an `occupant` it is about that person, and is erased with them too.
        """
        return self.store.customer_state(owner, self.customer, occupant)

    def transaction(self) -> AbstractContextManager[None]:
        """A transaction: changes to state and events in it are stored together or not at all."""
        return self.store.transaction()

    def snapshot(self) -> AbstractContextManager[None]:
        """A read-only transaction: all that is read in it comes from one moment.

        It blocks no writer.
        """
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
        from hub.app.translations import load_language, plugin_catalogues

        return load_language(code or self.config.settings.language, plugin_catalogues(self.plugins))

    def languages(self) -> list[str]:
        """The codes of the languages that can be chosen: "cs", "en", and those that plugins add."""
        added = self.plugins.collect("register_languages")
        return list(dict.fromkeys([*BUILT_IN_LANGUAGES, *added]))

    def language_fault(self, code: str) -> Text | None:
        """Why a language cannot be chosen."""
        if code in BUILT_IN_LANGUAGES or code in self.languages():
            return None
        return Text(
            "no enabled plugin adds the language '{code}'; use one of {codes}",
            code=code,
            codes=", ".join(self.languages()),
        )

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
