"""Finding the installed plugins. It loads nothing heavy, because `cemhub --help` runs it."""

from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import entry_points

import pluggy

from hub import hookspecs


@dataclass(frozen=True, slots=True)
class Installed:
    manager: pluggy.PluginManager
    versions: dict[str, str] = field(default_factory=dict)
    # Why a plugin could not be loaded, by its name. The others work without it.
    failures: dict[str, str] = field(default_factory=dict)

    def hooks(self, name: str) -> dict[str, pluggy.HookImpl]:
        """A hook's implementations by plugin, in the order of their names."""
        implementations = getattr(self.manager.hook, name).get_hookimpls()
        return dict(sorted((hook.plugin_name, hook) for hook in implementations))


@cache
def installed_plugins() -> Installed:
    installed = Installed(pluggy.PluginManager("cemhub"))
    manager = installed.manager
    manager.add_hookspecs(hookspecs)
    for entry in entry_points(group="cemhub"):
        taken = manager.has_plugin(entry.name)
        try:
            manager.register(entry.load(), entry.name)
            manager.check_pending()
        except Exception as error:
            if not taken and manager.has_plugin(entry.name):
                manager.unregister(name=entry.name)
            installed.failures[entry.name] = f"{type(error).__name__}: {error}"
        else:
            installed.versions[entry.name] = entry.dist.version if entry.dist else ""
    return installed
