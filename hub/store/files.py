"""Putting a file in place so that a power cut leaves the old one or the new one."""

import os
import shutil
import time
from contextlib import suppress
from pathlib import Path

from hub.model.periods import DAY


def made_durable(finished: Path, target: Path) -> None:
    """Both are on one file system."""
    sync(finished)
    finished.replace(target)
    sync(target.parent)


def remove_leftovers(folder: Path, pattern: str) -> None:
    """Scratch files and folders of a process that was killed a day ago or more."""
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
