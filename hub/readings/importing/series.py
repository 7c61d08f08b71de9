"""A table's readings onto UTC, checked and stored: many meters at a time, each one's together."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from itertools import islice, pairwise
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from hub.model.changes import Author
from hub.model.field_names import FieldName
from hub.model.meters import Meter
from hub.model.numbers import MILLION, from_millionths, to_millionths
from hub.model.periods import DAY, END_OF_TIME, FIRST_INSTANT, local
from hub.model.series import Ints, Series
from hub.model.text import Fact, Text, Timestamp
from hub.readings.importing.external_sort import Records
from hub.sites.importing.importers import Precedence
from hub.sites.importing.report import Counts
from hub.sites.importing.wall_clock import both_instants, second_pass, wall_text
from hub.sites.row_faults import FaultLog, RowFault, refuse_each
from hub.store.readings import Added, Readings

BATCH_METERS = 128
_TIMEZONE = FieldName("--timezone", "--timezone")
TABLE = "readings"


@dataclass(frozen=True, slots=True)
class Delivery:
    """What holds for all the readings of one table."""

    # It knows a row by its number in `ReadingBatch.lines`.
    log: FaultLog
    zone: ZoneInfo | None
    author: Author
    precedence: Precedence | None
    by_device: bool


class SeriesImport:
    """Stores one table's records. A record names its meter by a position in `placements`."""

    def __init__(
        self,
        readings: Readings,
        placements: Sequence[Sequence[Meter]],
        zone_of: Callable[[str], ZoneInfo],
        delivery: Delivery,
        counts: Counts,
    ) -> None:
        self._readings, self._delivery, self._log = readings, delivery, delivery.log
        self._counts = counts
        self._placements = placements
        self._zone_of = cache(zone_of)

    def add(self, records: Records) -> Iterator[int]:
        """Yields how many of the records it has dealt with, as it goes."""
        if records["local"].any():
            records = self._in_utc(records)
        records = self._each_time_once(self._in_life(self._possible(records)))
        if self._log.refused:
            return
        times, values = records["time"].copy(), records["value"].copy()
        runs = _runs(records)
        while group := list(islice(runs, BATCH_METERS)):
            self._store(group, records, times, values)
            yield group[-1][1].stop
        self._warn_each(records.compress(times > time.time() + DAY), Text("in the future"))

    def _meter(self, position: int) -> Meter:
        return self._placements[position][-1]

    def _in_utc(self, records: Records) -> Records:
        zones: dict[ZoneInfo, list[int]] = {}
        for position, _ in _runs(records):
            zones.setdefault(self._file_zone(position), []).append(position)
        walls, is_local = records["time"].copy(), records["local"] != 0
        early, late = walls.copy(), walls.copy()
        for zone, positions in zones.items():
            if len(rows := np.flatnonzero(is_local & np.isin(records["meter"], positions))):
                early[rows], late[rows] = both_instants(walls[rows], zone)
        records["time"] = early
        sound = early <= late
        skipped = np.flatnonzero(~sound)
        self._refuse_each(
            records["line"][skipped],
            "time",
            lambda at: Text(
                "{time} does not exist in {zone}: the clocks skipped that hour; if the file keeps"
                " another time, name it with {option}",
                option=_TIMEZONE,
                time=wall_text(walls[skipped[at]]),
                zone=str(self._file_zone(records["meter"][skipped[at]])),
            ),
        )
        in_doubt = set(records["meter"][early < late].tolist())
        for position, run in _runs(records) if in_doubt else []:
            if position in in_doubt:
                sound[run] &= self._settle_repeated_hours(records[run], walls[run], late[run])
        return records.compress(sound)

    def _file_zone(self, position: int) -> ZoneInfo:
        return self._delivery.zone or self._zone_of(self._meter(position).place)

    def _settle_repeated_hours(
        self, records: Records, walls: Ints, late: Ints
    ) -> NDArray[np.bool_]:
        """Move one meter's second pass through an hour to `late`. Returns the rows not refused."""
        meter, zone = self._meter(records["meter"][0]), self._file_zone(records["meter"][0])
        sound = np.ones(len(records), np.bool_)
        repeated = np.flatnonzero(records["time"] < late)
        ordinary = walls[records["time"] == late]
        trend = np.sign(np.diff(ordinary)).sum() or np.sign(np.diff(walls)).sum()
        for day in np.unique(walls[repeated] // DAY):
            rows = repeated[walls[repeated] // DAY == day][:: -1 if trend < 0 else 1]
            start = second_pass(walls[rows], records["value"][rows])
            when = {"time": wall_text(walls[rows[0]]), "zone": str(zone)}
            if start is None:
                cause = Text(
                    "{time} came twice in {zone}, and the order of the rows does not tell which is"
                    " meant; add offsets such as +01:00, or name the file's time with {option}",
                    option=_TIMEZONE,
                    **when,
                )
                self._log.add(RowFault(TABLE, int(records["line"][rows[0]]), "time", cause))
                sound[rows] = False
                continue
            if start == len(rows):
                cause = Text(
                    "{time} came twice in {zone}, and meter '{id}' has that hour once, so it is"
                    " taken as the first; if it is not, add offsets such as +01:00, or name the"
                    " file's time with {option}",
                    option=_TIMEZONE,
                    id=meter.id,
                    **when,
                )
                self._warn(records[rows[0]], cause)
            records["time"][rows[start:]] = late[rows[start:]]
        return sound

    def _possible(self, records: Records) -> Records:
        outside = (records["time"] < FIRST_INSTANT) | (records["time"] >= END_OF_TIME)
        cause = Text("the time is not between 1970 and 2199")
        self._refuse_each(records["line"][outside], "time", lambda _: cause)
        for position, rows in _runs(records):
            if (meter := self._meter(position)).kind == "binary":
                self._refuse_other_states(meter, records[rows])
        return records.compress(~outside) if outside.any() else records

    def _refuse_other_states(self, meter: Meter, records: Records) -> None:
        odd = records["line"][~np.isin(records["value"], (0, MILLION))]
        cause = Text("contact '{id}' is 0 or 1", id=meter.id)
        self._refuse_each(odd, "value", lambda _: cause)

    def _in_life(self, records: Records) -> Records:
        """A device's readings from outside a meter's life are another meter's, or nobody's."""
        times, alive = records["time"], np.zeros(len(records), np.bool_)
        for position, rows in _runs(records):
            for placement in self._placements[position]:
                if placement.installed is None and placement.removed is None:
                    alive[rows] = True
                else:
                    alive[rows] |= (times[rows] >= placement.start) & (times[rows] <= placement.end)
        what = Text("from a time when it was not installed")
        if not self._delivery.by_device:
            self._warn_each(records.compress(~alive), what)
            return records
        unclaimed = ~alive & ~np.isin(records["line"], records["line"][alive])
        self._warn_each(
            records.compress(unclaimed), Text("left out, from a time when it was not installed")
        )
        return records.compress(alive)

    def _each_time_once(self, records: Records) -> Records:
        same_meter = np.diff(records["meter"]) == 0
        if not (same_meter & (np.diff(records["time"]) <= 0)).any():
            return records
        records = records.take(np.lexsort((records["time"], records["meter"])))
        again = same_meter & (np.diff(records["time"]) == 0)
        clashes = np.flatnonzero(again & (np.diff(records["value"]) != 0))

        def cause(position: int) -> Text:
            first, second = records[clashes[position]], records[clashes[position] + 1]
            return Text(
                "meter '{id}' has two values at {time}: {value} here and {other} on {where}",
                id=self._meter(first["meter"]).id,
                time=self._when(first),
                value=_value(second),
                other=_value(first),
                where=self._log.cite(int(first["line"]), int(second["line"])),
            )

        self._refuse_each(records["line"][clashes + 1], "value", cause)
        return records.compress(np.concatenate([[True], ~again]))

    def _store(
        self, runs: list[tuple[int, slice]], records: Records, times: Ints, values: Ints
    ) -> None:
        kept, delivered = [], {}
        for position, rows in runs:
            meter = self._meter(position)
            own, own_times, own_values = self._prepared(
                meter, records[rows], times[rows], values[rows]
            )
            kept.append((meter, own))
            delivered[meter.number] = own_times, own_values
        added = self._readings.add_all(delivered, self._delivery.author)
        for meter, own in kept:
            self._count_added(meter, own, added[meter.number])

    def _prepared(
        self, meter: Meter, records: Records, times: Ints, values: Ints
    ) -> tuple[Records, Ints, Ints]:
        """Leave out what is outdated, and set the readings that come with a status."""
        if precedence := self._delivery.precedence:
            outdated = self._outdated(meter, times, values, precedence)
            self._counts.unchanged += int(outdated.sum())
            self._warn_each(
                records[outdated],
                Text("left out, because what is stored is newer"),
                Text("; to overrule that, use `cemhub import`"),
            )
            records, times, values = records[~outdated], times[~outdated], values[~outdated]
        marked = Series(times, values, records["status"].astype(np.int64))[records["status"] != 0]
        new, restated = self._readings.restore(meter.number, marked, self._delivery.author)
        self._counts.new += new
        self._counts.updated += restated
        # They are stored now, so `add_all` will count them once more, as unchanged.
        self._counts.unchanged -= new + restated
        return records, times, values

    def _count_added(self, meter: Meter, records: Records, added: Added) -> None:
        self._counts.new += added.new
        self._counts.unchanged += added.unchanged
        if replaced := len(added.replaced):
            self._counts.updated += replaced
            old = added.replaced.reading(0)
            row = records[np.searchsorted(records["time"], old.time)]
            self._warn(
                row,
                Text(
                    "{readings} of meter '{id}' corrected, starting at {time} from {old} to {new};"
                    " the originals are kept",
                    readings=_count(replaced),
                    id=meter.id,
                    time=self._when(row),
                    old=old.value,
                    new=_value(row),
                ),
            )

    def _outdated(
        self, meter: Meter, times: Ints, values: Ints, precedence: Precedence
    ) -> NDArray[np.bool_]:
        """Which readings would replace a stored value that is newer than their file."""
        stored = self._readings.series_around(meter.number, Series(times, values, 0 * times))
        _, here, there = np.intersect1d(times, stored.times, True, return_indices=True)
        differs = np.zeros(len(times), np.bool_)
        differs[here] = values[here] != stored.values[there]
        if precedence.superseded or not differs.any():
            return differs
        history = self._readings.corrections(meter.number)
        replaced = {(row.old.time, to_millionths(row.old.value)) for row in history if row.old}
        # The sender's own corrections date from when they were taken, not when they were written.
        newer = {
            row.new.time
            for row in history
            if row.made_at > precedence.written and row.author.name != self._delivery.author.name
        }
        pairs = zip(times[differs].tolist(), values[differs].tolist(), strict=True)
        differs[differs] = [pair in replaced or pair[0] in newer for pair in pairs]
        return differs

    def _warn_each(self, records: Records, what: Text, remedy: Fact = "") -> None:
        for position, rows in _runs(records):
            first = records[rows][records["time"][rows].argmin()]
            self._warn(
                first,
                Text(
                    "meter '{id}' has {readings} {what}, starting at {time}{remedy}",
                    id=self._meter(position).id,
                    readings=_count(rows.stop - rows.start),
                    what=what,
                    time=self._when(first),
                    remedy=remedy,
                ),
            )

    def _warn(self, row: Records, cause: Text) -> None:
        self._log.add(RowFault(TABLE, int(row["line"]), None, cause, warning=True))

    def _refuse_each(self, rows: Ints, field: str, cause: Callable[[int], Text]) -> None:
        refuse_each(self._log, TABLE, rows, field, cause)

    def _when(self, row: Records) -> Timestamp:
        zone = self._zone_of(self._meter(int(row["meter"])).place)
        return Timestamp.of(local(int(row["time"]), zone))


def _runs(records: Records) -> Iterator[tuple[int, slice]]:
    """Each meter, and where its records are."""
    if not len(records):
        return
    meters = records["meter"]
    starts = [0, *(np.flatnonzero(meters[1:] != meters[:-1]) + 1).tolist()]
    ends = pairwise([*starts, len(records)])
    for position, (low, high) in zip(meters[starts].tolist(), ends, strict=True):
        yield position, slice(low, high)


def _value(row: Records) -> Decimal:
    return from_millionths(int(row["value"]))


def _count(readings: int) -> Text:
    return Text("1 reading") if readings == 1 else Text("{count:,} readings", count=readings)
