"""The installed plugins, as one hub's configuration sets them up."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, count
from pathlib import Path
from typing import Any

import pluggy

from hub.app.config import Config
from hub.app.plugin_discovery import HOOKS, cause_of, installed_plugins, skipped
from hub.app.timeouts import CallInterrupted
from hub.hookspecs import Job
from hub.model.errors import HubError, InputError, Problem
from hub.model.settings import Location, Settings
from hub.model.suggestions import suggest

_FOR_EACH_TABLE = ("register_transports", "register_notifiers")
# A failure of these must not stop the plugin's readings or bills.
_OF_PAGES = ("register_pages", "register_templates")
# The attribute by which plans and messages pick one of the items that a hook registers.
_PICKED_BY = {"register_rules": "name", "register_decoders": "format"}

log = logging.getLogger("plugins")


class Plugins:
    """The configured plugins. Its constructor validates every plugin's tables in hub.toml.

    A hook is called when its answer is first needed. If it breaks, its plugin is skipped from then
    on. A HubError over its table in hub.toml is no breakage, but a refusal for the user to mend.
    """

    def __init__(self, config: Config) -> None:
        self.installed = installed_plugins()
        self.disabled: set[str] = set()
        self.failures = dict(self.installed.failures)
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
        if name not in self.installed.versions and name not in self.failures:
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
            elif name not in self._config.unset_variables and (model := self._model(name)):
                self._tables[name].append(document.validate(model, own, at))

    def senders_of_mail(self) -> list[str]:
        """The plugins whose table would set up mail: their settings have `carries_mail`."""
        models = {name: self._model(name) for name in self.installed.hooks("register_notifiers")}
        return [name for name, model in models.items() if getattr(model, "carries_mail", False)]

    def _model(self, name: str) -> type[Settings] | None:
        """A plugin's settings model, or None if the plugin has failed."""
        if name in self.failures:
            return None
        hook = self.installed.hooks("register_settings").get(name)
        return self._call_hook("register_settings", hook, None) if hook else Settings

    def _call_hook(self, hook_name: str, hook: pluggy.HookImpl, settings: Settings | None) -> Any:
        """Call one plugin's hook. Returns None if it fails."""
        try:
            return call_hook(hook_name, hook, settings)
        except (KeyboardInterrupt, CallInterrupted):
            raise
        # A panic in a Rust library is no Exception.
        except BaseException as error:
            if isinstance(error, HubError) and settings and self.is_configured(hook.plugin_name):
                raise
            log.debug("a hook failed", exc_info=error)
            cause = f"{hook_name}: {cause_of(error)}"
            if hook_name in _OF_PAGES:
                log.error("the pages of the plugin '%s' do not work: %s", hook.plugin_name, cause)
            else:
                self.skip(hook.plugin_name, cause)
            return None

    def _hooks(self, hook_name: str) -> dict[str, pluggy.HookImpl]:
        hooks = self.installed.hooks(hook_name).items()
        return {n: hook for n, hook in hooks if self.is_working(n)}

    def skip(self, name: str, cause: str) -> None:
        """Go on without a plugin, and say so."""
        if name not in self.failures:
            # A new dict, as other threads may be going through the old one.
            self.failures = {**self.failures, name: cause}
            log.warning("%s", skipped(name, cause))

    def is_working(self, name: str) -> bool:
        return name not in self.disabled and name not in self.failures

    def is_configured(self, name: str) -> bool:
        return name in self._config.settings.plugins and name not in self.disabled

    def tables(self, name: str) -> list[Settings]:
        """The settings from each of a plugin's enabled tables."""
        if name in self._config.unset_variables and name not in self.disabled:
            raise InputError(self._config.unset_variables[name])
        return self._tables.get(name, [])

    def check(self) -> None:
        """Raise for the variables that enabled tables name, and that are not set."""
        problems = [
            problem
            for name, unset in self._config.unset_variables.items()
            if name not in self.disabled and name not in self.failures
            for problem in unset
        ]
        if problems:
            raise InputError(problems)

    def try_hooks(self) -> None:
        """Call every hook, so that `failures` is complete. Refused settings are passed over."""
        for hook_name in HOOKS:
            with suppress(HubError):
                if hook_name in _FOR_EACH_TABLE:
                    list(self.for_each_table(hook_name))
                else:
                    self.answers(hook_name)

    def answers(self, hook_name: str) -> dict[str, Any]:
        """What each enabled plugin answers to a hook, given its first table or its defaults."""
        answers = {}
        for name, hook in self._hooks(hook_name).items():
            settings = self._first_table(name) if hook.argnames else None
            if name not in self.failures:
                answers[name] = self._call_hook(hook_name, hook, settings)
        if hook_name in _PICKED_BY:
            self._skip_name_conflicts(answers, _PICKED_BY[hook_name])
        return {n: one for n, one in answers.items() if n not in self.failures and one is not None}

    def of_plugin(self, name: str, hook_name: str) -> list[Any]:
        """What one plugin registers through a hook. Raises HubError if it fails to."""
        items = None
        if hook := self._hooks(hook_name).get(name):
            items = self._call_hook(
                hook_name, hook, self._first_table(name) if hook.argnames else None
            )
        if items is None:
            raise HubError(self.failures.get(name, "it is no longer installed"))
        return list(items)

    def _first_table(self, name: str) -> Settings | None:
        if tables := self.tables(name):
            return tables[0]
        model = self._model(name)
        try:
            return self._config.document.validate(model, {}, ("plugins", name)) if model else None
        except InputError as error:
            # Merely installing a plugin must not stop the bills.
            self.skip(name, f"it needs a table [plugins.{name}]: {error.problems[0].cause}")
            return None

    def _skip_name_conflicts(self, answers: dict[str, Any], attribute: str) -> None:
        """Skip the plugins that register the same name, except a built-in one."""
        owners: dict[str, list[str]] = {}
        for plugin, items in answers.items():
            for item in items or ():
                owners.setdefault(getattr(item, attribute), []).append(plugin)
        for word, rivals in owners.items():
            for plugin in rivals if len(rivals) > 1 else ():
                if plugin not in self.installed.built_in:
                    who = " and ".join(rivals)
                    self.skip(plugin, f"{who} each register the {attribute} '{word}'")

    def for_each_table(self, hook_name: str) -> Iterator[tuple[str, Settings, Any]]:
        """All that a hook registers for each enabled table, with the plugin and the table."""
        for plugin, hook in self._hooks(hook_name).items():
            made = [
                (table, self._call_hook(hook_name, hook, table)) for table in self.tables(plugin)
            ]
            if plugin not in self.failures:
                yield from ((plugin, table, item) for table, items in made for item in items)

    def transports(self) -> dict[str, tuple[str, Settings, Any]]:
        """Every configured transport with its plugin and its table, under a name of its own."""
        found: dict[str, tuple[str, Settings, Any]] = {}
        built_in = self.installed.built_in
        made = self.for_each_table("register_transports")
        # State and alarms go by the name, so a newly installed plugin must not take one over.
        for plugin, table, transport in sorted(made, key=lambda one: one[0] not in built_in):
            base = getattr(table, "name", None) or plugin
            names = chain([base], (f"{base}-{number}" for number in count(2)))
            found[next(n for n in names if n not in found)] = plugin, table, transport
        return found

    def also_of_disabled(self, hook_name: str) -> dict[str, Any]:
        """As `answers`, for a hook without settings whose answer stored data needs."""
        answers = self.answers(hook_name)
        for name, hook in self.installed.hooks(hook_name).items():
            if name in self.disabled:
                with suppress(Exception, SystemExit):
                    answers[name] = call_hook(hook_name, hook, None)
        return answers

    def jobs(self, own: Sequence[Job]) -> list[Job]:
        """The hub's `own` jobs and the plugins', each under a name that no other has.

        That is PLUGIN.JOB, unless its own name starts with its plugin's or it is built in.
        """
        found = {job.name: job for job in own}
        answers = self.answers("register_jobs")
        for plugin in self.installed.in_precedence(answers):
            for job in answers[plugin]:
                name = job.name
                if not (plugin in self.installed.built_in or f"{name}_".startswith(f"{plugin}_")):
                    name = f"{plugin}.{name}"
                while name in found:
                    name = f"{plugin}.{name}"
                found[name] = Job(name, job.every_seconds, job.run)
        return list(found.values())

    def collect(self, hook_name: str) -> list[Any]:
        """All that the enabled plugins register through a hook."""
        return [item for items in self.answers(hook_name).values() for item in items]


_FOLDERS = ("register_translations", "register_descriptions", "register_templates")
# What the hub will ask of each item that a hook registers.
_ATTRIBUTES = {
    "register_importers": ("suffixes", "blanks", "accepts", "read"),
    "register_transports": ("run",),
    "register_decoders": ("format", "decode"),
    "register_jobs": ("name", "every_seconds", "run"),
    "register_notifiers": ("channel", "customer", "send"),
    "register_routes": ("routes", "refuse", "prefixes", "origins"),
    "register_pages": ("path", "handle", "roles", "menu"),
    "register_rules": ("name", "options", "allocate"),
    "register_exporters": ("export",),
    "register_printers": ("pdf",),
}


def call_hook(hook_name: str, hook: pluggy.HookImpl, settings: Settings | None) -> Any:
    """Call one plugin's hook, and check its answer.

    A hook may leave out its `settings`. Raises TypeError for an answer of the wrong kind.
    """
    answer: Any = hook.function(settings) if hook.argnames else hook.function()
    if hook_name == "register_settings":
        if not (isinstance(answer, type) and issubclass(answer, Settings)):
            raise TypeError("it should return a subclass of hub.Settings")
        return answer
    if hook_name in _FOLDERS:
        if not Path(answer).is_dir():
            raise NotADirectoryError(f"{answer} is not a folder")
        return Path(answer)
    if hook_name == "register_languages":
        return _locales(answer)
    items = list(answer)
    for item in items:
        if isinstance(item, type):
            raise TypeError(f"it should return an instance of {item.__name__}, not the class")
        if lacking := [name for name in _ATTRIBUTES.get(hook_name, ()) if not hasattr(item, name)]:
            raise TypeError(f"{type(item).__name__} has no `{lacking[0]}`")
    return items


def _locales(names: Any) -> dict[str, str]:
    """The locales' names, by language code."""
    from babel import Locale

    if isinstance(names, str):
        raise TypeError(f'it should return a list, such as ["{names}"]')
    return {locale.language: str(locale) for locale in map(Locale.parse, names)}
