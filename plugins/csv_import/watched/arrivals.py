"""The files of a watched folder: when they are complete, and where they go."""

import fcntl
import os
import re
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from hub import HubError

from ..sheets.workbooks import is_workbook

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")
NOTE = ".note.txt"
# A stalled upload most likely stops within a line, and half a number is still a number.
MID_LINE_WAIT_FACTOR = 6

_TEMPORARY = re.compile(
    r"^[.~]|\.(?:part|partial|filepart|tmp|temp|crdownload|swp|lock)(?:\.|$)|~$", re.I
)
_MAX_STEM_LENGTH = 200


@dataclass(frozen=True, slots=True)
class Version:
    """A file's version.

    It changes when the file is written to or replaced, but not when it is moved.
    """

    modified: int
    size: int
    inode: int

    @classmethod
    def of(cls, path: Path) -> "Version | None":
        """A file's version, or None if it is gone or is not an ordinary file."""
        with suppress(FileNotFoundError):
            if stat.S_ISREG((found := path.lstat()).st_mode):
                return cls(found.st_mtime_ns, found.st_size, found.st_ino)
        return None


class Arrivals:
    """The files of a watched folder.

    A file is moved to `importing` before it is read, so its name is free for the next one.
    """

    def __init__(self, folder: Path, settle_seconds: float) -> None:
        self._folder, self._settle_seconds = folder, settle_seconds
        self._importing = folder / "importing"
        # Each file's version, and since when it has had it.
        self._seen: dict[Path, tuple[Version, float]] = {}
        self.passed_over: set[str] = set()

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Lock the folder against other watchers."""
        for folder in (self._folder, self._importing):
            folder.mkdir(exist_ok=True)
        with (self._importing / ".lock").open("a") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise HubError(f"{self._folder} is watched already") from None
            yield

    def complete(self) -> list[tuple[Path, Version]]:
        """The files that are ready, oldest first. One that was begun comes before all others."""
        now = time.monotonic()
        begun, waiting = self._files(self._importing), self._files(self._folder)
        seen, self._seen = self._seen, {}
        for path, version in begun + waiting:
            same = path in seen and seen[path][0] == version
            self._seen[path] = seen[path] if same else (version, now)
        return [file for file in begun or waiting if self._settled(file[0], now)]

    def _files(self, folder: Path) -> list[tuple[Path, Version]]:
        named = [path for path in folder.iterdir() if not _TEMPORARY.search(path.name)]
        files = {path: version for path in named if (version := Version.of(path))}
        others = {path.name for path in files if path.suffix.lower() not in SUFFIXES}
        if folder == self._folder:
            self.passed_over = others
        tables = [f for f in files.items() if f[0].name not in others and not _is_note(f[0])]
        return sorted(tables, key=lambda file: (file[1].modified, file[0]))

    def _settled(self, path: Path, now: float) -> bool:
        periods = (now - self._seen[path][1]) / self._settle_seconds
        return periods >= MID_LINE_WAIT_FACTOR or (periods >= 1 and _ends_well(path))

    def claim(self, path: Path, version: Version) -> Path | None:
        """Move a file to `importing`.

        None if it has changed meanwhile, or another file is still being imported.
        """
        claimed = self._importing / path.name
        if Version.of(path) != version or (path != claimed and self._files(self._importing)):
            return None
        if path != claimed:
            path.rename(claimed)
            self._seen[claimed] = self._seen.pop(path)
        return claimed

    def move_to(self, path: Path, version: Version, folder_name: str, note: str) -> Path:
        """Move a file to a subfolder, with its note.

        The note comes first, so that no crash leaves a bad file without its reason.
        """
        folder = self._folder / folder_name
        folder.mkdir(exist_ok=True)
        target = next(found for found in _names(folder, path, version) if not found.exists())
        beside = target.with_name(target.name + NOTE)
        beside.unlink(missing_ok=True)
        if note:
            beside.write_text(note, encoding="utf-8", errors="replace")
        self._seen.pop(path, None)
        return path.rename(target)


def _is_note(path: Path) -> bool:
    return path.name.endswith(NOTE)


def _ends_well(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - 1024, 0))
        end = file.read()
        if is_workbook(path):
            return b"PK\x05\x06" in end
        return end.removesuffix(b"\0").endswith((b"\n", b"\r"))
    return False


def _names(folder: Path, path: Path, version: Version) -> Iterator[Path]:
    stem = os.fsdecode(os.fsencode(path.stem)[:_MAX_STEM_LENGTH])
    yield folder / f"{stem}{path.suffix}"
    stamp = time.strftime("%Y%m%d-%H%M%S", time.localtime(version.modified // 10**9))
    yield folder / f"{stem}.{stamp}{path.suffix}"
    yield from (folder / f"{stem}.{stamp}-{number}{path.suffix}" for number in count(2))
