"""Atomic file replacement: a power cut leaves the old file or the new one."""

import os
import shutil
import time
from contextlib import suppress
from pathlib import Path

from hub.model.periods import DAY


def replace_atomically(finished: Path, target: Path) -> None:
    """Sync a finished file and rename it over the target, on the same file system."""
    sync(finished)
    finished.replace(target)
    sync(target.parent)


def remove_leftovers(folder: Path, pattern: str) -> None:
    """Remove the temporary files and folders of a process that was killed a day ago or more."""
    for path in folder.glob(pattern):
        with suppress(OSError):
            if path.lstat().st_mtime < time.time() - DAY:
                (shutil.rmtree if path.is_dir() else os.unlink)(path)


def sync(path: Path) -> None:
    """Wait until a file's bytes, or a folder's names, are on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
