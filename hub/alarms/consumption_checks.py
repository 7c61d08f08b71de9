"""Checks of a building's water and electricity: they turn what `water` finds into alarms."""

from collections import defaultdict
from dataclasses import replace
from datetime import timedelta

import numpy as np

from hub.alarms import water
from hub.alarms.building import Building
from hub.alarms.verdicts import Verdicts, moment, of_building, of_meter
from hub.alarms.water import HISTORY, STUCK_DAYS, Balance, CounterSeries
from hub.app.config import AlarmSettings
from hub.metering.consumption import is_summed
from hub.model.alarms import Alarm
from hub.model.display_names import key_name
from hub.model.meters import Meter
from hub.model.numbers import MILLION
from hub.model.periods import DAY, HOUR, Period
from hub.model.text import Text, joined
from hub.model.units import conversion, dimension

WATER = ("cold_water", "hot_water")
# More than a cleaner or a painter draws in a week.
VACANT_LITRES = 1000
JUST_TOLD = 3 * DAY
# An acknowledged shift that has lasted this long is the usual level.
NEW_BALANCE_AFTER = 60 * DAY


def _is_water(meter: Meter) -> bool:
    return meter.medium in WATER and is_summed(meter) and dimension(meter.unit) == "volume"


def _trace(building: Building, meter: Meter, first: int) -> CounterSeries:
    times, totals = building.totals(meter, first)
    scale = float(conversion(meter.unit, "l")) * float(meter.factor) if _is_water(meter) else 1
    return CounterSeries(times, totals * scale / MILLION).borne_out()


def _flats_alarms(building: Building, verdicts: Verdicts, medium: str, *kinds: str) -> list[Alarm]:
    """Those that may explain what a shared meter shows. One that waits weeks to close does not."""
    return [
        alarm
        for alarm in (verdicts.known | verdicts.found).values()
        if alarm.kind in kinds and (alarm.closes is None or alarm.kind == "burst")
        if (meter := building.meters.get(alarm.subject)) and meter.medium == medium
        if building.flat_of(meter)
    ]


def _going_on(leak: Alarm, flow: float) -> Alarm:
    """Where a leak is mended and a drip is left, the next leak must be set beside the drip."""
    if flow >= (leak.level or 0) / 4:
        return replace(leak, closes=None)
    text = Text("{what} It has since fallen to {flow} l/h.", what=leak.text, flow=round(flow))
    return replace(leak, closes=None, text=text, level=flow)


def _accepted(shift: Alarm, time: int) -> bool:
    """Whether a shift of the balance has become the usual level by then."""
    return shift.acknowledged is not None and time - shift.opened > NEW_BALANCE_AFTER


def _watched(building: Building) -> list[Meter]:
    """The meters of the daily checks."""
    meters = building.meters.values()
    return [m for m in meters if _is_water(m) or (is_summed(m) and m.medium == "electricity")]


def _daily_start(building: Building, settings: AlarmSettings) -> int:
    return building.now - max(2 * HISTORY, (settings.zero_days + 3) * DAY)


def read_ahead_daily(building: Building, settings: AlarmSettings) -> None:
    """Prefetch the readings for the daily checks.

    Call it before the other checks, whose shorter windows then need no query.
    """
    building.read_ahead(_watched(building), _daily_start(building, settings))


def _unchecked_since(building: Building, meter: Meter) -> int:
    """What was newest before is borne out only now. Old news from an import is no alarm."""
    before, last = building.fresh[meter.id], building.last(meter) or 0
    return max(min(before or last, last) - HOUR, building.now - 3 * DAY)


def check_bursts(building: Building, verdicts: Verdicts) -> None:
    """Look for burst pipes.

    For meters with new readings. Only use beyond any household's makes it read further back.
    """
    now = building.now
    fresh = [building.meters[name] for name in building.fresh if _is_water(building.meters[name])]
    earliest = min((_unchecked_since(building, meter) for meter in fresh), default=now)
    building.read_ahead(fresh, earliest - 2 * DAY)
    for meter in sorted(fresh, key=lambda meter: building.flat_of(meter) is None):
        since, shared = _unchecked_since(building, meter), building.flat_of(meter) is None
        found, known = None, verdicts.known.get(("burst", meter.id, ""))
        if water.is_beyond_a_household(_trace(building, meter, since - 2 * DAY)):
            trace = _trace(building, meter, now - HISTORY)
            found = water.burst(trace, since, shared=shared, began=known.since if known else None)
        if found is None or (shared and _flats_alarms(building, verdicts, meter.medium, "burst")):
            verdicts.clear("burst", meter.id)
            continue
        if known and found.amount <= (known.level or 0):
            verdicts.find(replace(known, closes=None))
            continue
        what = Text(
            "{litres} l were drawn in {hours} h from {time}, far more than usual.",
            litres=round(found.amount),
            hours=found.hours,
            time=moment(building, found.since),
        )
        alarm = of_meter(building, meter, "burst", found.since, what, "critical")
        verdicts.find(replace(alarm, level=found.amount))


class DailyUse:
    """The checks that need weeks of readings. Each meter's are read once."""

    def __init__(self, building: Building, verdicts: Verdicts, settings: AlarmSettings) -> None:
        self._building, self._verdicts, self._zero_days = building, verdicts, settings.zero_days
        self._now = building.now
        first, watched = _daily_start(building, settings), _watched(building)
        self._traces = {meter: _trace(building, meter, first) for meter in watched}
        self._water = [meter for meter in watched if _is_water(meter)]
        self._by_flat: defaultdict[str, list[Meter]] = defaultdict(list)
        for meter in self._water:
            if flat := building.flat_of(meter):
                self._by_flat[flat.id].append(meter)

    def check(self) -> None:
        # Flats first, as their trouble explains what the shared meters show.
        for meter in sorted(self._traces, key=lambda m: self._building.flat_of(m) is None):
            if len(self._traces[meter].times) >= 2:
                self._zero(meter)
                if _is_water(meter):
                    self._leak(meter)
                    self._suspicious(meter)
        for medium in WATER:
            self._balance(medium)

    def _leak(self, meter: Meter) -> None:
        trace, shared = self._traces[meter], self._building.flat_of(meter) is None
        # Readings that come once a day end hours before now.
        until = max(int(trace.times[-1]), self._now - 2 * DAY)
        known = self._verdicts.known.get(("leak", meter.id, ""))
        found = water.shared_leak(trace, until) if shared else water.flat_leak(trace, until)
        if found and not (shared and self._is_from_flats(meter.medium, found.amount)):
            what = Text(
                "water has not stopped for {hours} h, not even at night; the least flow was"
                " {flow} l/h. Check the toilet, the taps and the pipes.",
                hours=found.hours,
                flow=round(found.amount),
            )
            alarm = of_meter(self._building, meter, "leak", found.since, what, "critical")
            if known is None or self._is_news(meter, known, found.amount, until):
                # The first days' least flow may still be that of an hour before the leak.
                just_told = known and not known.closes and self._now - known.opened < JUST_TOLD
                self._verdicts.find(replace(alarm, level=found.amount), as_new=not just_told)
            else:
                self._verdicts.find(_going_on(known, found.amount))
        elif known and water.leak_is_over(trace, until, known.level or 0, shared=shared):
            self._verdicts.clear("leak", meter.id)
        elif known and water.flat_leak(trace, until):
            # A shared meter's leak soon passes for its usual nights, and is found no more.
            self._verdicts.find(replace(known, closes=None))

    def _is_from_flats(self, medium: str, flow: float) -> bool:
        """Whether flats' alarms explain a shared meter's least flow, a third or more of it new."""
        alarms = _flats_alarms(self._building, self._verdicts, medium, "leak", "burst")
        leaked = sum(alarm.level or 0 for alarm in alarms)
        return leaked >= flow / 4 or any(alarm.kind == "burst" for alarm in alarms)

    def _is_news(self, meter: Meter, known: Alarm, flow: float, until: int) -> bool:
        """Whether a leak is far worse than its alarm said, or is back under new occupants."""
        paused = known.closes is not None
        if water.is_another_leak(self._traces[meter], until, flow, known.level or 0, paused=paused):
            return True
        if not paused or (flat := self._building.flat_of(meter)) is None:
            return False
        days = Period(moment(self._building, known.since).date(), self._building.today)
        first, *later = self._building.site.households(flat.id, days)
        told = {occupant.id for occupant in first.people}
        return any(occupant.id not in told for household in later for occupant in household.people)

    def _last_days(self, days: int) -> Period:
        return Period(self._building.today - timedelta(days), self._building.today)

    def _zero(self, meter: Meter) -> None:
        building, trace = self._building, self._traces[meter]
        still = int(trace.times[-1]) - trace.still_since
        if still < STUCK_DAYS * DAY:
            if trace.still_since > trace.times[0]:
                self._verdicts.clear("zero", meter.id)
        elif ("zero", meter.id, "") not in self._verdicts.known and self._should_have_moved(meter):
            what = Text(
                "it reports, but has not moved since {day}.",
                day=moment(building, trace.still_since).date(),
            )
            self._verdicts.find(of_meter(building, meter, "zero", trace.still_since, what))

    def _should_have_moved(self, meter: Meter) -> bool:
        traces, now, flat = self._traces, self._now, self._building.flat_of(meter)
        trace = traces[meter]
        alike = [t for m, t in traces.items() if m.medium == meter.medium and m is not meter]
        if flat is None:
            feeds = meter.role == "main" and meter.place == self._building.id
            return feeds and water.stuck(trace, alike, [], now)
        others = [traces[other] for other in self._by_flat[flat.id] if other is not meter]
        if water.stuck(trace, others, alike, now):
            return True
        days = self._last_days(self._zero_days)
        first = days.start(self._building.zone)
        # A tap that nobody uses is no fault, so the whole flat must stand still.
        return (
            _is_water(meter)
            and self._building.days_lived_in(flat, days) >= len(days)
            and trace.covers(first, now, 8 * DAY)
            and all(len(t.times) and t.still_since <= first for t in (trace, *others))
        )

    def _suspicious(self, meter: Meter) -> None:
        building, trace, now = self._building, self._traces[meter], self._now
        week, flat, what = now - 7 * DAY, building.flat_of(meter), None
        recent = trace.between(week, now)
        litres = float(np.ptp(recent.litres)) if len(recent.times) else 0
        since = int(trace.times[-1])
        if since < (building.last(meter) or 0) - DAY and len(building.readings(meter, since)) > 3:
            what = Text(
                "it has shown less than on {day} ever since. If it was replaced, record the swap.",
                day=moment(building, since).date(),
            )
        elif flat and litres >= VACANT_LITRES:
            # Where nobody was ever entered, nothing says that the flat is empty.
            once = building.days_lived_in(flat, self._last_days(20 * 366))
            if once and not building.days_lived_in(flat, self._last_days(7)):
                since = week
                what = Text(
                    "{litres} l were drawn in a week, though nobody is recorded as living there.",
                    litres=round(litres),
                )
        if what:
            self._verdicts.find(of_meter(building, meter, "suspicious", since, what))
        else:
            self._verdicts.clear("suspicious", meter.id)

    def _balance(self, medium: str) -> None:
        building, now = self._building, self._now
        own = [meter for meter in self._water if meter.medium == medium]
        fed = {meter.place for meter in own if meter.role == "main"}
        mains = [
            self._traces[meter]
            for meter in own
            if meter.role == "main"
            if fed.isdisjoint(p.id for p in building.site.lineage(meter.place, building.today)[1:])
        ]
        subs = [self._traces[meter] for meter in own if meter.role == "sub"]
        known = self._verdicts.known.get(key := ("balance", building.id, medium))
        if not mains or not subs or (known and _accepted(known, now)):
            self._verdicts.clear(*key)
        elif (balance := Balance.of(mains, subs, now)) is None:
            return
        elif known and balance.is_back_at(known.level or 0):
            self._verdicts.clear(*key)
        elif known:
            if known.closes is None or balance.shift(known.level or 0):
                self._verdicts.find(replace(known, closes=None))
        elif not _flats_alarms(building, self._verdicts, medium, "zero", "suspicious"):
            self._shift(medium, balance)

    def _shift(self, medium: str, balance: Balance) -> None:
        building, now = self._building, self._now
        ended = building.store.alarms.closed_since(building.customer, building.id, now - HISTORY)
        # The weeks of a fault that has just ended are not the usual level.
        shifts = (
            a
            for a in ended
            if a.key == ("balance", building.id, medium) and not _accepted(a, a.closed or 0)
        )
        share = next((alarm.level or 0 for alarm in shifts), balance.usual_share)
        ending = [alarm for alarm in self._verdicts.known.values() if alarm.closes]
        mended = any(alarm.kind in ("zero", "suspicious") for alarm in (*ended, *ending))
        if (shift := balance.shift(share)) and (shift > 0 or not mended):
            text = Text(
                "The main meter of {medium} less the sub-meters has moved by {litres} l a day from"
                " its usual level. Look for a leak in the common pipes, or for a faulty meter.",
                medium=key_name(medium),
                litres=round(shift),
            )
            if balance.unknown:
                caveat = Text("The figure is incomplete: some sub-meters lack readings.")
                text = joined([text, caveat], " ")
            alarm = of_building(building, "balance", now - water.SHIFT_DAYS * DAY, text)
            self._verdicts.find(replace(alarm, detail=medium, level=share))
