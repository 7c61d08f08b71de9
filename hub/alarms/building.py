"""One building at one instant, read through short windows of its meters' history."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from hub.alarms import reporting_interval
from hub.alarms.reporting_interval import ReportingState
from hub.metering.counters import Counter
from hub.metering.plausibility import negligible_step_back
from hub.model.meters import Meter, Status
from hub.model.periods import DAY, FIRST_INSTANT, HOUR, Period, local
from hub.model.places import Place
from hub.model.series import Ints, Series
from hub.store.blocks import DamagedBlock
from hub.store.store import Store

MORNING = 6 * HOUR
INTERVAL_SPAN = 35 * DAY
SPARSE_SPAN = 400 * DAY
MIN_DAYS_FOR_INTERVAL = 4
BATCH_METERS = 100


@dataclass(slots=True)
class MeterMemory:
    """What earlier rounds remember of a meter."""

    first_round: int
    last: int | None = None
    # Worked out anew whenever `last` changes.
    timeout: int | None = None
    # For a meter with no device: how old its newest reading was at each delivery.
    waits: list[int] = field(default_factory=list)
    # Its newest reading, where a person entered that, so that `last` is searched for only once.
    typed: int | None = None


def _sound_start(values: Ints) -> int:
    """How many readings to skip: a garbled first one has no earlier one to be judged by."""
    start = 0
    while start < min(2, len(values) - 2) and not 0 < values[start] <= values[start + 1]:
        start += 1
    return start


class Building:
    """One building as the alarm checks see it.

    It sees no reading later than `now`, and writes nothing until `remember`.
    """

    def __init__(self, store: Store, customer: str, building: str, now: int) -> None:
        self.store, self.customer, self.id, self.now = store, customer, building, now
        self.customer_number = store.sites.customer(customer)
        self.site = store.alarms.site(self.customer_number, building)
        self.zone = self.site.zone(building)
        self.today = local(now, self.zone).date()
        placements = (meter for rows in self.site.meters.values() for meter in rows)
        self.meters = {m.id: m for m in placements if m.start <= now < m.end}
        self.latest = store.alarms.latest(list(self.meters.values()))
        self._key = f"{self.customer_number} {building}"
        self._memory = store.state("core.alarms.buildings").get(self._key, {})
        # The daily checks come in the morning, when a whole night is known.
        self._morning = str(local(now - MORNING, self.zone).date())
        self.is_daily = self._memory.get("daily") != self._morning
        # For each meter with new readings, the time of the newest that an earlier round saw.
        self.fresh: dict[str, int | None] = {}
        self._flats: dict[str, Place | None] = {}
        # By meter id: from when its readings were read ahead, and those readings.
        self._windows: dict[str, tuple[int, Series]] = {}
        self._seen = {meter.id: self._see(meter) for meter in self.meters.values()}

    def _see(self, meter: Meter) -> MeterMemory:
        known = self._memory.get("meters", {}).get(meter.id)
        seen = MeterMemory(*known) if known else MeterMemory(self.now)
        if (last := self._last_report(meter, seen)) != seen.last:
            self.fresh[meter.id] = seen.last
            if not meter.device and last and seen.last and last > seen.last:
                seen.waits = [*seen.waits, self.now - seen.last][
                    -reporting_interval.DELIVERIES_REMEMBERED :
                ]
            seen.last, seen.timeout = last, None
        return seen

    def remember(self) -> None:
        """Store what the next round needs to tell new readings from old."""
        meters = {
            meter: [seen.first_round, seen.last, seen.timeout, seen.waits, seen.typed]
            for meter, seen in self._seen.items()
        }
        if (memory := {"daily": self._morning, "meters": meters}) != self._memory:
            self.store.state("core.alarms.buildings")[self._key] = memory

    def _last_report(self, meter: Meter, seen: MeterMemory) -> int | None:
        latest = self.latest[meter.number]
        last = latest.reading
        if last and last == seen.typed:
            last = seen.last
        elif last and (last > self.now or last == latest.entered_by_hand):
            seen.typed = last if last <= self.now else None
            spans = (
                self._reports(meter, self.now, span) for span in (DAY, INTERVAL_SPAN, self.now)
            )
            last = next((int(times[-1]) for times in spans if len(times)), None)
        if meter.kind == "binary" and latest.last_heard and latest.last_heard <= self.now:
            # A contact's signs of life need not repeat its state.
            last = max(last or 0, latest.last_heard)
        return last if last and last >= meter.start else None

    def _reports(self, meter: Meter, last: int, span: int) -> Ints:
        times = self.readings(meter, last - span, last).times
        if self.latest[meter.number].entered_by_hand is None:
            return times
        return times[~np.isin(times, self.store.alarms.entered_by_hand(meter.number, last - span))]

    def last(self, meter: Meter) -> int | None:
        """When it last reported. A reading that a person entered is no report."""
        return self._seen[meter.id].last

    def pulse(self, meter: Meter) -> ReportingState:
        seen = self._seen[meter.id]
        since = seen.last or max(seen.first_round, meter.start)
        if not meter.device:
            return ReportingState(
                seen.last, reporting_interval.timeout_by_deliveries(seen.waits), since
            )
        seen.timeout = seen.timeout or self._timeout(meter, since)
        return ReportingState(seen.last, seen.timeout, since)

    def read_ahead_for_pulses(self, meters: Iterable[Meter]) -> None:
        """Prepare `pulse` for those that have reported lately. Others are read one by one."""
        lately = self.now - 2 * DAY
        unknown = (m for m in meters if m.device and not self._seen[m.id].timeout)
        self.read_ahead(
            (m for m in unknown if (self.last(m) or 0) >= lately), lately - INTERVAL_SPAN
        )

    def _timeout(self, meter: Meter, last: int) -> int:
        times = self._reports(meter, last, INTERVAL_SPAN)
        if sparse := reporting_interval.days_with(times) < MIN_DAYS_FOR_INTERVAL:
            times = self._reports(meter, last, SPARSE_SPAN)
        timeout = reporting_interval.timeout_by_readings(times, sparse=sparse)
        device = self.latest[meter.number]
        if device.messages and device.first_heard and device.last_heard:
            # One message a day may bring a reading for each of its hours.
            span = device.last_heard - device.first_heard
            gap = span / (device.messages - 1) if device.messages > 1 else DAY
            timeout = max(timeout, reporting_interval.allowing_for(min(gap, DAY)))
        return (
            max(timeout, reporting_interval.allowing_for(DAY))
            if meter.kind == "binary"
            else timeout
        )

    def read_ahead(self, meters: Iterable[Meter], first: int) -> None:
        """Fetch these meters' readings from `first` on together, so `readings` needs no query."""
        first = max(first, FIRST_INSTANT)
        unread = [meter for meter in meters if self._window(meter, first) is None]
        for start in range(0, len(unread), BATCH_METERS):
            group = unread[start : start + BATCH_METERS]
            # Damage must stop only a check that needs that very block.
            with suppress(DamagedBlock):
                lasts = [(meter.number, self.now) for meter in group]
                found = self.store.readings.holding_all(lasts, first)
                for meter, stored in zip(group, found, strict=True):
                    self._windows[meter.id] = first, stored.series()

    def has_read_ahead(self, meter: Meter) -> bool:
        return meter.id in self._windows

    def _window(self, meter: Meter, first: int) -> Series | None:
        """What was read ahead, if it reaches back to `first`."""
        window = self._windows.get(meter.id)
        return window[1] if window and window[0] <= first else None

    def readings(self, meter: Meter, first: int, last: int | None = None) -> Series:
        """Within its life, and without those that are void or estimated."""
        first, last = max(first, meter.start, FIRST_INSTANT), last or self.now
        if (window := self._window(meter, first)) is not None:
            series = window.between(first, last)
        else:
            try:
                series = self.store.readings.series(meter.number, first, last)
            except DamagedBlock:
                series = self.since_damage(meter).between(first, last)
        if not series.statuses.any():
            return series
        return series[(series.statuses == Status.OK) | (series.statuses == Status.CORRECTED)]

    def holding(self, meter: Meter, first: int) -> Series:
        """Within its life and not void, from the last one at or before `first`."""
        if (series := self._window(meter, first)) is None:
            try:
                series = self.store.readings.holding(meter.number, first, self.now).series()
            except DamagedBlock:
                series = self.since_damage(meter)
        series = series.between(meter.start, self.now).accepted()
        return series[max(int(series.times.searchsorted(first, side="right")) - 1, 0) :]

    def since_damage(self, meter: Meter) -> Series:
        """The readings after its last damaged month. The checks take it for a newer meter."""
        series, damaged = self.store.readings.salvage(meter.number)
        return series[series.times > max((month.last for month in damaged), default=-1)]

    def totals(self, meter: Meter, first: int) -> tuple[Ints, Ints]:
        """The times and rising totals of a counter or an interval meter, as indicated."""
        series = self.readings(meter, first)
        if meter.kind == "interval":
            return series.times, np.cumsum(series.values) - series.values
        series = series[_sound_start(series.values) :]
        if meter.reset is None and not (series.values[1:] < series.values[:-1]).any():
            return series.times, series.values
        counter = Counter(meter, series, self.zone)
        # A meter that is a few litres below its highest reading stands still there.
        held = np.maximum(counter.accepted.times.searchsorted(series.times, side="right") - 1, 0)
        below = counter.accepted.values[held] - series.values
        kept = (below >= 0) & (below <= negligible_step_back(meter))
        return series.times[kept], counter.totals[held[kept]]

    def flat_of(self, meter: Meter) -> Place | None:
        """None for a meter that serves more than one flat."""
        if meter.place not in self._flats:
            lineage = self.site.lineage(meter.place, self.today)
            self._flats[meter.place] = next((p for p in lineage if p.kind == "unit"), None)
        return self._flats[meter.place] if meter.role == "sub" else None

    def days_lived_in(self, flat: Place, days: Period) -> int:
        households = self.site.households(flat.id, days)
        return sum(len(household.days) for household in households if household.persons != 0)
