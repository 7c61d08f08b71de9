"""The sentences of the hub and its plugins as a gettext template, for translators."""

import io
from collections.abc import Iterator
from contextlib import redirect_stderr
from importlib.util import find_spec
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_file
from babel.messages.pofile import write_po

from hub.app.plugin_discovery import installed_plugins
from hub.app.translations import CORE
from hub.model.errors import HubError
from hub.model.suggestions import suggest

_EXTRACTORS = {".py": ("python", "Text"), ".html": ("jinja2.ext:babel_extract", "_")}


def template(owner: str | None) -> bytes:
    """Those of one plugin or of "hub", or else of all."""
    modules = {CORE: CORE, **installed_plugins().modules}
    if owner is not None and owner not in modules:
        raise HubError(f"no plugin '{owner}' is installed{suggest(owner, modules)}")
    catalogue = Catalog(project="CEM Hub", header_comment="", fuzzy=False, charset="utf-8")
    for name in [owner] if owner else modules:
        for place, line, english in _sentences(modules[name]):
            catalogue.add(
                english, locations=[(f"{name}/{place}", line)], flags=["python-brace-format"]
            )
    file = io.BytesIO()
    write_po(file, catalogue, width=0)
    return file.getvalue()


def _sentences(module: str) -> Iterator[tuple[str, int, str]]:
    spec = find_spec(module)
    if spec is None or spec.origin is None:
        return
    source = Path(spec.origin)
    # A module at the top has other people's packages beside it.
    for path in sorted(source.parent.rglob("*")) if spec.parent else [source]:
        if path.suffix in _EXTRACTORS:
            method, keyword = _EXTRACTORS[path.suffix]
            # Babel warns of an f-string among a sentence's facts, where it does no harm.
            with redirect_stderr(io.StringIO()):
                found = extract_from_file(method, path, {keyword: None})
            for line, english, *_ in found:
                if isinstance(english, str):
                    yield path.relative_to(source.parent).as_posix(), line, english
