"""Readings from a file or an API: to their meters, into their units, and sorted for storing."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from tempfile import TemporaryFile

import numpy as np

from hub.model.meters import Meter
from hub.model.numbers import MAX_MILLIONTHS, MILLION
from hub.model.series import Ints
from hub.model.suggestions import suggestion
from hub.model.text import Text, worded
from hub.model.units import conversion, parse_unit
from hub.readings.importing.external_sort import RECORD, Records, Spool
from hub.readings.importing.series import TABLE, Delivery, SeriesImport
from hub.sites.importing.importers import ReadingBatch
from hub.sites.importing.report import Counts
from hub.sites.row_faults import FaultLog, refuse_each
from hub.store.readings import Readings
from hub.store.site_meters import SiteMeters

# The share of the progress bar that reading a file gets; storing gets the rest.
_READING_SHARE = 0.7


class ReadingsImport:
    """The readings' part of one import.

    A meter with no placements had its own row refused, so its readings are not blamed.
    """

    def __init__(
        self,
        readings: Readings,
        meters: SiteMeters,
        numbers: Callable[[Collection[str]], Mapping[str, int]] = lambda meter_ids: {},
    ) -> None:
        """`numbers` gives the number by which `readings` knows a meter, if that is not its own."""
        self.counts = Counts()
        self._readings, self._meters, self._numbers = readings, meters, numbers
        # Of the meters that have been named so far. A record has a position in this list.
        self._placements: list[Sequence[Meter]] = []
        self._positions: dict[str, int] = {}
        self._suggest = lru_cache(lambda meter_id: suggestion(meter_id, meters.ids_like(meter_id)))

    def add(
        self,
        batches: Callable[[Mapping[str, Sequence[Meter]]], Iterable[ReadingBatch]],
        delivery: Delivery,
        progress: Callable[[float], None] = lambda done: None,
        *,
        site_is_sound: bool = True,
    ) -> None:
        """With a faulty site the rows are only checked, as far as they can be."""
        with TemporaryFile() as scratch:
            spool = Spool(scratch)
            for batch in batches(self._meters):
                spool.add(self._records(batch, delivery.log))
                progress(batch.done * _READING_SHARE)
            if site_is_sound:
                self._store_all(spool, delivery, progress)

    def _store_all(
        self, spool: Spool, delivery: Delivery, progress: Callable[[float], None]
    ) -> None:
        series = SeriesImport(
            self._readings, self._placements, self._meters.zone, delivery, self.counts
        )
        for records, before, total in spool.by_meter():
            for stored in series.add(records):
                progress(_READING_SHARE + (before + stored) / total * (1 - _READING_SHARE))

    def _records(self, batch: ReadingBatch, log: FaultLog) -> Records:
        positions, factors = self._targets(batch, log)
        records = np.empty(len(batch.lines), RECORD)
        records["time"], records["local"], records["line"] = batch.times, batch.local, batch.lines
        records["meter"] = positions[batch.which]
        records["value"] = _millionths(batch, factors)
        records["status"] = 0 if batch.statuses is None else batch.statuses
        known = records["meter"] >= 0
        huge = known & (np.abs(records["value"]) >= MAX_MILLIONTHS)
        cause = Text("the value is too large: a reading has at most 12 digits before the point")
        refuse_each(log, TABLE, batch.lines[huge], "value", lambda _: cause)
        return records.compress(known & ~huge)

    def _add_meters(self, meter_ids: Collection[str]) -> None:
        found = {key: rows for key in sorted(meter_ids) if (rows := self._meters.get(key))}
        numbers = self._numbers(found)
        for meter_id, rows in found.items():
            if (number := numbers.get(meter_id, rows[-1].number)) != rows[-1].number:
                rows = [replace(row, number=number) for row in rows]
            self._positions[meter_id] = len(self._placements)
            self._placements.append(rows)

    def _targets(
        self, batch: ReadingBatch, log: FaultLog
    ) -> tuple[Ints, dict[Fraction, list[int]]]:
        """Each series' meter, or -1, and the series that need converting, by their factor."""
        self._add_meters({id_ for id_, _ in batch.series if id_ not in self._positions})
        positions = np.array([self._positions.get(id_, -1) for id_, _ in batch.series], np.int64)
        factors: dict[Fraction, list[int]] = {}
        causes: dict[int, Text | None] = {}
        for series, (meter_id, unit) in enumerate(batch.series):
            if meter_id not in self._positions:
                if meter_id not in self._meters:
                    causes[series] = None
            elif unit and unit != (own := self._placements[positions[series]][-1].unit):
                try:
                    factors.setdefault(_factor(unit, own), []).append(series)
                except ValueError as error:
                    causes[series] = Text(
                        "meter '{id}' is kept in '{unit}': {reason}",
                        id=meter_id,
                        unit=own,
                        reason=worded(error),
                    )
                    positions[series] = -1
        bad = np.flatnonzero(np.isin(batch.which, list(causes)))

        def cause(position: int) -> Text:
            series = int(batch.which[bad[position]])
            meter_id = batch.series[series][0]
            return causes[series] or Text(
                "there is no meter '{id}'{hint}", id=meter_id, hint=self._suggest(meter_id)
            )

        refuse_each(log, TABLE, batch.lines[bad], "meter", cause)
        return positions, factors


@lru_cache
def _factor(written: str, unit: str) -> Fraction:
    return conversion(parse_unit(written), unit)


def _millionths(batch: ReadingBatch, factors: dict[Fraction, list[int]]) -> Ints:
    """Values in their meters' units. One that is too large comes out as MAX_MILLIONTHS."""
    kinds = np.zeros(len(batch.series), np.int64)
    for kind, series in enumerate(factors.values(), 1):
        kinds[series] = kind
    by_kind = [Fraction(1), *factors]
    groups = batch.decimals * len(by_kind) + kinds[batch.which]
    values = np.empty_like(batch.digits)
    for group in np.unique(groups).tolist():
        decimals, kind = divmod(group, len(by_kind))
        scale, rows = by_kind[kind] * MILLION / Fraction(10) ** decimals, groups == group
        digits = batch.digits[rows]
        exact = scale.denominator == 1
        if exact and (int(np.abs(digits).max()) + 1) * scale.numerator < MAX_MILLIONTHS:
            values[rows] = digits * scale.numerator
        else:
            scaled = (round(number * scale) for number in digits.tolist())
            values[rows] = [n if abs(n) < MAX_MILLIONTHS else MAX_MILLIONTHS for n in scaled]
    return values
