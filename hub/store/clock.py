"""A sanity check of the machine's clock, against the times that the store remembers."""

import time

from hub.model.messages import now
from hub.model.periods import DAY
from hub.store.database import Database
from hub.store.state import State

# 2020-01-01. A machine with no battery wakes in 1970 or 2000.
EARLIEST = 1_577_836_800
MAX_AHEAD = 3653 * DAY
MAX_STEP = 35 * DAY
CATCH_UP_FACTOR = 2


class Clock:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._state = State(database, "core.clock")

    def credible(self) -> range:
        """The instants that the present can be."""
        return range(EARLIEST, self._remembered()[0] + MAX_AHEAD)

    def doubt(self) -> str | None:
        """Why the clock cannot be right, if it cannot."""
        if (present := now()) in self.credible():
            return None
        return f"the clock says {time.gmtime(present).tm_year}, which cannot be right; set it"

    def for_retention(self) -> int:
        """The present, for deciding what to delete. It makes up for a leap only gradually."""
        with self._database.transaction():
            (believed, seen), present = self._remembered(), now()
            if present in self.credible():
                step = present - seen if 0 < present - seen <= MAX_STEP else 0
                believed = min(present, believed + CATCH_UP_FACTOR * step)
                self._state["mark"] = [believed, present]
        return believed

    def _remembered(self) -> tuple[int, int]:
        """What was last believed, and what the clock said then."""
        if mark := self._state.get("mark"):
            return mark[0], mark[1]
        start = self._database.upgraded_at()
        start = start if start >= EARLIEST else max(now(), EARLIEST)
        return start, start
