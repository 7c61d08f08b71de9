"""The degree-day kernel alone, on arrays in memory, beside NumPy."""

import numpy as np

from benchmarks.measure import Result, cpu_seconds
from benchmarks.series import EDGES, thermometers
from hub.model.series import Ints
from hub_core import _fastint

ROOMS = 300


def by_numpy(times: Ints, values: Ints) -> Ints:
    """The fastest formulation that we found: one cumulative sum, read at the edges."""
    areas = np.empty(len(times), dtype=np.int64)
    areas[0] = 0
    np.subtract(times[1:], times[:-1], out=areas[1:])
    areas[1:] *= values[:-1]
    np.cumsum(areas, out=areas)
    last = np.searchsorted(times, EDGES, side="right") - 1
    return np.diff(areas[last] + values[last] * (EDGES - times[last]))


def run() -> list[Result]:
    sensors = thermometers(ROOMS)
    millions = sum(len(times) for times, _ in sensors) / 1e6
    if not all(np.array_equal(_fastint.integrate(*s, EDGES), by_numpy(*s)) for s in sensors):
        raise AssertionError("the kernel and NumPy disagree")

    def rate(work) -> float:
        return millions / cpu_seconds(lambda: [work(*sensor) for sensor in sensors], 25)

    ours = rate(lambda times, values: _fastint.integrate(times, values, EDGES))
    summing = rate(lambda times, values: (times.sum(), values.sum()))
    work, unit = "The kernel alone", "M readings/s"
    return [
        Result(work, unit, ours, "NumPy summing the same arrays", summing, 0.5),
        Result(work, unit, ours, "NumPy integrating them", rate(by_numpy), 2),
    ]
