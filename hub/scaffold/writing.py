"""Writing a new plugin from the template, which is itself a plugin that the linters check."""

import re
import tempfile
from collections.abc import Collection
from importlib.metadata import version
from pathlib import Path

from hub.model.errors import HubError

MAX_NAME_LENGTH = 24

_TEMPLATE = Path(__file__).parent / "template"
_FILES = {
    # Under its real name, tools would take the template for a project of its own.
    "project.toml": "pyproject.toml",
    "README.md": "README.md",
    "__init__.py": "cemhub_myplugin/__init__.py",
    "settings.py": "cemhub_myplugin/settings.py",
    "transport.py": "cemhub_myplugin/transport.py",
    "decoder.py": "cemhub_myplugin/decoder.py",
    "test_plugin.py": "tests/test_plugin.py",
}


def write_plugin(name: str, folder: Path, taken: Collection[str]) -> None:
    """The folder appears whole or not at all."""
    plugin = _plugin_name(name)
    if plugin in taken:
        raise HubError(f"a plugin '{plugin}' is installed already; choose another name")
    if folder.exists() or folder.is_symlink():
        raise HubError(f"{folder} exists already; choose another name, or move it away")
    words = {"myplugin": plugin, "HUB_VERSION": version("cem-hub")}

    def filled(text: str) -> str:
        return re.sub("|".join(words), lambda found: words[found[0]], text)

    try:
        with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".writing-") as scratch:
            for source, target in _FILES.items():
                path = Path(scratch, "plugin", filled(target))
                path.parent.mkdir(exist_ok=True)
                path.write_text(filled((_TEMPLATE / source).read_text("utf-8")), "utf-8")
            Path(scratch, "plugin").rename(folder)
    except OSError as error:
        raise HubError(f"{folder} cannot be written: {error.strerror}") from error


def _plugin_name(name: str) -> str:
    """It names a module, a table in hub.toml and a transport, so a hyphen becomes an underscore."""
    if len(name) > MAX_NAME_LENGTH or not re.fullmatch("[a-z][a-z0-9]*([_-][a-z0-9]+)*", name):
        raise HubError(
            f"{name[:60]!r} cannot name a plugin: use up to {MAX_NAME_LENGTH} small letters a-z and"
            " digits, from a letter on, with _ or - between words, as in 'acme_meter'"
        )
    return name.replace("-", "_")
