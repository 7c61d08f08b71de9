"""Each meter's newest reading that can be believed, and its total. Amounts are in millionths."""

import time
from dataclasses import astuple, replace
from fractions import Fraction

from hub import DamagedBlock, Hub, Measurements, Meter

from .totals import Accepted, Mark

MILLION = 10**6
# A reading further ahead, such as the final value of a planned removal, is no state yet.
FAST_CLOCK = 86_400


class Marks:
    """What was last published of each meter.

    They are saved at the end, so that no lock is held while readings are read.
    """

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._stored = hub.state("mqtt_export.totals")
        self._changed: dict[str, object] = {}

    def advance(self, source: Measurements, meter: Meter) -> Mark | None:
        """What to publish now. None for a meter with no reading, or whose newest are damaged."""
        try:
            return self._advance(source, meter)
        except DamagedBlock:
            return None

    def _advance(self, source: Measurements, meter: Meter) -> Mark | None:
        if meter.kind not in ("counter", "interval"):
            return _latest(source, meter)
        key = f"{meter.number} {meter.kind}"
        before = self._get(key)
        if meter.kind == "counter":
            kept = mark = accepted_of(source, meter).advance(before, Fraction(meter.factor))
        else:
            # Intervals add up from the first that was published, so imported history is no leap.
            kept = before or _latest(source, meter)
            mark = self._sum_since(source, meter, kept.time) if kept else None
        if kept and kept != before:
            self._set(key, kept)
        return mark

    def _sum_since(self, source: Measurements, meter: Meter, since: int) -> Mark | None:
        """Past a damaged month, the sum goes on from what was last published."""
        last = self._get(key := f"{meter.number} interval sum")
        try:
            mark = _summed(source, meter, since)
        except DamagedBlock:
            if last is None:
                raise
            later = _summed(source, meter, last.time + 1)
            mark = replace(later, total=last.total + later.total) if later else last
        if mark and mark != last:
            self._set(key, mark)
        return mark

    def _get(self, key: str) -> Mark | None:
        stored = self._stored.get(key)
        return Mark(*map(int, stored)) if stored else None

    def _set(self, key: str, mark: Mark) -> None:
        # As text, because a large factor takes a total beyond 64 bits.
        self._changed[key] = list(map(str, astuple(mark)))

    def save(self) -> None:
        if self._changed:
            with self._hub.transaction():
                self._stored.update(self._changed)


def accepted_of(source: Measurements, meter: Meter) -> Accepted:
    # A counter's value says what it counted in a damaged month too, so no month is needed.
    counter = source.needing(0, 0).counter(meter)
    readings = counter.accepted.between(0, int(time.time()) + FAST_CLOCK)
    totals = counter.totals[: len(readings)]
    return Accepted(readings.times.tolist(), readings.values.tolist(), totals.tolist())


def _latest(source: Measurements, meter: Meter) -> Mark | None:
    now = int(time.time())
    readings = source.gauge(meter, now, now + FAST_CLOCK)
    if not len(readings):
        return None
    value = int(readings.values[-1]) - (0 if meter.kind == "gauge" else offset_of(meter))
    return Mark(int(readings.times[-1]), value, 0)


def _summed(source: Measurements, meter: Meter, since: int) -> Mark | None:
    readings = source.on_record(meter.id, since, int(time.time()) + FAST_CLOCK).accepted()
    if not len(readings):
        return None
    total = round(sum(readings.values.tolist()) * Fraction(meter.factor))
    return Mark(int(readings.times[-1]), int(readings.values[-1]), total)


def offset_of(meter: Meter) -> int:
    return round(meter.offset * MILLION)
