"""The record of delivery: when each occupant was told of the portal, or of a month's use."""

from collections.abc import Collection
from typing import Literal, NamedTuple

from hub.model.messages import now
from hub.store.database import Database

# The topic of an invitation. That of the monthly information is its month, as YYYY-MM.
PORTAL = "portal"
# "portal" is for an invitation that was accepted.
Channel = Literal["email", "paper", "portal"]


class Notice(NamedTuple):
    occupant: str
    topic: str
    channel: Channel
    time: int


class OccupantNotices:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, customer: int, occupants: Collection[str], topic: str, channel: Channel) -> None:
        self._database.execute_many(
            "INSERT INTO occupant_notice (customer, occupant, topic, channel, time)"
            " VALUES (?, ?, ?, ?, ?)",
            [(customer, occupant, topic, channel, now()) for occupant in occupants],
        )

    def of(self, customer: int, occupants: Collection[str], topic: str) -> dict[str, list[Notice]]:
        """Each occupant's notices of one topic, oldest first."""
        rows = self._database.look_up(
            ", ".join(Notice._fields),
            [(customer, occupant, topic) for occupant in occupants],
            "occupant_notice",
            "customer = column1 AND occupant = column2 AND topic = column3",
        )
        found: dict[str, list[Notice]] = {}
        for notice in sorted(map(Notice._make, rows), key=lambda one: (one.time, one.channel)):
            found.setdefault(notice.occupant, []).append(notice)
        return found

    def counts(
        self, customer: int, months: Collection[tuple[str, str]]
    ) -> dict[tuple[str, str, str], int]:
        """For pairs of a building and a month: how many occupants were told, by each channel."""
        rows = self._database.look_up(
            "in_building, topic, channel, occupant.id",
            [(customer, *pair) for pair in months],
            "occupant CROSS JOIN occupant_notice AS notice",
            "occupant.customer = column1 AND in_building = column2 AND notice.customer = column1"
            " AND notice.occupant = occupant.id AND topic = column3",
        )
        found: dict[tuple[str, str, str], int] = {}
        for building, month, channel, _ in set(rows):
            found[building, month, channel] = found.get((building, month, channel), 0) + 1
        return found
