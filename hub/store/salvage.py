"""Reading a meter's sound months around its damaged ones."""

from collections.abc import Mapping, Sequence

from hub.model.series import Series
from hub.store.readings import Readings, Stored
from hub.store.staged_readings import StagedReadings


class SalvagedReadings(StagedReadings):
    """A reader that takes some meters' readings from memory, and all others from the store."""

    def __init__(self, readings: Readings, salvaged: Mapping[int, Series]) -> None:
        super().__init__(readings._database, readings._streams)
        self._salvaged = salvaged

    def has_pending(self) -> bool:
        return True

    def _stored(self, meter: int, first: int, last: int) -> Stored:
        if meter not in self._salvaged:
            return super()._stored(meter, first, last)
        # A copy, because the caller may change it.
        return Stored((), Series.joined([self._salvaged[meter].between(first, last)]))

    def _stored_all(self, ranges: Sequence[tuple[int, int, int]]) -> list[Stored]:
        sound = iter(super()._stored_all([one for one in ranges if one[0] not in self._salvaged]))
        return [self._stored(*one) if one[0] in self._salvaged else next(sound) for one in ranges]
