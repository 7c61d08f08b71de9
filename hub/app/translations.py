"""Loading the gettext catalogues of the core and the plugins."""

import logging
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from string import Formatter

from babel.messages.pofile import read_po

from hub.model.language import Language

CORE_CATALOGUES = sorted(Path(__file__).parents[1].glob("*/locale"))

log = logging.getLogger("translations")


def load_language(code: str, folders: Iterable[Path]) -> Language:
    catalogue: dict[str, str] = {}
    for folder in (*CORE_CATALOGUES, *folders):
        # Several files may share a language, one for each part: cs.po, billing.cs.po.
        for path in sorted(folder.glob(f"*{code}.po")):
            catalogue.update(_read(path, path.stat().st_mtime_ns))
    return Language(code, catalogue)


@cache
def _read(path: Path, _changed: int) -> dict[str, str]:
    """What would fail when it is said is left out, so that the English stands in for it."""
    try:
        with path.open("rb") as file:
            messages = [one for one in read_po(file) if one.id and one.string and not one.fuzzy]
    except (OSError, LookupError, ValueError) as error:
        log.warning("%s cannot be read, and is passed over: %s", path, error)
        return {}
    catalogue = {}
    for message in messages:
        english, translated = str(message.id), str(message.string)
        if _fits(translated, english):
            catalogue[english] = translated
        else:
            log.warning("%s: the translation of %r has other braces than it", path, english)
    return catalogue


def _fits(translated: str, english: str) -> bool:
    try:
        return _facts(translated) == _facts(english)
    except ValueError:
        return False


def _facts(template: str) -> set[str]:
    return {name for _, name, _, _ in Formatter().parse(template) if name is not None}
