"""Finding the installed plugins. It loads nothing heavy, because `cemhub --help` runs it."""

from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from inspect import isfunction
from typing import Any

import click
import pluggy

from hub import hookspecs
from hub.model.errors import HubError, suggest

HOOKS = [name for name in vars(hookspecs) if name.startswith("register_")]


@dataclass(frozen=True, slots=True)
class Installed:
    manager: pluggy.PluginManager
    versions: dict[str, str] = field(default_factory=dict)
    built_in: set[str] = field(default_factory=set)
    # Why a plugin could not be loaded, by its name. The others work without it.
    failures: dict[str, str] = field(default_factory=dict)

    def hooks(self, name: str) -> dict[str, pluggy.HookImpl]:
        """A hook's implementations by plugin, in the order of their names."""
        implementations = getattr(self.manager.hook, name).get_hookimpls()
        return dict(sorted((hook.plugin_name, hook) for hook in implementations))

    def commands(self) -> list[click.Command]:
        """Those of the built-in plugins first, so that no other plugin takes their names."""
        found: list[click.Command] = []
        hooks = self.hooks("register_commands")
        for name in sorted(hooks.keys() - self.failures, key=lambda n: (n not in self.built_in, n)):
            try:
                made: Any = hooks[name].function()
                own = list(made)
                if not all(isinstance(command, click.Command) for command in own):
                    raise HubError("it should return click commands")
                found += own
            except (Exception, SystemExit) as error:
                self.failures[name] = f"register_commands: {cause_of(error)}"
        return found


def cause_of(error: BaseException) -> str:
    if isinstance(error, SystemExit):
        return f"it called exit({error.code!r})"
    return str(error) if isinstance(error, HubError) else f"{type(error).__name__}: {error}"


def skipped(name: str, cause: str) -> str:
    return f"the plugin '{name}' failed to load and is skipped: {cause}"


@cache
def installed_plugins() -> Installed:
    installed = Installed(pluggy.PluginManager("cemhub"))
    installed.manager.add_hookspecs(hookspecs)
    by_name: dict[str, list[EntryPoint]] = {}
    for entry in entry_points(group="cemhub"):
        by_name.setdefault(entry.name, []).append(entry)
    for name, entries in by_name.items():
        own = [entry for entry in entries if entry.module.startswith("hub_plugins.")][:1]
        if own:
            installed.built_in.add(name)
            for other in (entry for entry in entries if entry is not own[0]):
                installed.failures[f"{name} of {_package(other)}"] = "a built-in one has that name"
        if own or len(entries) == 1:
            _load(installed, (own or entries)[0])
        else:
            # Which came first is a matter of the search path, so neither may win.
            packages = " and ".join(sorted(map(_package, entries)))
            installed.failures[name] = f"the packages {packages} each have a plugin of that name"
    return installed


def _package(entry: EntryPoint) -> str:
    return entry.dist.name if entry.dist else entry.value


def _load(installed: Installed, entry: EntryPoint) -> None:
    manager = installed.manager
    try:
        plugin = entry.load()
        _check_hooks(manager, plugin)
        manager.register(plugin, entry.name)
    except (Exception, SystemExit) as error:
        if manager.has_plugin(entry.name):
            manager.unregister(name=entry.name)
        installed.failures[entry.name] = cause_of(error)
    else:
        installed.versions[entry.name] = entry.dist.version if entry.dist else ""


def _check_hooks(manager: pluggy.PluginManager, plugin: object) -> None:
    """Refuse what would otherwise load and then silently do nothing."""
    for name in dir(plugin):
        options = manager.parse_hookimpl_opts(plugin, name)
        if options is None:
            if name in HOOKS and isfunction(getattr(plugin, name)):
                raise HubError(f"{name} lacks the decorator @hookimpl")
        elif (hook := options.get("specname") or name) not in HOOKS and not options["optionalhook"]:
            raise HubError(f"'{hook}' is not a hook{suggest(hook, HOOKS)}")
