from contextlib import closing, contextmanager

import pytest

from hub import HttpError, Hub
from hub.app.config import HttpSettings
from hub.model.accounts import User
from hub.web.connections import Connections
from hub.web.rate_limits import Limits
from hub.web.shared_rate_limits import SharedLimits
from tests.command_line import CommandLine

pytestmark = pytest.mark.once

# Ten points, and one more every 100 seconds.
SETTINGS = HttpSettings(rate=0.01, burst_seconds=1000)


class Side:
    """One hub's limits, asked as its gate asks them."""

    def __init__(self, shared):
        self.limits, self.shared = Limits(SETTINGS), shared

    @property
    def caller(self):
        return self.limits.caller(User("app", "operator"), "")

    async def admits(self, calls):
        admitted = 0
        for _ in range(calls):
            try:
                self.caller.admit(1)
                await self.shared.admit(self.caller, 1)
            except HttpError as refusal:
                assert refusal.status == 429
            else:
                admitted += 1
        return admitted


@contextmanager
def away(postgres, address):
    name = address.rpartition("/")[2]
    postgres.sql(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
    postgres.sql(
        f"SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity WHERE datname = '{name}'"
    )
    yield
    postgres.sql(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")


async def test_while_the_database_is_away_each_hub_limits_by_its_own_view(
    tmp_path, steady_postgres
):
    address = steady_postgres.new_database()
    with Hub(CommandLine(tmp_path, address).data) as hub, closing(Connections(hub)) as connections:
        first, second = (Side(SharedLimits(connections)) for _ in "ab")
        assert (await first.admits(4), await second.admits(3)) == (4, 3)
        with away(steady_postgres, address):
            assert await second.admits(5) == 3
            first.caller.charge(2)
            await first.shared.settle(first.limits.debtors())
            assert await first.admits(1) == 1
        # What was spent meanwhile is forgiven, but not what was spent before.
        assert await Side(SharedLimits(connections)).admits(5) == 3
        assert await first.admits(1) == 0
