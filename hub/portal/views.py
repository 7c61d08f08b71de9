"""What a module of pages lists."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING

from hub.model.accounts import Role
from hub.model.text import Text
from hub.web.routes import Reply

if TYPE_CHECKING:
    from hub.portal.page import Page


@dataclass(frozen=True, slots=True)
class Menu:
    """An entry of the navigation. The one with the lowest `order` is a role's home page."""

    label: Text
    order: int
    # By default, all who may open the page.
    roles: Collection[Role] | None = None


@dataclass(frozen=True, slots=True)
class View:
    """A page. The fields that it shares with `Route` mean the same."""

    path: str
    handle: "Callable[[Page], Reply]"
    roles: Collection[Role] = ()
    public: bool = False
    method: str = "GET"
    # It answers both GET and the POST of its own form.
    form: bool = False
    menu: Menu | None = None
    # The path of the menu entry that is marked while this page is open.
    under: str | None = None
    read_only: bool = False
    cost: float = 1
    heavy: bool = False
    largest_body: int = 1 << 20

    def is_listed_for(self, role: Role) -> bool:
        return self.menu is not None and role in (self.menu.roles or self.roles)
