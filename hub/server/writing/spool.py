"""The spool: a queue on disk, where messages wait for the store. A hub locks its own files."""

import errno
import fcntl
import logging
import os
import secrets
import shutil
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from io import FileIO
from itertools import islice
from pathlib import Path

from hub.server.writing.spool_records import Gap, NewerFormat, decoded, encoded
from hub.store.atomic_files import sync

# Room comes back a file at a time.
FILES_WHEN_FULL = 16
# The database needs room to take the messages before their file can go.
MIN_FREE_BYTES = 32 << 20
READ_SIZE = 4 << 20
_NAMES = f"{'[0-9]' * 8}-*.spool"

log = logging.getLogger(__name__)


@dataclass(slots=True)
class SpoolFile:
    path: Path
    handle: FileIO
    size: int = 0
    messages: int = 0
    # How many of its records the store is known to have passed.
    passed: int = 0


class Spool:
    """The spool's files.

    One thread at a time may call it, and any may look at it. It raises OSError.
    """

    def __init__(self, folder: Path, max_bytes: int) -> None:
        self.folder = folder
        # Oldest first.
        self.files: list[SpoolFile] = []
        self._max_bytes = max_bytes
        # The file that is being written. It holds either messages or this one gap.
        self._newest: SpoolFile | None = None
        self._gap: Gap | None = None
        self._left_alone: set[Path] = set()

    def waiting(self) -> int:
        return sum(max(file.messages - file.passed, 0) for file in self.files)

    def room(self) -> int:
        return self._max_bytes - sum(file.size for file in self.files)

    def append(self, batches: Iterable[list[bytes]], *, last_chance: bool = False) -> int:
        """Add batches of records until it is full. Returns how many batches are now on disk."""
        if not last_chance:
            self._check_disk_space()
        room, taken, records = self.room(), 0, []
        for batch in batches:
            if room <= 0 and not last_chance:
                break
            room, taken = room - sum(map(len, batch)), taken + 1
            records += batch
        if records:
            file = self._newest
            if not file or self._gap or file.size >= self._max_bytes / FILES_WHEN_FULL:
                file = self._begin_file()
            self._write(file, file.size, b"".join(records))
            file.messages += len(records)
        return taken

    def append_apart(self, batches: Iterable[list[bytes]]) -> SpoolFile:
        """Add batches of records as a file that holds nothing else."""
        self._check_disk_space()
        records = [record for batch in batches for record in batch]
        file, self._newest = self._begin_file(), None
        self._write(file, 0, b"".join(records))
        file.messages = len(records)
        return file

    def _check_disk_space(self) -> None:
        if shutil.disk_usage(self.folder.parent).free < MIN_FREE_BYTES:
            raise OSError(errno.ENOSPC, "the disk is nearly full")

    def note_gap(self, gap: Gap) -> bool:
        """Remember what was dropped, also across a crash. Returns whether it begins a gap."""
        if earlier := self._gap:
            gap = Gap(earlier.messages + gap.messages, earlier.first, gap.last)
        file = self._newest if self._newest and earlier else self._begin_file()
        self._write(file, 0, encoded(gap))
        self._gap = gap
        return earlier is None

    def read(self, file: SpoolFile, start: int, most: int) -> list[bytes]:
        """The lines from a position on. If there are none, the file is emptied for good."""
        if file is self._newest and (self._gap or start >= file.size):
            self._newest = self._gap = None
        if start >= file.size:
            # The position may be forgotten only once nothing could be read again.
            _empty(file)
            return []
        lines, end = [], start
        with open(file.handle.fileno(), "rb", closefd=False) as reader:
            reader.seek(start)
            for line in islice(reader, most):
                lines.append(line)
                if (end := end + len(line)) >= min(file.size, start + READ_SIZE):
                    break
        if not lines:
            raise OSError(errno.EIO, "another program has cut it short")
        return lines

    def remove(self, file: SpoolFile) -> None:
        file.path.unlink(missing_ok=True)
        self._release(file)

    def discard(self, file: SpoolFile) -> None:
        """Delete a file unread, so that it does not come back after a power cut."""
        _empty(file)
        self.remove(file)

    def put_off(self, file: SpoolFile, cause: object) -> None:
        """Let go of a file that cannot be read. `take_over` tries it again."""
        self._log_once(file.path, cause)
        self._release(file)

    def take_over(self) -> None:
        """Adopt the files that no living hub holds."""
        for path in sorted(set(self.folder.glob(_NAMES)) - {file.path for file in self.files}):
            try:
                if file := _adopted(path):
                    self.files = sorted([*self.files, file], key=lambda file: file.path)
                    log.info("taking over %s", path)
            except (OSError, NewerFormat) as error:
                self._log_once(path, error)

    def close(self) -> None:
        for file in self.files:
            self._release(file)

    def _release(self, file: SpoolFile) -> None:
        if file is self._newest:
            self._newest = self._gap = None
        self.files = [other for other in self.files if other is not file]
        file.handle.close()

    def _log_once(self, path: Path, cause: object) -> None:
        if path not in self._left_alone:
            self._left_alone.add(path)
            log.error("%s is left as it is: %s", path, cause)

    def _begin_file(self) -> SpoolFile:
        self.folder.mkdir(mode=0o700, exist_ok=True)
        # Numbered, not dated, as the clock may be wrong.
        number = max((int(path.name[:8]) for path in self.folder.glob(_NAMES)), default=0) + 1
        path = self.folder / f"{number:08}-{secrets.token_hex(12)}.spool"
        with ExitStack() as unless_kept:
            handle = FileIO(path, "x+", opener=partial(os.open, mode=0o600))
            unless_kept.enter_context(handle)
            if not _try_lock(handle):
                # Another hub took the empty file for an abandoned one.
                return self._begin_file()
            sync(self.folder)
            sync(self.folder.parent)
            unless_kept.pop_all()
        self._newest, self._gap = SpoolFile(path, handle), None
        self.files = [*self.files, self._newest]
        return self._newest

    def _write(self, file: SpoolFile, start: int, data: bytes) -> None:
        descriptor, written = file.handle.fileno(), 0
        try:
            while written < len(data):
                written += os.pwrite(descriptor, data[written:], start + written)
            os.fsync(descriptor)
        except OSError:
            # The caller still has these messages, so no part of them may stay.
            with suppress(OSError):
                file.handle.truncate(file.size)
                if not file.size:
                    self.remove(file)
            raise
        file.size = start + written


def _empty(file: SpoolFile) -> None:
    file.handle.truncate(0)
    os.fsync(file.handle.fileno())
    file.size = file.messages = 0


def _adopted(path: Path) -> SpoolFile | None:
    with ExitStack() as unless_kept, suppress(FileNotFoundError):
        handle = unless_kept.enter_context(FileIO(path, "r+"))
        if _try_lock(handle):
            file = SpoolFile(path, handle, os.fstat(handle.fileno()).st_size, _count(handle))
            unless_kept.pop_all()
            return file
    return None


def _count(handle: FileIO) -> int:
    """How many messages a file holds."""
    with open(handle.fileno(), "rb", closefd=False) as reader:
        try:
            if isinstance(decoded(reader.readline()), Gap):
                return 0
        except NewerFormat:
            raise
        except ValueError:
            # Damage is named when its turn comes.
            pass
        reader.seek(0)
        return sum(part.count(b"\n") for part in iter(partial(reader.read, READ_SIZE), b""))


def _try_lock(handle: FileIO) -> bool:
    """Try to lock a file. The system lets go of the lock when the process ends, however it ends."""
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    # Its last holder may have finished and deleted it meanwhile.
    return os.fstat(handle.fileno()).st_nlink > 0
