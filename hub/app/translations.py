"""Loading the gettext catalogues of the core and the plugins.

A sentence is looked up in the catalogue of whoever made it. Only if that lacks it do the others
count: first those of the plugins that add the language, then the core's, then the rest. An entry
whose `msgctxt` names a plugin, or "hub", is meant for that one's sentence and comes before all.
"""

import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from string import Formatter

from babel.messages.pofile import read_po

from hub.app.plugins import Plugins
from hub.model.language import LOCALES, Language

CORE_CATALOGUES = sorted(Path(__file__).parents[1].glob("*/locale"))
CORE = "hub"

Translations = dict[str, str]

log = logging.getLogger("translations")


@dataclass(frozen=True, slots=True)
class PluginCatalogues:
    plugin: str
    module: str
    folder: Path | None
    # A disabled plugin's still word what it has stored.
    enabled: bool = True
    # The locales of the languages that it adds, by their codes.
    locales: Mapping[str, str] = field(default_factory=dict)


def plugin_catalogues(plugins: Plugins) -> list[PluginCatalogues]:
    folders = plugins.also_of_disabled("register_translations")
    locales = plugins.also_of_disabled("register_languages")
    modules = plugins.installed.modules
    return [
        PluginCatalogues(
            name, modules[name], folders.get(name), plugins.is_working(name), locales.get(name, {})
        )
        for name in plugins.installed.in_precedence(modules)
    ]


def load_language(code: str, plugins: Sequence[PluginCatalogues]) -> Language:
    """Load a language's catalogues. `plugins` are in order of precedence."""
    entries = {one.plugin: _entries([one.folder] if one.folder else [], code) for one in plugins}
    adding = [one for one in plugins if code in one.locales and code not in LOCALES]
    own: dict[str, Translations] = {name: {} for name in (*entries, CORE)}
    own[CORE] = _entries(CORE_CATALOGUES, code).get(None, {})
    meant: dict[str, Translations] = {name: {} for name in own}
    for one in reversed(plugins):
        for context, catalogue in entries[one.plugin].items():
            if context is None or context not in own:
                own[one.plugin] = catalogue | own[one.plugin]
            elif one.enabled or one in adding:
                meant[context] |= catalogue
    shared: Translations = {}
    for name in reversed([*(one.plugin for one in adding), CORE, *entries]):
        shared |= meant[name] | own[name]
    shared |= meant[CORE]
    own = {name: own[name] | meant[name] for name in entries}
    locale = adding[0].locales[code] if adding else None
    return Language(code, shared, _namespaces(plugins, own, shared), locale)


def _namespaces(
    plugins: Sequence[PluginCatalogues], own: Mapping[str, Translations], shared: Translations
) -> dict[str, Translations]:
    """The translations for each plugin's modules.

    A module is the plugin's whose own module is nearest to it in the tree of packages.
    """
    found: dict[str, Translations] = {}
    for one in plugins:
        found[one.module] = {
            english: said for english, said in own[one.plugin].items() if said != shared[english]
        }
    for one in plugins:
        # A feature's templates have names like a plugin's.
        if all(one.plugin != folder.parent.name for folder in CORE_CATALOGUES):
            found[template_origin(one.plugin)] = found[one.module]
        package = one.module
        while package := package.rpartition(".")[0]:
            found.setdefault(package, found[one.module])
    return found if any(found.values()) else {}


def template_origin(plugin: str) -> str:
    """The `origin` of the sentences in a plugin's templates."""
    return f"{plugin}/"


def _entries(folders: Iterable[Path], code: str) -> dict[str | None, Translations]:
    """The catalogues' entries, by `msgctxt`."""
    found: dict[str | None, Translations] = {}
    # Several files may share a language, one for each part: cs.po, billing.cs.po.
    name = re.compile(rf"(.*[^a-z])?{re.escape(code)}\.po")
    for path in (path for folder in folders for path in sorted(folder.glob("*.po"))):
        if name.fullmatch(path.name):
            for context, catalogue in _read(path, path.stat().st_mtime_ns).items():
                found.setdefault(context, {}).update(catalogue)
    return found


@cache
def _read(path: Path, _changed: int) -> dict[str | None, Translations]:
    """Read a catalogue. An entry that would fail to format is left out, so its English is used."""
    try:
        with path.open("rb") as file:
            messages = [one for one in read_po(file) if one.id and one.string and not one.fuzzy]
    except (OSError, LookupError, ValueError) as error:
        log.warning("%s cannot be read, and is passed over: %s", path, error)
        return {}
    found: dict[str | None, Translations] = {}
    for message in messages:
        english, translated = str(message.id), str(message.string)
        if _fits(translated, english):
            found.setdefault(message.context, {})[english] = translated
        else:
            log.warning("%s: the translation of %r has other braces than it", path, english)
    return found


def _fits(translated: str, english: str) -> bool:
    try:
        return _facts(translated) == _facts(english)
    except ValueError:
        return False


def _facts(template: str) -> set[str]:
    return {name for _, name, _, _ in Formatter().parse(template) if name is not None}
