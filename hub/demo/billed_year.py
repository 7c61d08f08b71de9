"""The readings of the year that the demo bills."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from hub.demo import house
from hub.demo.house import YEAR, Flat
from hub.demo.simulation import DAILY_USE, MAIN_OVER_FLATS, ZONE, Floats, Simulation
from hub.model.periods import HOUR, midnight
from hub.model.series import Ints

SWAP_TIME = midnight(date(YEAR, 5, 14), ZONE) + 10 * HOUR


@dataclass(frozen=True, slots=True)
class Year:
    # Times and values by meter.
    readings: dict[str, tuple[Ints, Floats]]
    # The swapped meter's last value.
    final: float
    # What the main meter and the hot-water meters measured in the year.
    cold_water: float
    hot_water: float


def simulate(flats: list[Flat]) -> Year:
    run = Simulation(date(YEAR - 1, 12, 29), date(YEAR + 1, 1, 3))
    times, values = run.heard(run.outdoor, 1)
    # The outdoor sensor is dead for a week in February, and its backup takes over.
    dead = (times > midnight(date(YEAR, 2, 10), ZONE)) & (times < midnight(date(YEAR, 2, 17), ZONE))
    readings = {
        house.OUTDOOR: (times[~dead], values[~dead]),
        house.OUTDOOR_BACKUP: run.heard(run.outdoor + 0.3, 1),
    }
    sums, final = {medium: np.zeros(len(run.hours)) for medium in DAILY_USE}, 0.0
    for flat in flats:
        for index in flat.measured_rooms:
            readings[flat.thermometer(index)] = run.heard(run.room(flat, index), 1)
        for medium in DAILY_USE:
            total = run.drawn(flat, medium)
            sums[medium] += total
            dial = total + run.random.uniform(40, 400)
            times, values = run.heard(dial, 3, every=6)
            readings[flat.water_meter(medium)] = times, values
            if (flat.number, medium) == (house.SWAPPED, "cold_water"):
                final = round(float(np.interp(SWAP_TIME, run.hours, dial)), 3)
                old = times < SWAP_TIME
                readings[flat.water_meter(medium)] = times[old], values[old]
                new = times[~old], (values[~old] - final).round(3)
                readings[flat.water_meter(medium, replacement=True)] = new
    main = MAIN_OVER_FLATS * sums["cold_water"]
    readings[house.MAIN] = run.heard(main + 8214, 3)
    return Year(readings, final, _in_year(run, main), _in_year(run, sums["hot_water"]))


def _in_year(run: Simulation, total: Floats) -> float:
    bounds = [midnight(date(year, 1, 1), ZONE) for year in (YEAR, YEAR + 1)]
    return float(np.diff(np.interp(bounds, run.hours, total))[0])
