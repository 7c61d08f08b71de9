"""Who may see and save price lists: the very ones that the customer's sent plans can name."""

import re
from contextlib import suppress

from hub.auth.access import Access
from hub.auth.errors import HttpError, forbidden, not_found
from hub.billing.price_list_files import SUFFIX, PriceListSearch
from hub.model import toml_tables
from hub.model.errors import HubError
from hub.model.saved_lists import SavedList
from hub.model.settings import Document
from hub.model.text import Text

MAX_LISTS, MAX_LIST_LENGTH = 200, 500_000

_NAME = re.compile(r"\w[\w .-]{0,99}")


class PriceLists:
    """A customer's price lists, for a page: TOML documents by name, which exports include.

    All staff see them. They hold for every building, so a manager of only some changes none.
    """

    def __init__(self, access: Access) -> None:
        if access.user.role == "occupant":
            raise forbidden(Text("see price lists"))
        self._access = access
        self._store = access._hub.store.price_lists
        self._load()

    def _load(self) -> None:
        self._search = PriceListSearch.of(self._access._hub, self._access.customer_id, common=False)
        self._files, self._saved = self._search.files(), self._search.saved

    @property
    def may_edit(self) -> bool:
        """Whether the user may save and remove them."""
        access = self._access
        return bool(access.customer_id) and access.may_edit and access.user.buildings is None

    def names(self) -> list[str]:
        return sorted({*self._files, *self._saved})

    def titles(self) -> dict[str, str]:
        """The setting `name` of each, by its own name, which stands in if it cannot be read."""
        titles = {name: name for name in self.names()}
        for name in titles:
            with suppress(HubError):
                titles[name] = str(self.read(name).data.get("name", name))
        return titles

    def is_saved(self, name: str) -> bool:
        """Whether it was saved in the hub. Only such a one can be removed."""
        return name in self._saved

    def has_file(self, name: str) -> bool:
        """Whether the operator has a file of that name, which a saved list replaces."""
        return name in self._files

    def read(self, name: str) -> Document:
        """One by its name. Raises a 404 HttpError if there is none."""
        if name not in self.names():
            raise not_found("price list")
        return self._search.read(name)

    def add(self, title: str, text: str) -> str:
        """Save a new one. Returns its name, which is made from the title."""
        self.save(name := toml_tables.free_id(title, self.names()), text)
        return name

    def save(self, name: str, text: str) -> None:
        """Save any text under a name. An operator's file of that name is not touched."""
        if not self.may_edit:
            raise forbidden(Text("change price lists"))
        names, file = self.names(), self._files.get(name)
        if name not in names and (not _NAME.fullmatch(name) or name.lower().endswith(SUFFIX)):
            cause = Text("name a price list with letters, digits and dashes")
            raise HttpError(400, cause, field="name")
        if len(text) > MAX_LIST_LENGTH or (name not in names and len(names) >= MAX_LISTS):
            raise HttpError(413, Text("there is no room for this price list"))
        if name in self._saved:
            # Saving must not hide that the file has changed.
            self._saved[name].instead_of(file)
        self._store.save(self._access._customer, name, SavedList.replacing(file, text.encode()))
        self._load()

    def remove(self, name: str) -> None:
        """Delete a saved one. An operator's file of that name holds again."""
        if not self.may_edit:
            raise forbidden(Text("change price lists"))
        if name not in self._saved:
            raise not_found("price list")
        self._store.remove(self._access._customer, name)
        self._load()
