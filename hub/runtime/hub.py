"""One data folder, opened."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Self

from hub.metering.measurements import Measurements
from hub.model.errors import HubError
from hub.model.site import Site
from hub.runtime.config import Config, write_first_config
from hub.runtime.plugins import Plugins
from hub.store.store import Store

if TYPE_CHECKING:
    from hub.model.language import Language


class Hub:
    """The configuration, the plugins and the store, as one customer sees them.

    One thread at a time may use it. The folder is made on first use.
    """

    def __init__(self, folder: Path | str, customer: str | None = None) -> None:
        self.folder = Path(folder)
        self.customer_id = customer
        self.config = Config.read(self.folder / "hub.toml")
        self.plugins = Plugins(self.config)

    @cached_property
    def store(self) -> Store:
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            store = Store(self.folder / "hub.db")
            write_first_config(self.folder / "hub.toml")
        except OSError as error:
            raise HubError(f"{self.folder} cannot be the data folder: {error.strerror}") from error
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
