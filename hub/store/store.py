"""One open database, with its parts."""

from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from hub.store.database import Database
from hub.store.readings import Readings
from hub.store.sites import Sites

# Few enough that other writers wait only a moment, enough that commits cost little.
METERS_SEALED_TOGETHER = 50


@dataclass(frozen=True, slots=True)
class Compaction:
    sealed: int
    bytes_before: int
    bytes_after: int


class Store:
    """One thread at a time may use it. Any number of processes may open the same file."""

    def __init__(self, path: Path) -> None:
        self._database = Database(path)
        self.transaction = self._database.transaction
        self.snapshot = self._database.snapshot
        self.close = self._database.close
        self.sites = Sites(self._database)
        self.readings = Readings(self._database)

    def compact(self) -> Compaction:
        """Seal all fresh readings, and give the space back."""
        before, sealed = self._database.size(), 0
        meters = iter(self.readings.unsealed_meters())
        while group := list(islice(meters, METERS_SEALED_TOGETHER)):
            with self.transaction():
                sealed += sum(map(self.readings.seal, group))
        self._database.release_space()
        return Compaction(sealed, before, self._database.size())

    def damage(self) -> list[str]:
        """Verify the file and every block."""
        with self.snapshot():
            return [*self._database.damage(), *self.readings.damage()]
