"""The file names in a data folder, and the folders for temporary and replaced files."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from hub.model.errors import HubError, os_cause
from hub.model.text import Text
from hub.store.atomic_files import remove_leftovers

DATABASE = "hub.db"
SIDE_FILES = (f"{DATABASE}-wal", f"{DATABASE}-shm")
JOURNAL = "journal"
SETTINGS = "hub.toml"


@contextmanager
def temp_folder_in(folder: Path) -> Iterator[Path]:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        remove_leftovers(folder, ".cemhub-*")
        with tempfile.TemporaryDirectory(prefix=".cemhub-", dir=folder) as scratch:
            yield Path(scratch)
    except OSError as error:
        name = str(error.filename or folder)
        raise HubError(Text("{name}: {cause}", name=name, cause=os_cause(error))) from error


def new_aside(folder: Path) -> Path:
    return Path(tempfile.mkdtemp(prefix=f"replaced-{datetime.now(UTC):%Y%m%d}-", dir=folder))
