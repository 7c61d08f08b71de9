"""A year of made-up readings, and a hub that holds them."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np

from hub import Hub, Meter, Period, Place, Site
from hub.model.changes import Author
from hub.model.places import HeatingDay
from hub.model.series import Ints, ints

YEAR = Period(date(2025, 1, 1), date(2025, 12, 31))
# VictoriaMetrics knows only days of 24 hours.
ZONE = "UTC"
EDGES = ints(YEAR.edges(ZoneInfo(ZONE), "day"))

Readings = tuple[Ints, Ints]


def _times(random: np.random.Generator) -> Ints:
    """Every 20 minutes with up to 30 s of jitter."""
    grid = np.arange(EDGES[0] - random.integers(60, 1200), EDGES[-1], 1200)
    return grid + random.integers(0, 31, len(grid))


def thermometer(random: np.random.Generator, mean: int) -> Readings:
    """A daily wave and noise, in tenths of a degree."""
    times = _times(random)
    wave = 8 * np.sin(times * 2 * np.pi / 86_400 + random.random() * 6)
    tenths = np.rint(10 * mean + wave + random.normal(0, 0.5, len(times)))
    return times, tenths.astype(np.int64) * 100_000


def thermometers(rooms: int) -> list[Readings]:
    """The outdoor one first."""
    random = np.random.default_rng(1)
    return [thermometer(random, 21 if n else 5) for n in range(rooms + 1)]


def water_counter(random: np.random.Generator) -> Readings:
    """In litres: some 130 a day, drawn in a quarter of the waking intervals."""
    times = _times(random)
    drawing = (times % 86_400 > 6 * 3600) & (random.random(len(times)) < 0.25)
    litres = drawing * np.ceil(random.exponential(9, len(times))).astype(np.int64)
    return times, (random.integers(500_000) + litres.cumsum()) * 1000


def fill(hub: Hub, readings: Sequence[Readings], *, water: bool = False) -> None:
    """Meter M0 is the building's, and each other has a room, three to a flat."""
    rooms = len(readings) - 1
    size = {"area": Decimal(20), "height": Decimal("2.6")}
    places = [Place("B", "building", timezone=ZONE, outdoor=None if water else "M0")]
    places += [Place(f"F{flat}", "unit", "B") for flat in range((rooms + 2) // 3)]
    places += [Place(f"R{room + 1}", "room", f"F{room // 3}", **size) for room in range(rooms)]
    kind = ("cold_water", "m3", "counter") if water else ("temperature", "C", "gauge")
    meters = [Meter(f"M{n}", f"R{n}" if n else "B", *kind) for n in range(rooms + 1)]
    site = Site(places, meters, heating_days=[HeatingDay("B", day, True) for day in YEAR])
    with hub.transaction():
        hub.store.sites.save(hub.store.sites.customer(None, create=True), Site(), site)
        site = hub.site()
        for n, own in enumerate(readings):
            hub.store.readings.add(site.meter(f"M{n}").number, *own, Author("", ""))
