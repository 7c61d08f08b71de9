"""Who may see and keep price lists: the very ones that the customer's sent plans can name."""

from contextlib import suppress

from hub.auth.access import Access
from hub.auth.errors import HttpError, forbidden, not_found
from hub.billing.price_list_files import FILE_NAME, SUFFIX, lists_on, search_path
from hub.model.errors import HubError
from hub.model.saved_lists import SavedList
from hub.model.settings import Document
from hub.model.text import Text

MAX_LISTS, MAX_LIST = 200, 500_000


class PriceLists:
    """All staff see them. They hold for every building, so a manager of only some changes none."""

    def __init__(self, access: Access) -> None:
        if access.user.role == "occupant":
            raise forbidden(Text("see price lists"))
        self._access = access
        self._search_path = search_path(access._hub, access.customer_id or "")
        self._files = lists_on(self._search_path)
        self._store = access._hub.store.price_lists
        self._saved = self._store.of(access._customer)

    @property
    def may_edit(self) -> bool:
        access = self._access
        return bool(self._search_path) and access.may_edit and access.user.buildings is None

    def names(self) -> list[str]:
        return sorted({*self._files, *self._saved})

    def titles(self) -> dict[str, str]:
        """By name. One that cannot be read goes by its name."""
        titles = {name: name for name in self.names()}
        for name in titles:
            with suppress(HubError):
                titles[name] = str(self.read(name).data.get("name", name))
        return titles

    def may_remove(self, name: str) -> bool:
        """An operator's file is theirs to remove."""
        return self.may_edit and name in self._saved

    def replaces_a_file(self, name: str) -> bool:
        return name in self._saved and name in self._files

    def read(self, name: str) -> Document:
        file = self._files.get(name)
        if name in self._saved:
            return Document.decode(name, self._saved[name].instead_of(file))
        if file is None:
            raise not_found("price list")
        try:
            return Document.read(file)
        except HubError as error:
            raise HubError(str(error).replace(str(file), name)) from None

    def keep(self, name: str, text: str) -> None:
        """An operator's file of that name is not touched. The rule judges the text when used."""
        if not self.may_edit:
            raise forbidden(Text("change price lists"))
        names, file = self.names(), self._files.get(name)
        if name not in names and (not FILE_NAME.fullmatch(name) or name.lower().endswith(SUFFIX)):
            raise HttpError(
                400, Text("name a price list with letters, digits and dashes"), field="name"
            )
        if len(text) > MAX_LIST or (name not in names and len(names) >= MAX_LISTS):
            raise HttpError(413, Text("there is no room for this price list"))
        if name in self._saved:
            # Saving must not hide that the file has changed.
            self._saved[name].instead_of(file)
        saved = SavedList.replacing(file, text.encode())
        self._store.save(self._access._customer, name, saved)
        self._saved[name] = saved

    def remove(self, name: str) -> None:
        """An operator's file of that name holds again."""
        if not self.may_edit:
            raise forbidden(Text("change price lists"))
        if name not in self._saved:
            raise not_found("price list")
        self._store.remove(self._access._customer, name)
        del self._saved[name]
