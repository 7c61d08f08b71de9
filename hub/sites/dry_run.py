"""A change that can be tried first."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from hub.store.store import Store


class _DryRun(Exception):
    """Rolls the transaction back."""


@contextmanager
def all_or_nothing(store: Store, dry_run: bool) -> Iterator[None]:
    """A transaction. A dry run does all the same work and takes it back, so it cannot differ."""
    with suppress(_DryRun), store.transaction():
        yield
        if dry_run:
            raise _DryRun
