"""The installed plugins, as one hub's configuration sets them up."""

from itertools import chain, count
from typing import Any

from hub.model.errors import InputError, Problem, suggest
from hub.model.settings import Location, Settings
from hub.runtime.config import Config
from hub.runtime.discovery import installed_plugins


class Plugins:
    """Making it checks every plugin's tables in hub.toml."""

    def __init__(self, config: Config) -> None:
        self.installed = installed_plugins()
        self.disabled: set[str] = set()
        self._config = config
        self._tables: dict[str, list[Settings]] = {}
        problems: list[Problem] = []
        for name, tables in config.settings.plugins.items():
            try:
                self._configure(name, tables)
            except InputError as error:
                problems += error.problems
        if problems:
            raise InputError(problems)

    def _configure(self, name: str, tables: object) -> None:
        document = self._config.document
        if name not in self.installed.versions:
            if name in self.installed.failures:
                return
            cause = f"no plugin '{name}' is installed{suggest(name, self.installed.versions)}"
            raise InputError([document.problem(("plugins", name), cause)])
        self._tables[name] = []
        for index, table in enumerate(tables if isinstance(tables, list) else [tables]):
            at: Location = ("plugins", name, index)
            if not isinstance(table, dict) or not isinstance(table.get("enabled", True), bool):
                cause = f"[plugins.{name}] should be a table, whose `enabled` is true or false"
                raise InputError([document.problem(at, cause)])
            own = {key: value for key, value in table.items() if key != "enabled"}
            if not table.get("enabled", True):
                if not isinstance(tables, list):
                    self.disabled.add(name)
            elif name not in self._config.unset_variables:
                self._tables[name].append(document.validate(self._model(name), own, at))

    def _model(self, name: str) -> type[Settings]:
        hook = self.installed.hooks("register_settings").get(name)
        model: Any = hook.function() if hook else Settings
        return model  # type: ignore[no-any-return]

    def tables(self, name: str) -> list[Settings]:
        """The settings from each of a plugin's enabled tables."""
        if name in self._config.unset_variables and name not in self.disabled:
            raise InputError(self._config.unset_variables[name])
        return self._tables.get(name, [])

    def check(self) -> None:
        """Raise for whatever would keep a configured plugin from running."""
        problems = [
            problem
            for name, unset in self._config.unset_variables.items()
            if name not in self.disabled
            for problem in unset
        ]
        problems += [
            self._config.document.problem(("plugins", name), f"'{name}' failed to load: {cause}")
            for name, cause in self.installed.failures.items()
            if name in self._config.settings.plugins
        ]
        if problems:
            raise InputError(problems)

    def answers(self, hook_name: str) -> dict[str, Any]:
        """What each enabled plugin answers to a hook, given its first table or its defaults."""
        answers = {}
        for name, hook in self.installed.hooks(hook_name).items():
            if name in self.disabled:
                continue
            if "settings" in hook.argnames:
                tables = self.tables(name) or [
                    self._config.document.validate(self._model(name), {}, ("plugins", name))
                ]
                answers[name] = hook.function(tables[0])
            else:
                answers[name] = hook.function()
        return answers

    def transports(self) -> dict[str, tuple[str, Settings, Any]]:
        """Every configured transport with its plugin and its table, under a name of its own."""
        found: dict[str, tuple[str, Settings, Any]] = {}
        for plugin, hook in self.installed.hooks("register_transports").items():
            for table in self.tables(plugin):
                made: Any = hook.function(table)
                for transport in made:
                    base = getattr(table, "name", None) or plugin
                    names = chain([base], (f"{base}-{number}" for number in count(2)))
                    found[next(n for n in names if n not in found)] = plugin, table, transport
        return found

    def collect(self, hook_name: str) -> list[Any]:
        """All that the enabled plugins register through a hook."""
        return [item for items in self.answers(hook_name).values() for item in items]
