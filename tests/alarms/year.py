"""A simulated year of one house, with its people's habits and, if asked, planted faults."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np

from hub import Author, Hub, Reception
from hub.alarms.evaluation import evaluate
from hub.unstable import Threshold

HOUR, DAY, DAYS = 3600, 86_400, 365
STEP = 600
A_DAY = DAY // STEP
START = int(datetime(2025, 1, 1, tzinfo=ZoneInfo("Europe/Prague")).timestamp())
GRID = START + STEP * np.arange(DAYS * A_DAY)


def at(day):
    return START + int(day * DAY)


def days(first, last):
    return slice(int(first * A_DAY), int(last * A_DAY))


@dataclass(frozen=True)
class Flat:
    # Each person's hour of rising; they are up for 17 hours.
    risers: tuple
    minutes: int
    # The litres by which its meters count.
    step: int = 1
    holidays: tuple = ((190, 204),)


FLATS = {
    "family": Flat((6, 6, 7, 8), 60, holidays=((45, 52), (182, 203), (357, 365))),
    "owl": Flat((13,), 20),
    "shifts": Flat((5, 9, 11), 60, holidays=()),
    "retired": Flat((5, 6), 240, holidays=((120, 165),)),
    "couple": Flat((6, 7), 30, step=10),
    "single": Flat((7,), 60, holidays=((20, 34), (220, 241))),
    "coarse": Flat((6, 8), 120, step=100),
    "vacant": Flat((6, 7), 60, holidays=((90, 300),)),
}
# When it begins, the alarm's kind and subject, and within how many days it must open.
PLANTED = [
    (40.4, "silent", "owl-hot", 0.4),
    (60, "leak", "single-cold", 3.5),
    (75.5, "burst", "family-cold", 0.25),
    (100.3, "gateway", "roof", 0.4),
    (110, "zero", "shifts-hot", 10),
    (140, "suspicious", "vacant-cold", 8),
    (170.5, "silent", "out", 0.4),
    (170.5, "outdoor_backup", "B", 0.4),
    (250, "balance", "B", 7),
    (280, "leak", "couple-cold", 5.5),
    (310.2, "threshold", "room", 0.25),
    (330.5, "contact", "flood", 0.1),
    (243, "verification", "B", 2),
]


def _use(random, flat):
    """Cold and hot litres in each step."""
    cold, hot = np.zeros((2, len(GRID)))
    for rising in flat.risers:
        for per_day, litres, hot_share in ((6, 6, 0), (9, 2.5, 0.4), (1, 45, 0.6), (0.1, 150, 0.6)):
            day = np.repeat(np.arange(DAYS), random.poisson(per_day, DAYS))
            hour = rising + random.normal(0, 0.7, DAYS)[day] + random.uniform(0, 17, len(day))
            index = ((day + hour / 24) * A_DAY).astype(int) % len(GRID)
            drawn = litres * random.lognormal(0, 0.2, len(day))
            np.add.at(cold, index, drawn * (1 - hot_share))
            np.add.at(hot, index, drawn * hot_share)
        # The toilet at night, and the washing machine.
        night = (np.arange(DAYS) + (rising - random.uniform(1, 6, DAYS)) / 24) * A_DAY
        cold[night.astype(int)[random.random(DAYS) < 0.5] % len(GRID)] += 6
        cold[random.integers(len(GRID), size=DAYS // 5)] += 55
    for first, last in flat.holidays:
        cold[days(first, last)] = hot[days(first, last)] = 0
        # Somebody waters the plants.
        cold[days(first, last)][:: 4 * A_DAY] = 9
    # The supplier shuts off hot water each summer.
    hot[days(210, 222)] = 0
    return cold, hot


class House:
    def __init__(self, cemhub, seed, faults):
        self.random, self.faults = np.random.default_rng(seed), faults
        self.heard = {}
        self._load(cemhub)
        self.hub = Hub(cemhub.data)
        self._numbers = {name: rows[0].number for name, rows in self.hub.site().meters.items()}
        with self.hub.transaction():
            self._water()
            self._others()
            limits = Threshold(medium="temperature", low=Decimal(12), minutes=60)
            self.hub.store.alarms.set_threshold(self.hub.customer, limits)

    def _load(self, cemhub):
        water = [(f"{f}-{m}", f, f"{m}_water", "sub") for f in FLATS for m in ("cold", "hot")]
        rows = [
            *water,
            ("main", "B", "cold_water", "main"),
            ("out", "B", "temperature", "sub"),
            ("spare", "B", "temperature", "sub"),
            ("flood", "B", "contact", "sub"),
            ("room", "single", "temperature", "sub"),
            ("heat", "family", "heat", "sub"),
            ("hca", "owl", "hca", "sub"),
        ]
        until = {"main": "2025-11-30"} if self.faults else {}
        meters = "".join(
            f"{','.join(row)},nbiot:{row[0]},{until.get(row[0], '')}\n" for row in rows
        )
        stays = "".join(f"{f},{f},{f},2024-01-01,{'2025-03-31' * (f == 'vacant')}\n" for f in FLATS)
        cemhub.load(
            places="id,kind,parent,outdoor,outdoor_backup\nB,building,,out,spare\n"
            + "".join(f"{flat},unit,B,,\n" for flat in FLATS),
            meters=f"id,place,medium,role,device,verified_until\n{meters}gas,single,gas,sub,,\n",
            occupants=f"id,unit,name,from,to\n{stays}next,vacant,next,2025-10-28,\n",
        )

    def _water(self):
        use = {}
        for name, flat in FLATS.items():
            use[f"{name}-cold"], use[f"{name}-hot"] = _use(self.random, flat)
        if self.faults:
            use["single-cold"][days(60, 70)] += 4 / 6
            use["couple-cold"][days(280, 292)] += 12 / 6
            use["family-cold"][days(75.5, 75.6)] += 1400 / 6
            use["vacant-cold"][days(140, 150)] += use["family-cold"][days(140, 150)]
        main = 1.06 * sum(litres for name, litres in use.items() if name.endswith("cold"))
        # The stairs are washed every week.
        main[60 :: 7 * A_DAY] += 120
        if self.faults:
            main[days(250, 270)][::12] += 35
            use["shifts-hot"][days(110, 135)] = 0
        self._send("main", np.floor(np.cumsum(main)) / 1000, 60)
        for name, litres in use.items():
            flat = FLATS[name.partition("-")[0]]
            totals = 50 + np.cumsum(litres) // flat.step * flat.step / 1000
            # A garbled reading now and then.
            totals[self.random.integers(len(GRID), size=10)] = self.random.choice([0, 9999], 10)
            self._send(name, totals, flat.minutes)

    def _others(self):
        day = np.arange(len(GRID)) / A_DAY
        outdoor = 9 - 11 * np.cos(day / DAYS * 2 * np.pi) - 4 * np.cos(day * 2 * np.pi)
        room, flood = 21 + self.random.normal(0, 0.5, len(GRID)), np.zeros(len(GRID))
        # An open window.
        room[50 :: 3 * A_DAY] = 10
        if self.faults:
            room[days(310.2, 312)], flood[days(330.5, 331)] = 9, 1
        heating = np.cumsum(np.maximum(15 - outdoor, 0) * ((day < 130) | (day > 265)))
        for name, values, minutes in (
            ("out", outdoor, 20),
            ("spare", outdoor, 60),
            ("room", room, 20),
            ("flood", flood, 60),
            ("heat", heating / 10_000, 60),
            ("hca", heating // 300, 1440),
        ):
            self._send(name, values, minutes)
        monthly = slice(None, None, 30 * A_DAY)
        self._store("gas", GRID[monthly], day[monthly])

    def _send(self, name, values, minutes):
        """The radio loses one message in thirty."""
        every = minutes * 60 // STEP
        index = np.arange(self.random.integers(every), len(GRID), every)
        index = index[self.random.random(len(index)) > 1 / 30]
        times = GRID[index] + self.random.integers(30, size=len(index))
        gaps = {"owl-hot": [(40.4, 44)], "out": [(170.5, 173)]}.get(name, [])
        gaps += [(100.3, 102)] * (self.gateway(name) == "roof")
        for first, last in gaps if self.faults else ():
            kept = (times < at(first)) | (times > at(last))
            times, index = times[kept], index[kept]
        self.heard[name] = times
        self._store(name, times, values[index])

    def _store(self, name, times, values):
        millionths = np.round(values * 1000).astype(np.int64) * 1000
        self.hub.store.readings.add(self._numbers[name], times, millionths, Author("test", ""))

    @staticmethod
    def gateway(name):
        return "roof" if name.startswith(("family", "owl", "retired", "hca")) else "cellar"

    def live(self, every_hours):
        """Returns every alarm of the year. Rounds are hourly while a quick one is awaited."""
        rounds = {*range(at(1) + 7 * HOUR, at(DAYS), every_hours * HOUR)}
        for day, _, _, within in PLANTED if self.faults else ():
            rounds.update(range(at(day), at(day + within), HOUR) if within < 1 else ())
        with self.hub.transaction():
            for now in sorted(rounds):
                self.hub.store.devices.save_receptions(
                    {
                        (f"nbiot:{name}", self.gateway(name)): (last, Reception(self.gateway(name)))
                        for name, times in self.heard.items()
                        for last in times[times <= now][-1:].tolist()
                    }
                )
                list(evaluate(self.hub, now))
        return list(self.hub.store.alarms.newest("all", None, None, 2**62))[::-1]


def compared(alarms):
    """The planted faults that were missed, and the alarms that nothing explains."""
    missed, false = [], list(alarms)
    for day, kind, subject, within in PLANTED:
        own = (a for a in false if (a.kind, a.subject) == (kind, subject))
        if found := next((a for a in own if at(day) <= a.opened <= at(day + within)), None):
            false.remove(found)
        else:
            missed.append((kind, subject))
    return missed, false
