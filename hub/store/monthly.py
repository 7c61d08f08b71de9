"""Which buildings have the monthly information, and when each month was published."""

from collections.abc import Collection

from hub.model.messages import now
from hub.store.database import Database


class MonthlyPublications:
    """A month is written YYYY-MM."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def schedule(self, customer: int) -> dict[str, str]:
        """The first month of each building for which it is started."""
        sql = "SELECT building, first_month FROM monthly_schedule WHERE customer = ? ORDER BY 1"
        return dict(self._database.rows(sql, [customer]))

    def start(self, customer: int, building: str, month: str) -> None:
        self._database.execute(
            "INSERT INTO monthly_schedule (customer, building, first_month) VALUES (?, ?, ?)"
            " ON CONFLICT (customer, building) DO NOTHING",
            [customer, building, month],
        )

    def stop(self, customer: int, building: str) -> None:
        sql = "DELETE FROM monthly_schedule WHERE customer = ? AND building = ?"
        self._database.execute(sql, [customer, building])

    def published(self, customer: int, buildings: Collection[str]) -> dict[str, dict[str, int]]:
        """For each building, when each month was published. The latest month is first."""
        found: dict[str, dict[str, int]] = {building: {} for building in buildings}
        rows = self._database.look_up(
            "building, month, time",
            [(customer, building) for building in buildings],
            "monthly_publication",
            "customer = column1 AND building = column2",
        )
        for building, month, time in sorted(rows, reverse=True):
            found[building][month] = time
        return found

    def publish(self, customer: int, building: str, month: str) -> None:
        """A month keeps the time of its first publication."""
        self._database.execute(
            "INSERT INTO monthly_publication (customer, building, month, time) VALUES (?, ?, ?, ?)"
            " ON CONFLICT (customer, building, month) DO NOTHING",
            [customer, building, month, now()],
        )
