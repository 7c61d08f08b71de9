"""The hub's own features. They register commands, pages and jobs through the plugins' hooks."""

from functools import cache
from typing import Any

import pluggy

from hub import accounts, admin, alarms, billing, devices, energy, hookspecs, mail, readings, sites

FEATURES = (sites, readings, devices, mail, accounts, alarms, energy, billing, admin)


@cache
def _manager() -> pluggy.PluginManager:
    manager = pluggy.PluginManager("cemhub")
    manager.add_hookspecs(hookspecs)
    for feature in FEATURES:
        manager.register(feature, feature.__name__.removeprefix("hub."))
    return manager


def answers(hook_name: str, settings: object = None) -> dict[str, Any]:
    """What each feature answers to a hook, by its name. Its `settings` are the whole hub.toml's."""
    hooks = getattr(_manager().hook, hook_name).get_hookimpls()
    return {h.plugin_name: h.function(settings) if h.argnames else h.function() for h in hooks}


def collect(hook_name: str, settings: object = None) -> list[Any]:
    """All that the features register through a hook."""
    return [item for items in answers(hook_name, settings).values() for item in items]
