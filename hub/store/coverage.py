"""Which meters have a reading within some time, without unpacking their blocks."""

from collections.abc import Mapping

from hub.model.meters import Status
from hub.store.blocks import DamagedBlock, month_of
from hub.store.database import Database
from hub.store.readings import Readings

_ROWS = "FROM reading WHERE meter = column1 AND time BETWEEN column2 AND column3"
_BLOCKS = (
    "FROM block WHERE meter = column1 AND month BETWEEN column4 AND column5"
    " AND first_time <= column3 AND last_time >= column2"
)


class Coverage:
    """Meters are named by their `number`, and a time range includes both ends."""

    def __init__(self, database: Database, readings: Readings) -> None:
        self._database, self._readings = database, readings

    def read_within(self, ranges: Mapping[int, tuple[int, int]]) -> set[int]:
        """Those of the meters that have a reading in their range which is not void."""
        keys = [(meter, a, b, month_of(a), month_of(b)) for meter, (a, b) in ranges.items()]
        with self._database.snapshot():
            rows = self._database.look_up(
                f"column1, EXISTS (SELECT 1 {_ROWS} AND status < {Status.VOID:d}),"
                f" EXISTS (SELECT 1 {_BLOCKS}),"
                f" EXISTS (SELECT 1 {_BLOCKS} AND (first_time >= column2 OR last_time <= column3))"
                f" AND NOT EXISTS (SELECT 1 {_ROWS} AND status = {Status.VOID:d})",
                keys,
            )
            return {
                meter
                for meter, in_rows, perhaps_sealed, surely_sealed in rows
                if in_rows
                or surely_sealed
                or (perhaps_sealed and self._has_sound(meter, *ranges[meter]))
            }

    def _has_sound(self, meter: int, first: int, last: int) -> bool:
        try:
            return bool(len(self._readings.series(meter, first, last).accepted()))
        except DamagedBlock:
            return False
