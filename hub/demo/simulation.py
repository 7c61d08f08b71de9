"""A year of the demo house's weather, room temperatures and water use. It is the same each time."""

from dataclasses import dataclass
from datetime import date
from typing import TypeAlias
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from hub.demo import house
from hub.demo.house import YEAR, Flat
from hub.model.periods import DAY, HOUR, ONE_DAY, midnight
from hub.model.places import DEFAULT_TIMEZONE
from hub.model.series import Ints

Floats: TypeAlias = NDArray[np.float64]

ZONE = ZoneInfo(DEFAULT_TIMEZONE)
SWAP_TIME = midnight(date(YEAR, 5, 14), ZONE) + 10 * HOUR
# Cubic metres a person draws in a day.
DAILY_USE = {"cold_water": 0.062, "hot_water": 0.034}
# How a day's water use is spread over its hours.
_DAY_SHAPE = np.array([1, 0, 0, 0, 0, 2, 8, 10, 6, 4, 3, 4, 5, 3, 3, 3, 4, 6, 9, 11, 9, 6, 4, 2])


@dataclass(frozen=True, slots=True)
class Year:
    # Times and values by meter.
    readings: dict[str, tuple[Ints, Floats]]
    # The swapped meter's last value.
    final: float
    # What the main meter and the hot-water meters measured in the year.
    cold_water: float
    hot_water: float


class _Simulation:
    def __init__(self) -> None:
        self.random = np.random.default_rng(YEAR)
        start, end = midnight(date(YEAR - 1, 12, 29), ZONE), midnight(date(YEAR + 1, 1, 3), ZONE)
        self.hours = np.arange(start, end, HOUR)
        days = (self.hours - midnight(date(YEAR, 1, 1), ZONE)) / DAY
        self.daily_wave = -np.cos(2 * np.pi * (days - 0.15))
        season = 9.5 - 10.5 * np.cos(2 * np.pi * (days - 18) / 365)
        self.outdoor = season + self.drift(3.2, 4) + 3 * self.daily_wave

    def drift(self, size: float, days: int) -> Floats:
        knots = np.arange(self.hours[0], self.hours[-1] + days * DAY, days * DAY)
        return np.interp(self.hours, knots, self.random.normal(0, size, len(knots)))

    def heard(self, values: Floats, digits: int, every: int = 1) -> tuple[Ints, Floats]:
        """As a radio delivers it: at the device's own minute, with some telegrams lost."""
        times = self.hours[::every] + self.random.integers(0, 3000)
        times = (times + self.random.integers(0, 30, len(times)))[
            self.random.random(len(times)) > 0.02
        ]
        return times, np.interp(times, self.hours, values).round(digits)

    def room(self, flat: Flat, index: int) -> Floats:
        heated = flat.comfort - 0.6 * index + 0.4 * self.daily_wave + self.drift(0.4, 2)
        unheated = 13 + 0.55 * np.convolve(self.outdoor, np.ones(72) / 72, "same")
        warmer: Floats = np.maximum(heated, unheated)
        return warmer

    def drawn(self, flat: Flat, medium: str) -> Floats:
        """The total since the first hour."""
        persons = np.zeros(len(self.hours))
        for tenancy in flat.tenancies:
            end = midnight(tenancy.last + ONE_DAY, ZONE) if tenancy.last else self.hours[-1] + 1
            there = (self.hours >= midnight(tenancy.first, ZONE)) & (self.hours < end)
            persons[there] = tenancy.persons
        shape = np.resize(_DAY_SHAPE / _DAY_SHAPE.sum(), len(self.hours))
        luck = self.random.exponential(1, len(self.hours))
        return np.cumsum(persons * shape * luck * flat.thirst * DAILY_USE[medium])

    def in_year(self, total: Floats) -> float:
        bounds = [midnight(date(year, 1, 1), ZONE) for year in (YEAR, YEAR + 1)]
        return float(np.diff(np.interp(bounds, self.hours, total))[0])


def simulate(flats: list[Flat]) -> Year:
    run = _Simulation()
    times, values = run.heard(run.outdoor, 1)
    # The outdoor sensor is dead for a week in February, and its backup takes over.
    dead = (times > midnight(date(YEAR, 2, 10), ZONE)) & (times < midnight(date(YEAR, 2, 17), ZONE))
    readings = {
        house.OUTDOOR: (times[~dead], values[~dead]),
        house.OUTDOOR_BACKUP: run.heard(run.outdoor + 0.3, 1),
    }
    sums, final = {medium: np.zeros(len(run.hours)) for medium in DAILY_USE}, 0.0
    for flat in flats:
        if flat.number != house.REFUSED:
            for index in range(len(flat.rooms)):
                readings[flat.thermometer(index)] = run.heard(run.room(flat, index), 1)
        for medium in DAILY_USE:
            total = run.drawn(flat, medium)
            sums[medium] += total
            dial = total + run.random.uniform(40, 400)
            times, values = readings[flat.water_meter(medium)] = run.heard(dial, 3, every=6)
            if (flat.number, medium) == (house.SWAPPED, "cold_water"):
                final, old = (
                    round(float(np.interp(SWAP_TIME, run.hours, dial)), 3),
                    times < SWAP_TIME,
                )
                readings[flat.water_meter(medium)] = times[old], values[old]
                new = times[~old], (values[~old] - final).round(3)
                readings[flat.water_meter(medium, replacement=True)] = new
    # The main meter also sees the cleaning and the drips that the flats' meters miss.
    main = 1.07 * sums["cold_water"]
    readings[house.MAIN] = run.heard(main + 8214, 3)
    return Year(readings, final, run.in_year(main), run.in_year(sums["hot_water"]))
