"""Whatever is answered from summaries equals the full calculation."""

import os
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from random import Random
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from hub import Hub
from hub.auth.building_cache import Derived
from hub.auth.building_view import BuildingView
from hub.auth.visibility import own_flats, whole_building
from hub.energy.chart_use import meter_use
from hub.metering.downsampled import DownsampledCounter
from hub.metering.measurements import Measurements
from hub.metering.monthly_totals import monthly_totals
from hub.metering.settings import MeteringSettings
from hub.metering.use import indicated_use
from hub.model.bills import Closing
from hub.model.changes import Author
from hub.model.messages import now
from hub.model.meters import Meter, Status
from hub.model.periods import DAY, END_OF_TIME, HOUR, Period, local, midnight
from hub.model.places import Occupant, Place
from hub.model.runs import Handover
from hub.model.series import Series, ints
from hub.model.site import Site
from hub.store import blocks

ZONE = ZoneInfo("Europe/Prague")
AUTHOR = Author("eva", "test")
LITRE = 1000
DAYS = 900
# Raise it to look further.
SEEDS = int(os.environ.get("SUMMARY_SEEDS", "8"))


class MessyMeter:
    """A flat's counter with seeded faults, to which seeded things go on happening."""

    def __init__(self, store, number, seed):
        self.store, self.number, self.random = store, number, (random := Random(seed))
        self.first = date(2024, 1, 1) + timedelta(random.randrange(300))
        step = random.choice([2 * HOUR, 2 * HOUR, 6 * HOUR, DAY])
        start = midnight(self.first, ZONE) + random.choice([0, 1234])
        times = np.arange(start, start + DAYS * DAY, step)
        for _ in range(random.randrange(3)):
            since = self.instant()
            times = times[(times < since) | (times > since + random.choice([5, 80]) * DAY)]
        values = np.cumsum(np.random.default_rng(seed).integers(0, 9, len(times)) // 2) * LITRE
        self.meter = Meter("M", "F", "cold_water", "m3", "counter", number=number)
        if (sort := random.randrange(4)) == 0:
            rollover = int(values[-1] * random.uniform(0.3, 0.9)) // LITRE
            self.meter = replace(self.meter, rollover=Decimal(rollover) / 1000)
            values %= rollover * LITRE
        elif sort == 1:
            self.meter = replace(self.meter, reset=random.choice(["01-01", "06-15"]))
            for year in range(2024, 2028):
                reset = midnight(date.fromisoformat(f"{year}-{self.meter.reset}"), ZONE)
                after = times > reset + random.choice([0, DAY])
                values[after] -= values[~after][-1] if not after.all() else 0
        for _ in range(random.choice([0, 1, 1, 2, 4])):
            at, length = random.randrange(len(times)), random.choice([1, 1, 3, 40, 250, 300, 9000])
            own = values[at : at + length]
            leap = random.choice([60, 600, 10**5]) * LITRE
            own[:] = random.choice([0, own // 2, own + leap, own - leap, own - own[0]])
        stored = int(len(times) * 0.9)
        self.coming = list(zip(times[stored:].tolist(), values[stored:].tolist(), strict=True))
        store.readings.add(number, times[:stored], values[:stored], AUTHOR)
        move = self.day()
        self.occupants = [
            Occupant("old", "F", "Old", self.first + timedelta(9), move, persons=Decimal(1)),
            Occupant("new", "F", "New", move + timedelta(1), persons=Decimal(3)),
        ]

    def day(self):
        return self.first + timedelta(self.random.randrange(10, DAYS))

    def instant(self):
        return midnight(self.day(), ZONE) + self.random.choice([0, 4321])

    def value_near(self, instant):
        before = self.store.readings.series(self.number, 0, instant).values[-1:].sum()
        return int(before) + self.random.choice([0, 0, 1, -50, 50, 10**5]) * LITRE

    def seal(self):
        self.store.sealing.seal(self.number)
        self.store.readings.summaries.refresh({self.number: ZONE.key})

    def change(self):
        random, readings, at = self.random, self.store.readings, self.instant()
        match random.randrange(8):
            case 0:
                self.seal()
            case 1:
                self.store.sealing.seal(self.number)
            case 2:
                count = random.choice([1, 30, 500])
                new, self.coming = self.coming[:count], self.coming[count:]
                readings.add_missing({(self.number, time): value for time, value in new})
            case 3:
                readings.add_missing({(self.number, at): self.value_near(at)})
            case 4:
                late = at + np.arange(100)
                readings.add(self.number, late, late * 0 + self.value_near(at), AUTHOR)
            case 5:
                status = random.choice([Status.VOID, Status.CORRECTED, Status.ESTIMATED])
                own = readings.series(self.number, at)[: random.choice([1, 400])]
                own.statuses[:] = status
                own.values[:] += random.choice([0, 70]) * LITRE
                readings.change(self.number, own, AUTHOR)
            case 6:
                shown = self.value_near(at)
                rows = [(at, shown + 500 * LITRE, Status.ESTIMATED), (at + 1, shown, 1)]
                readings.change(self.number, Series.of(rows[: random.choice([1, 2])]), AUTHOR)
            case 7:
                shown = random.choice([None, Decimal(self.value_near(at)) / 10**6])
                if self.meter.start < at < self.meter.end:
                    ends = {"installed": at, "initial": shown}, {"removed": at, "final": shown}
                    self.meter = replace(self.meter, **random.choice(ends))

    def view(self):
        site = Site([Place("B", "building"), Place("F", "unit", "B")], [self.meter], self.occupants)
        closed = Closing("M", self.instant(), Decimal(1))
        runs = self.random.choice([[], [Handover(1, {"M": closed}, {}, frozenset())]])
        source = Measurements(site, self.store.readings, MeteringSettings(), lambda day: runs)
        who = self.random.choice([None, None, "old", "new"])
        seen = own_flats(site, "B", who) if who else whole_building(site, "B")
        return BuildingView(source, "B", seen, {}, Derived(site, "B", lambda number: None), dict)

    def compare(self):
        random, view = self.random, self.view()
        if "M" not in view.meters:
            return
        record = view._source.on_record("M")
        record = Series.joined([record.between(*span) for span in view._spans("M")])
        accepted = record.accepted()
        assert view.latest("M") == (accepted.reading(-1) if len(accepted) else None)
        first = self.instant()
        for span in ((first, first + 9 * DAY), (first, END_OF_TIME)):
            part, whole = view.readings("M", *span), record.between(*span)
            assert np.array_equal([part.times, part.statuses], [whole.times, whole.statuses])
        day = random.choice([self.day(), self.occupants[0].last_day])
        year = Period(day.replace(month=1, day=1), day.replace(month=12, day=31))
        weeks = Period(day - timedelta(6), day + timedelta(6))
        for period, by in (
            (year, "month"),
            (weeks, "day"),
            (weeks, None),
            (Period(day, day), "hour"),
        ):
            lines = random.random() < 0.7
            full = replace(view.consumption("M", period, by, interpolate=lines), findings=[])
            full = replace(full, reading_distance=0) if lines else full
            assert meter_use(view, "M", period, by, interpolate=lines) == full, (period, by, lines)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_latest_values_ranges_and_charts_equal_the_full_calculation(cemhub, seed):
    with Hub(cemhub.data) as hub, hub.transaction():
        meter = MessyMeter(hub.store, 1, seed)
        meter.seal()
        for _ in range(6):
            meter.compare()
            meter.change()
        meter.compare()


@pytest.mark.parametrize("seed", range(max(SEEDS // 6, 1)))
def test_verdicts_do_not_depend_on_the_skipped_readings(cemhub, seed):
    """Leaps and lows of every length, about as large as the rules' thresholds."""
    random, times = Random(seed), 1_600_000_000 + np.arange(1500) * DAY
    with Hub(cemhub.data) as hub, hub.transaction():
        for number in range(1, 61):
            paces = np.repeat([random.choice([0, 1, 1, 5, 30]) for _ in range(30)], 50)
            values, rollover = np.cumsum(paces) + random.choice([0, 500]), None
            if number % 3 == 0:
                rollover = int(values[-1] * random.uniform(0.3, 1.1))
                values %= rollover
            for _ in range(random.randrange(1, 3)):
                at, length = random.randrange(1500), int(2 ** random.uniform(0, 9.5))
                own, size = values[at : at + length], int(2 ** random.uniform(3, 15))
                own[:] = random.choice([0, own + size, own + size, own - own[0], own // 2])
            hub.store.readings.add(number, times, values * 10**6, AUTHOR)
            hub.store.sealing.seal(number)
            hub.store.readings.summaries.refresh({number: ZONE.key})
            meter = Meter("M", "B", "heat", "GJ", "counter", number=number)
            meter = replace(meter, rollover=rollover and Decimal(rollover))
            site = Site([Place("B", "building")], [meter])
            source = Measurements(site, hub.store.readings, MeteringSettings())
            full, part = source.counter(meter), DownsampledCounter(source, meter).judged()
            kept = np.isin(times, part.readings.times)
            assert np.array_equal(part.readings.statuses, full.readings.statuses[kept]), number
            assert not full.readings.statuses[~kept].any(), number
            assert np.array_equal(part.totals, full.totals[kept[full.readings.statuses == 0]])


@pytest.mark.parametrize("seed", range(max(SEEDS // 6, 1)))
def test_monthly_totals_equal_the_full_calculation(cemhub, seed):
    random, meters = Random(seed), []
    edges = ints(Period(date(2023, 1, 1), date(2027, 12, 31)).edges(ZONE, "month"))
    instants = [*edges.tolist(), *(edges + 5 * DAY).tolist(), *(edges - 77).tolist()]
    with Hub(cemhub.data) as hub, hub.transaction():
        for number in range(1, 121):
            times = ints(sorted(random.sample(instants, random.choice([1, 2, 5, 100]))))
            reset = random.choice([None, None, "01-01", "07-01", "06-15"])
            values = np.cumsum([random.randrange(-(number % 9 == 0), 9) for _ in times]) * LITRE
            if reset and random.random() < 0.8:
                for at in edges[int(reset[:2]) - 1 :: 12].tolist():
                    values[times > at] -= values[times <= at][-1:].sum()
            own = {"reset": reset, "number": number}
            if random.random() < 0.4:
                own["installed"] = int(times[0]) + random.choice([-400 * DAY, -5, 0, 5])
                own["initial"] = random.choice([None, Decimal(0), Decimal(1)])
            if random.random() < 0.4:
                own["removed"] = int(times[-1]) + random.choice(
                    [400 * DAY, 9, 9 * (len(times) < 9)]
                )
                own["final"] = random.choice([None, Decimal(0), Decimal(9)])
            meters.append(Meter(f"M{number}", "B", "cold_water", "m3", "counter", **own))
            fresh = np.array([random.random() < 0.5 for _ in times])
            fresh[: -1 if number % 7 else 1] = False
            hub.store.readings.add(number, times[~fresh], values[~fresh], AUTHOR)
            hub.store.sealing.seal(number)
            hub.store.readings.summaries.refresh({number: ZONE.key})
            hub.store.readings.add(number, times[fresh], values[fresh], AUTHOR)
        site = Site([Place("B", "building")], meters)
        source = Measurements(site, hub.store.readings, MeteringSettings())
        totals = monthly_totals(hub.store.readings, meters, ZONE, edges)
        assert len(totals.meters) > 25
        for row, meter in enumerate(totals.meters):
            full = indicated_use(source, meter, edges, interpolate=True)
            assert totals.amounts(row) == full.amounts, meter
            alive = np.diff(np.clip(edges, meter.start, meter.end)) > 0
            assert np.array_equal(totals.covered[row] & alive, full.known & alive), meter


@pytest.fixture
def blocks_read(monkeypatch):
    read, verified = [], blocks.Blocks._verified

    def counted(self, meter, month, *rest):
        read.append(month)
        return verified(self, meter, month, *rest)

    monkeypatch.setattr(blocks.Blocks, "_verified", counted)
    return read


@pytest.fixture
def five_years(cemhub):
    """Hourly: a sound counter, one that once leapt, one that rolled over, and an allocator."""
    cemhub.load(
        places="id,kind\nB,building\n",
        meters="id,place,medium,rollover,reset\nsound,B,cold_water,,\nleapt,B,cold_water,,\n"
        "rolled,B,cold_water,100,\nallocator,B,hca,,01-01\nsensor,B,temperature,,\n",
    )
    times = np.arange(now() - 1826 * DAY, now() - HOUR, HOUR)
    sound = (80_000 + np.arange(len(times))) * LITRE
    years = [midnight(date(year, 1, 1), ZONE) for year in range(2015, 2200)]
    values = {
        "sound": sound,
        "leapt": np.where(np.arange(len(times)) == 5000, 10**12, sound),
        "rolled": sound % 10**8,
        "allocator": (times - ints(years)[np.searchsorted(years, times) - 1]) * 10,
        "sensor": sound % 10**7,
    }
    with Hub(cemhub.data) as hub:
        site = hub.site()
        for name, own in values.items():
            hub.store.readings.add(site.meter(name).number, times, own, AUTHOR)
        hub.store.sealing.seal(*(rows[0].number for rows in site.meters.values()))
        list(hub.store.readings.summaries.fill())
        source = hub.measurements(site, hub.customer)
        derived = Derived(site, "B", lambda number: None)
        yield hub, BuildingView(source, "B", whole_building(site, "B"), {}, derived, dict)


def test_no_whole_history_is_read(five_years, blocks_read):
    _, view = five_years
    year = local(now(), ZONE).year - 1
    for name, most in {"sound": 0, "allocator": 0, "sensor": 0, "leapt": 4, "rolled": 4}.items():
        blocks_read.clear()
        assert view.latest(name).time > now() - 3 * HOUR
        assert len(blocks_read) <= most, name
        if name != "sensor":
            blocks_read.clear()
            period = Period(date(year, 1, 1), date(year, 12, 31))
            assert meter_use(view, name, period, "month", interpolate=True).total.value > 0
            assert len(blocks_read) <= most, name


def test_sealing_keeps_a_summary_up_from_the_newest_blocks_alone(five_years, blocks_read):
    hub, view = five_years
    number = view.meters["sound"][0].number
    hub.store.readings.add_missing({(number, now()): 10**9})
    assert view.latest("sound").value == 1000
    list(hub.store.sealing.seal_all())
    assert len(blocks_read) <= 2
    blocks_read.clear()
    assert view.latest("sound").value == 1000
    assert blocks_read == list(hub.store.readings.summaries.fill()) == []


def test_a_verdict_that_needs_a_damaged_block_is_refused_every_time(cemhub, five_years):
    _, view = five_years
    meter = view.meters["leapt"][0]
    counter = DownsampledCounter(view._source, meter)
    cemhub.sql(f"UPDATE block SET checksum = 0 WHERE meter = {meter.number}")
    for _ in range(2):
        with pytest.raises(blocks.DamagedBlock):
            counter.judged()


def test_a_damaged_summary_is_not_used_and_a_damaged_block_gets_none(cemhub, five_years):
    hub, view = five_years
    leapt = view.meters["leapt"][0].number
    before = view.latest("leapt")
    cemhub.sql(f"UPDATE summary SET checksum = 0 WHERE meter = {leapt}")
    assert view.latest("leapt") == before
    cemhub.sql("DELETE FROM summary")
    cemhub.sql(f"UPDATE block SET checksum = 0 WHERE meter = {leapt}")
    list(hub.store.readings.summaries.fill())
    assert cemhub.sql(f"SELECT count(*) FROM summary WHERE meter != {leapt}") == [(4,)]
    latest = view.latest_of(view.meters)
    assert latest("sound")
    assert latest("leapt") is None
    assert list(view.damaged_latest) == ["leapt"]
