"""Which routes and pages a hub serves, where several ask for one address."""

import logging
import re
from pathlib import Path

from hub import features
from hub.facade import Hub
from hub.web.routes import Api
from hub.web.ui.page import PageRoute
from hub.web.ui.plugin_pages import plugin_pages
from hub.web.ui.portal import portal

_HUB = "the hub"

log = logging.getLogger("plugins")


def served_apis(hub: Hub) -> list[Api]:
    """The plugins' routes and the portal.

    An address is the hub's, or else a built-in plugin's, or else that of the first plugin by name.
    What asks for a taken one is left out, so that no plugin keeps the hub from starting.
    """
    plugins, has_portal = hub.plugins, hub.config.settings.http.portal
    routes = plugins.answers("register_routes")
    shown: list[PageRoute] = features.collect("register_pages") if has_portal else []
    built_in = [api for name in routes.keys() & plugins.installed.built_in for api in routes[name]]
    pages = plugin_pages(hub, shown, built_in) if has_portal else {}
    owners = _Owners()
    for path in ("/healthz", "/metrics", *(page.path for page in shown), *["/*"] * has_portal):
        owners.claim(path, _HUB, _HUB)
    apis: list[Api] = []
    for name in plugins.installed.in_precedence({*routes, *pages}):
        shown += [page for page in pages.get(name, ()) if owners.claim(page.path, name, name)]
        for number, api in enumerate(routes.get(name, ())):
            own = [route for route in api.routes if owners.claim(route.path, name, (name, number))]
            prefixes = [p for p in api.prefixes if owners.claim(f"{p}*", name, (name, number))]
            apis.append(Api(own, api.refuse, prefixes, api.origins, getattr(api, "browser", False)))
    if has_portal:
        apis.append(portal(hub, shown, _template_folders(hub)))
    return apis


class _Owners:
    def __init__(self) -> None:
        self._by_address: dict[str, tuple[str, object]] = {}

    def claim(self, path: str, plugin: str, api: object) -> bool:
        """Claim a path for an API, which may have several routes there. False if another has it."""
        address = re.sub(r"\{[^{}]*\}", "{}", path)
        owner, its_api = self._by_address.setdefault(address, (plugin, api))
        if its_api != api:
            log.error("%s of the plugin '%s' is left out, as %s has it", path, plugin, owner)
        return its_api == api


def _template_folders(hub: Hub) -> dict[str, list[Path]]:
    """The template folders, by feature or plugin.

    A plugin may have a feature's name. Then the feature's files come first.
    """
    folders = {name: [path] for name, path in features.answers("register_templates").items()}
    for name, path in hub.plugins.answers("register_templates").items():
        folders.setdefault(name, []).append(path)
    return folders
