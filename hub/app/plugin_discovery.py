"""Finding the installed plugins. It loads nothing heavy, because `cemhub --help` runs it."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from inspect import isfunction
from typing import Any, TypeVar

import click
import pluggy

from hub import hookspecs
from hub.model.address_formats import AddressFormat
from hub.model.errors import HubError
from hub.model.suggestions import suggest
from hub.model.text import Text

T = TypeVar("T")

HOOKS = [name for name in vars(hookspecs) if name.startswith("register_")]


@dataclass(frozen=True, slots=True)
class Installed:
    """The installed plugins, before any configuration."""

    manager: pluggy.PluginManager
    versions: dict[str, str] = field(default_factory=dict)
    # The module of each one's entry point.
    modules: dict[str, str] = field(default_factory=dict)
    built_in: set[str] = field(default_factory=set)
    # Why a plugin could not be loaded, by its name. The others work without it.
    failures: dict[str, str] = field(default_factory=dict)
    # These describe stored data, so they hold while a plugin is disabled too.
    address_formats: dict[str, AddressFormat] = field(default_factory=dict)
    alarm_titles: dict[str, Text] = field(default_factory=dict)
    # By plugin.
    file_titles: dict[str, Mapping[str, Text]] = field(default_factory=dict)

    def in_precedence(self, names: Iterable[str]) -> list[str]:
        """The plugins in order of precedence. Built-in ones come first, and so keep their names."""
        return sorted(names, key=lambda name: (name not in self.built_in, name))

    def hooks(self, name: str) -> dict[str, pluggy.HookImpl]:
        """A hook's implementations by plugin, in the order of their names."""
        implementations = getattr(self.manager.hook, name).get_hookimpls()
        return dict(sorted((hook.plugin_name, hook) for hook in implementations))

    def commands(self) -> list[tuple[str, click.Command]]:
        """The plugins' commands, each with its plugin, in order of precedence."""
        found: list[tuple[str, click.Command]] = []
        hooks = self.hooks("register_commands")
        for name in self.in_precedence(hooks.keys() - self.failures):
            try:
                made: Any = hooks[name].function()
                own = list(made)
                if not all(isinstance(command, click.Command) for command in own):
                    raise HubError("it should return click commands")
                found += [(name, command) for command in own]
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
    _gather_address_formats(installed)
    for titles in _declared(installed, "register_alarm_titles", _titles).values():
        installed.alarm_titles.update(titles | installed.alarm_titles)
    installed.file_titles.update(_declared(installed, "register_file_titles", _titles))
    return installed


def _declared(installed: Installed, hook_name: str, checked: Callable[[Any], T]) -> dict[str, T]:
    """Each plugin's answer to a hook that takes no settings, in their precedence."""
    answers, hooks = {}, installed.hooks(hook_name)
    for name in installed.in_precedence(hooks.keys() - installed.failures):
        try:
            answers[name] = checked(hooks[name].function())
        except (Exception, SystemExit) as error:
            installed.failures[name] = f"{hook_name}: {cause_of(error)}"
    return answers


def _titles(answer: Any) -> dict[str, Text]:
    if not isinstance(answer, Mapping) or not all(isinstance(t, Text) for t in answer.values()):
        raise HubError("it should return a dict whose values are hub.Text")
    return dict(answer)


def _address_formats(answer: Any) -> list[AddressFormat]:
    for known in (formats := list(answer)):
        if not isinstance(known, AddressFormat):
            raise HubError("it should return instances of hub.AddressFormat")
        if not known.prefix.isidentifier() or known.prefix != known.prefix.lower():
            raise HubError(f"the prefix '{known.prefix}' is not a word in small letters")
        normal = known.normalise(known.example)
        if not re.fullmatch(known.pattern, normal) or known.normalise(normal) != normal:
            raise HubError(f"the example '{known.example}' does not fit its own format")
    return formats


def _gather_address_formats(installed: Installed) -> None:
    """Collect the plugins' address formats.

    A prefix belongs to a built-in plugin, to the one of that name, or else to the first.
    """
    owners: dict[str, str] = {}
    for name, formats in _declared(installed, "register_address_formats", _address_formats).items():
        for prefix in (known.prefix for known in formats):
            is_namesake = prefix in installed.versions and name not in installed.built_in
            owner = owners.get(prefix, prefix if is_namesake else name)
            if owner != name:
                cause = f"register_address_formats: the prefix '{prefix}' belongs to {owner}"
                installed.failures[name] = cause
                break
        else:
            owners |= {known.prefix: name for known in formats}
            installed.address_formats.update({known.prefix: known for known in formats})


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
        installed.modules[entry.name] = entry.module


def _check_hooks(manager: pluggy.PluginManager, plugin: object) -> None:
    """Refuse what would otherwise load and then silently do nothing."""
    for name in dir(plugin):
        options = manager.parse_hookimpl_opts(plugin, name)
        if options is None:
            if name in HOOKS and isfunction(getattr(plugin, name)):
                raise HubError(f"{name} lacks the decorator @hookimpl")
        elif (hook := options.get("specname") or name) not in HOOKS and not options["optionalhook"]:
            raise HubError(f"'{hook}' is not a hook{suggest(hook, HOOKS)}")
