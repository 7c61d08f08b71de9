"""Reading and changing `database` in a hub.toml, and nothing else in it."""

import json
import os
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from hub.app.config import Config
from hub.model.errors import HubError, InputError, os_cause
from hub.model.settings import Document
from hub.model.text import Text
from hub.store.atomic_files import replace_atomically

_LINE = re.compile(r"""^[ \t]*(["']?)database\1[ \t]*=""", re.MULTILINE)


def written_in(path: Path) -> str | None:
    """As it stands there, which may be "${NAME}". Faults elsewhere in the file do not matter."""
    if not path.exists():
        return None
    try:
        written = Document.read(path).data.get("database")
    except InputError:
        if _LINE.search(path.read_text(errors="replace")):
            raise
        return None
    return None if written is None else str(written)


def address_in(path: Path) -> str | None:
    if (written := written_in(path)) is None:
        return None
    config = Config.of(replace(Document.read(path), data={"database": written}))
    return config.settings.database.get_secret_value() if config.settings.database else None


def write_in(path: Path, written: str | None) -> None:
    """The line that it replaces stays as a comment."""
    if written_in(path) == written:
        return
    old = Document.read(path) if path.exists() else Document.parse(str(path), "")
    wanted = {key: value for key, value in old.data.items() if key != "database"}
    text = _LINE.sub(r"# \g<0>", old.text, count=1) if "database" in old.data else old.text
    if written is not None:
        wanted["database"] = written
        text = f"database = {json.dumps(written, ensure_ascii=False)}\n{text}"
    with suppress(InputError):
        if Document.parse(old.name, text).data == wanted:
            _rewrite(path.resolve(), text)
            return
    raise HubError(Text("{path}: write `database` on a single line", path=str(path)))


def _rewrite(path: Path, text: str) -> None:
    """For its owner alone, as it may now hold a password."""
    scratch = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        scratch.touch(mode=0o600)
        scratch.write_text(text, encoding="utf-8")
        if path.exists():
            os.chown(scratch, path.stat().st_uid, -1)
        replace_atomically(scratch, path)
    except OSError as error:
        raise HubError(
            Text("{path} cannot be written: {cause}", path=str(path), cause=os_cause(error))
        ) from error
    finally:
        with suppress(OSError):
            scratch.unlink()
