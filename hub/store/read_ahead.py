"""Prefetching readings, to save round trips for work that reads many meters' whole histories."""

from collections.abc import Sequence
from contextlib import suppress

from hub.model.periods import END_OF_TIME, FIRST_INSTANT
from hub.model.series import Series
from hub.store.blocks import DamagedBlock
from hub.store.readings import Readings, Stored
from hub.store.staged_readings import StagedReadings

PREFETCH_METERS = 32
# Beyond this, meters are read one by one, so that memory does not grow with the building.
MAX_BYTES = 32 << 20


class ReadAhead(StagedReadings):
    """A prefetching reader, for one snapshot.

    Asked for one of `meters`, it fetches its neighbours too.
    """

    def __init__(self, readings: Readings, meters: Sequence[int]) -> None:
        super().__init__(readings._database, readings._streams)
        size = PREFETCH_METERS
        groups = (meters[start : start + size] for start in range(0, len(meters), size))
        self._unread = {meter: group for group in groups for meter in group}
        self._held: dict[int, Stored] = {}
        self._bytes = 0

    def series(self, meter: int, first: int = FIRST_INSTANT, last: int = END_OF_TIME) -> Series:
        if meter in self._unread and self._bytes < MAX_BYTES:
            self._fetch(self._unread[meter])
        if meter not in self._held:
            return super().series(meter, first, last)
        # A copy, because the caller may change it.
        return Series.joined([self._held[meter].series().between(first, last)])

    def _fetch(self, group: Sequence[int]) -> None:
        for meter in group:
            self._unread.pop(meter, None)
        # Damage stops only the work that needs that very block.
        with suppress(DamagedBlock):
            found = self._stored_all([(meter, FIRST_INSTANT, END_OF_TIME) for meter in group])
            self._held.update(zip(group, found, strict=True))
            self._bytes += sum(sum(map(len, s.blocks)) + 4 * s.rows.times.nbytes for s in found)
