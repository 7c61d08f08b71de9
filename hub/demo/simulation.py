"""The demo house's weather, room temperatures and water use. The same days give the same values."""

from datetime import date
from typing import TypeAlias
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from hub.demo.house import YEAR, Flat
from hub.model.messages import now
from hub.model.periods import DAY, HOUR, ONE_DAY, local, midnight
from hub.model.places import DEFAULT_TIMEZONE
from hub.model.series import Ints

Floats: TypeAlias = NDArray[np.float64]

ZONE = ZoneInfo(DEFAULT_TIMEZONE)
# The main meter also sees the cleaning, and the drips that the flats' meters miss.
MAIN_OVER_FLATS = 1.07
# Cubic metres a person draws in a day.
DAILY_USE = {"cold_water": 0.062, "hot_water": 0.034}
# How a day's water use is spread over its hours.
_DAY_SHAPE = np.array([1, 0, 0, 0, 0, 2, 8, 10, 6, 4, 3, 4, 5, 3, 3, 3, 4, 6, 9, 11, 9, 6, 4, 2])


def today() -> date:
    return local(now(), ZONE).date()


class Simulation:
    """Values for every hour from the start of one day to the start of another."""

    def __init__(self, first: date, end: date) -> None:
        self.random = np.random.default_rng(first.toordinal())
        self.hours = np.arange(midnight(first, ZONE), midnight(end, ZONE), HOUR)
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
        times += self.random.integers(0, 30, len(times))
        times = times[self.random.random(len(times)) > 0.02]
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
