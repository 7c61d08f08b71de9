"""Putting a file in place so that a power cut leaves the old one or the new one."""

import os
from pathlib import Path


def made_durable(finished: Path, target: Path) -> None:
    """Both are on one file system."""
    _sync(finished)
    finished.replace(target)
    _sync(target.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
