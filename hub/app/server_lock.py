"""The file lock that keeps a second server off a data folder."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hub.model.errors import HubError
from hub.model.text import Text


@contextmanager
def hold_server_lock(folder: Path) -> Iterator[None]:
    """Hold the data folder's server lock.

    The system lets go of the lock when the process ends, however it ends.
    """
    (path := folder / "serve.lock").touch(mode=0o600)
    with path.open() as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise HubError(
                Text("a `cemhub serve` is already running on {folder}", folder=str(folder))
            ) from None
        yield
