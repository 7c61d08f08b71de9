"""Loading the gettext catalogues of the core and the plugins."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

from babel.messages.pofile import read_po

from hub.model.language import Language

CORE_CATALOGUES = Path(__file__).parents[1] / "locale"


def load_language(code: str, folders: Iterable[Path]) -> Language:
    catalogue: dict[str, str] = {}
    for folder in (CORE_CATALOGUES, *folders):
        # Several files may share a language, one for each part: cs.po, billing.cs.po.
        for path in sorted(folder.glob(f"*{code}.po")):
            catalogue.update(_read(path, path.stat().st_mtime_ns))
    return Language(code, catalogue)


@cache
def _read(path: Path, _changed: int) -> dict[str, str]:
    with path.open("rb") as file:
        messages = [message for message in read_po(file) if message.id and message.string]
    return {str(message.id): str(message.string) for message in messages}
