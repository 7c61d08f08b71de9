"""Which of the plugins' pages the portal takes. One that is left out costs nothing else."""

import logging
import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from hub.app.data_folder import DataFolder
from hub.web.routes import EVERY_ROLE, Api
from hub.web.ui.labels import is_sayable
from hub.web.ui.page import Menu, PageRoute
from hub.web.ui.portal import methods_of

# What the server answers itself. An address that ends in a slash stands for all that start so.
SERVER_ADDRESSES = ("/healthz", "/metrics", "/ingest/")

_PLAIN_PATH = re.compile(r"(/[A-Za-z0-9_~-][A-Za-z0-9_.~-]*)+")


log = logging.getLogger("plugins")


def plugin_pages(
    hub: DataFolder, own: Sequence[PageRoute], apis: Sequence[Api]
) -> dict[str, list[PageRoute]]:
    """The plugins' pages that the portal takes.

    By plugin, those that are sound and have a free address. Built-in plugins choose first.
    """
    paths = [page.path for page in own] + [route.path for api in apis for route in api.routes]
    prefixes = [path.partition("{")[0] for path in paths if "{" in path]
    prefixes += [prefix for api in apis for prefix in api.prefixes]
    taken = {*paths, *SERVER_ADDRESSES}
    prefixes += [address for address in SERVER_ADDRESSES if address.endswith("/")]
    # The first entry of the menu is a role's home page, which stays the hub's.
    last = max((page.menu.order for page in own if page.menu), default=0)
    answers = hub.plugins.answers("register_pages")
    admitted = {}
    for plugin in hub.plugins.installed.in_precedence(answers):
        mine: list[PageRoute] = []
        for page in answers[plugin]:
            if fault := _fault(page) or _clash(page, taken, prefixes, mine):
                log.error(
                    "the page %s of the plugin '%s' is left out: %s", page.path, plugin, fault
                )
            elif page.menu:
                order = last + 1 + max(page.menu.order, 0)
                mine.append(replace(page, menu=replace(page.menu, order=order)))
            else:
                mine.append(page)
        taken |= {page.path for page in mine}
        admitted[plugin] = mine
    return admitted


def _fault(page: PageRoute) -> str | None:
    if not isinstance(page, PageRoute):
        return "it is no PageRoute"
    if not isinstance(page.path, str) or not _PLAIN_PATH.fullmatch(page.path):
        return "write its path like /acme/pumps, and put its parameters in the query"
    if page.method not in ("GET", "POST"):
        return "its method is neither GET nor POST"
    if not _are_roles(page.roles):
        return f"its roles should be a list of {', '.join(EVERY_ROLE)}"
    return None if page.menu is None else _menu_fault(page.menu)


def _menu_fault(menu: Menu) -> str | None:
    """Every page draws the menu, so a faulty entry would break them all."""
    if not isinstance(menu, Menu) or not isinstance(menu.order, int):
        return "its menu should be a Menu, whose order is a whole number"
    if not _are_roles(menu.roles or ()):
        return f"its menu's roles should be a list of {', '.join(EVERY_ROLE)}"
    return (
        None if is_sayable(menu.label) else "its menu's label should be a Text with all its facts"
    )


def _are_roles(roles: object) -> bool:
    return isinstance(roles, Collection) and all(role in EVERY_ROLE for role in roles)


def _clash(
    page: PageRoute, taken: Collection[str], prefixes: Sequence[str], beside: Sequence[PageRoute]
) -> str | None:
    is_twice = any(
        other.path == page.path and {*methods_of(other)} & {*methods_of(page)} for other in beside
    )
    is_covered = any(prefix != "/" and page.path.startswith(prefix) for prefix in prefixes)
    return "that address is taken" if page.path in taken or is_covered or is_twice else None
