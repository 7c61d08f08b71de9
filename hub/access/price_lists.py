"""Who may see and keep price lists: the very files that the customer's sent plans can name."""

from contextlib import suppress
from pathlib import Path
from tempfile import NamedTemporaryFile

from hub.access.access import Access
from hub.access.refusals import Refusal, forbidden, not_found
from hub.model.errors import HubError
from hub.model.settings import Document
from hub.privacy.shelves import FILE_NAME, SUFFIX, lists_on, shelves

MOST_LISTS, LONGEST_LIST = 200, 500_000


class PriceLists:
    """All staff see them. They hold for every building, so a manager of only some changes none."""

    def __init__(self, access: Access) -> None:
        if access.user.role == "occupant":
            raise forbidden("see price lists")
        self._access = access
        self._shelves = shelves(access._hub, access.customer_id or "")

    @property
    def may_edit(self) -> bool:
        access = self._access
        return bool(self._shelves) and access.may_edit and access.user.buildings is None

    def names(self) -> list[str]:
        return sorted(self._paths())

    def titles(self) -> dict[str, str]:
        """By name. One that cannot be read goes by its name."""
        titles = {name: name for name in self.names()}
        for name in titles:
            with suppress(HubError):
                titles[name] = str(self.read(name).data.get("name", name))
        return titles

    def read(self, name: str) -> Document:
        if name not in (paths := self._paths()):
            raise not_found("price list")
        try:
            return Document.read(paths[name])
        except HubError as error:
            raise HubError(str(error).replace(str(paths[name]), name)) from None

    def keep(self, name: str, text: str) -> None:
        """Whole or not at all. The rule judges it when a plan names it."""
        if not self.may_edit:
            raise forbidden("change price lists")
        paths = self._paths()
        if name not in paths and (not FILE_NAME.fullmatch(name) or name.lower().endswith(SUFFIX)):
            raise Refusal(400, "name a price list with letters, digits and dashes")
        if len(text) > LONGEST_LIST or (name not in paths and len(paths) >= MOST_LISTS):
            raise Refusal(413, "there is no room for this price list")
        path = paths.get(name, self._shelves[-1] / f"{name}{SUFFIX}")
        path.parent.mkdir(parents=True, exist_ok=True)
        with NamedTemporaryFile(dir=path.parent, suffix=".part", delete=False) as part:
            part.write(text.encode())
        Path(part.name).replace(path)

    def _paths(self) -> dict[str, Path]:
        return lists_on(self._shelves)
