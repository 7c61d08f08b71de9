"""Readings from any file format: to their meters, into their units, and sorted for storing."""

from collections.abc import Callable, Collection, Sequence
from fractions import Fraction
from functools import lru_cache
from tempfile import TemporaryFile

import numpy as np

from hub.model.errors import suggestion
from hub.model.meters import Meter
from hub.model.numbers import MAX_MILLIONTHS, MILLION
from hub.model.series import Ints
from hub.model.site import Site
from hub.model.text import Text
from hub.model.units import conversion, parse_unit
from hub.readings.importing.external_sort import RECORD, Records, Spool
from hub.readings.importing.series import Delivery, SeriesImport
from hub.sites.importing.importers import ReadingBatch, ReadingSource
from hub.sites.importing.report import Counts, ImportReport
from hub.store.store import Store

# The share of the progress bar that reading a file gets; storing gets the rest.
_READING_SHARE = 0.7


class ReadingsImport:
    def __init__(
        self,
        store: Store,
        site: Site,
        report: ImportReport,
        rejected: Collection[str],
        progress: Callable[[str, float], None],
    ) -> None:
        self.counts = Counts()
        self._store, self._site, self._report = store, site, report
        self._rejected, self._progress = rejected, progress
        self._meters = [placements[-1] for placements in site.meters.values()]
        self._positions = {meter.id: position for position, meter in enumerate(self._meters)}
        self._suggest = lru_cache(lambda meter_id: suggestion(meter_id, site.meters))
        self._file = ""

    def add(self, source: ReadingSource, delivery: Delivery, *, site_is_sound: bool) -> None:
        """With a faulty site the rows are only checked, as far as they can be."""
        self._file = delivery.file
        meters: dict[str, Sequence[Meter]] = dict.fromkeys(self._rejected, ())
        with TemporaryFile() as scratch:
            spool = Spool(scratch, len(self._meters))
            for batch in source.batches(meters | self._site.meters):
                spool.add(self._records(batch))
                self._progress(self._file, batch.done * _READING_SHARE)
            if site_is_sound:
                self._store_all(spool, delivery)

    def _store_all(self, spool: Spool, delivery: Delivery) -> None:
        series = SeriesImport(self._store.readings, self._site, delivery, self._report, self.counts)
        for records, before, total in spool.by_meter():
            for stored in series.add(records):
                done = (before + stored) / total
                self._progress(self._file, _READING_SHARE + done * (1 - _READING_SHARE))

    def _records(self, batch: ReadingBatch) -> Records:
        positions, factors = self._targets(batch)
        records = np.empty(len(batch.lines), RECORD)
        records["time"], records["local"], records["line"] = batch.times, batch.local, batch.lines
        records["meter"] = positions[batch.which]
        records["value"] = _millionths(batch, factors)
        records["status"] = 0 if batch.statuses is None else batch.statuses
        known = records["meter"] >= 0
        huge = known & (np.abs(records["value"]) >= MAX_MILLIONTHS)
        cause = "the value is too large: a reading has at most 12 digits before the point"
        self._report.refuse_each(self._file, batch.lines[huge], lambda _: cause)
        return records.compress(known & ~huge)

    def _targets(self, batch: ReadingBatch) -> tuple[Ints, dict[Fraction, list[int]]]:
        """Each series' meter, or -1, and the series that need converting, by their factor."""
        positions = np.array([self._positions.get(id_, -1) for id_, _ in batch.series], np.int64)
        factors: dict[Fraction, list[int]] = {}
        causes: dict[int, str] = {}
        for series, (meter_id, unit) in enumerate(batch.series):
            if meter_id not in self._positions:
                if meter_id not in self._rejected:
                    causes[series] = ""
            elif unit and unit != (own := self._meters[positions[series]].unit):
                try:
                    factors.setdefault(_factor(unit, own), []).append(series)
                except ValueError as error:
                    causes[series] = f"meter '{meter_id}' is kept in '{own}': {error}"
                    positions[series] = -1
        bad = np.flatnonzero(np.isin(batch.which, list(causes)))

        def cause(position: int) -> str | Text:
            series = int(batch.which[bad[position]])
            meter_id = batch.series[series][0]
            return causes[series] or Text(
                "there is no meter '{id}'{hint}", id=meter_id, hint=self._suggest(meter_id)
            )

        self._report.refuse_each(self._file, batch.lines[bad], cause)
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
