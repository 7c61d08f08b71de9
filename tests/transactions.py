"""Watching a hub's write transactions: their size, and the moments between them."""

from contextlib import contextmanager
from unittest.mock import patch


class Killed(BaseException):
    """From then on the hub can write nothing, as if its process had died."""


@contextmanager
def after_each_commit(hub, act=lambda: None, kill_at=None):
    """Yields the list of the commits so far, each as the rows that it read and wrote."""
    database, commits, rows = hub.store._database, [], 0
    transaction = database.transaction

    def counting(name, size):
        method = getattr(database, name)

        def counted(*arguments):
            nonlocal rows
            result = method(*arguments)
            rows += 1 + max(size(result, arguments), 0)
            return result

        return patch.object(database, name, counted)

    @contextmanager
    def watched():
        nonlocal rows
        if is_outermost := not database.is_writing():
            rows = 0
        with transaction():
            yield
        if is_outermost:
            commits.append(rows)
            act()
            if len(commits) == kill_at:
                database.abandon()
                raise Killed

    with (
        patch.object(database, "transaction", watched),
        patch.object(hub.store, "transaction", watched),
        counting("rows", lambda found, _: len(found)),
        counting("execute", lambda changed, _: changed),
        counting("execute_many", lambda changed, _: changed),
        counting("load", lambda _, arguments: len(arguments[2])),
    ):
        yield commits
