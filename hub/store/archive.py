"""The journal's archive of compressed days: in a folder, or in a database that hubs share."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from hub.model.errors import HubError, os_cause
from hub.model.text import Text
from hub.store.atomic_files import remove_leftovers, replace_atomically
from hub.store.database import Database


def archive_files(folder: Path) -> list[Path]:
    return sorted(folder.glob("[12]???-??-??.*.*.jsonl.gz"))


class Archive:
    """The archived files.

    It reads from both places, so that nothing is lost when the store moves.
    """

    def __init__(self, database: Database, folder: Path) -> None:
        self._database = database
        self._folder = folder

    def names(self) -> list[str]:
        files = {path.name for path in archive_files(self._folder)}
        return sorted(files | {name for (name,) in self._database.rows("SELECT name FROM archive")})

    def place(self, name: str) -> str:
        """A file's location, for an error message."""
        in_table = self._database.value("SELECT 1 FROM archive WHERE name = ?", [name])
        return f"{self._database.name}: archive {name}" if in_table else str(self._folder / name)

    def read(self, name: str) -> bytes:
        content: bytes = self._database.value("SELECT content FROM archive WHERE name = ?", [name])
        return (self._folder / name).read_bytes() if content is None else content

    @contextmanager
    def prepared(self, name: str, content: bytes) -> Iterator[Callable[[], object]]:
        """Prepare to add a file. Yields the quick last step, to be taken within a transaction."""
        if self._database.is_shared:
            sql = "INSERT INTO archive (name, content) VALUES (?, ?)"
            yield partial(self._database.execute, sql, (name, content))
            return
        scratch = self._folder / f".{name}.{os.getpid()}"
        try:
            self._folder.mkdir(mode=0o700, exist_ok=True)
            scratch.touch(mode=0o600)
            scratch.write_bytes(content)
            yield partial(replace_atomically, scratch, self._folder / name)
        except OSError as error:
            raise HubError(
                Text(
                    "{path} cannot be written: {cause}",
                    path=str(self._folder / name),
                    cause=os_cause(error),
                )
            ) from error
        finally:
            scratch.unlink(missing_ok=True)

    def remove(self, name: str) -> None:
        self._database.execute("DELETE FROM archive WHERE name = ?", [name])
        (self._folder / name).unlink(missing_ok=True)

    def remove_leftovers(self) -> None:
        remove_leftovers(self._folder, ".*.jsonl.gz.*")
