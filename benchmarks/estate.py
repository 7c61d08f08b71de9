"""A quickly built estate: houses of 40 flats and 200 meters, with advances and readings.

House 7 is `H007`. Its third flat is `H007-F03`, with the occupant `H007-O03` and the meters
`H007-F03-C`, `-W`, `-H1`, `-H2` and `-T`. The last flat has no thermometer: the house has the
outdoor sensor `H007-OUT` in its stead. A house is the same in an estate of any size.
"""

import hashlib
import shutil
import tempfile
import time
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

import numpy as np

import hub.store
from hub import Hub
from hub.model.meters import Meter
from hub.model.periods import DAY, HOUR
from hub.model.places import Occupant, Place
from hub.model.series import Series
from hub.model.site import Site
from hub.model.units import MEDIA
from hub.store.blocks import Blocks, by_month
from hub.store.store import Store
from tests.command_line import CommandLine

# The customer that has the houses. Each of the others has one, with the same ids as the first.
CUSTOMER = "estate"
FLATS = 40
FIVE_YEARS = 1826
SERVICES = ("heating", "hot-water", "cold-water", "lift", "cleaning")
# The id's ending, the medium, and a usual day's use in millionths.
FLAT_METERS = (
    ("C", "cold_water", 150_000),
    ("W", "hot_water", 70_000),
    ("H1", "hca", 2_000_000),
    ("H2", "hca", 3_000_000),
    ("T", "temperature", 0),
)
CACHE = Path(tempfile.gettempdir(), "cemhub-estates")


@dataclass(frozen=True)
class Estate:
    houses: int
    # The first so many houses have five years of readings, and the rest the `recent_days`.
    with_history: int = 1
    recent_days: int = 3
    # Each has an advance of every occupant in each month of five years.
    services: int = 1
    other_customers: int = 2

    def copy_to(self, folder: Path) -> CommandLine:
        """On SQLite. It is built once a day for each version of the store, and then copied."""
        sources = [Path(__file__), *Path(hub.store.__file__).parent.glob("schema/*.sql")]
        recipe = repr((self, time.time() // DAY, [path.read_text() for path in sorted(sources)]))
        cached = CACHE / hashlib.sha256(recipe.encode()).hexdigest()[:16]
        if not cached.exists():
            CACHE.mkdir(exist_ok=True)
            _drop_stale_copies()
            with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
                built = self.fill(CommandLine(Path(scratch))).data
                if not cached.exists():
                    built.rename(cached)
        shutil.copytree(cached, folder / "data")
        return CommandLine(folder)

    def fill(self, cemhub: CommandLine) -> CommandLine:
        """An empty hub, on either database. The newest readings are of yesterday."""
        owners = {CUSTOMER: self.houses} | {f"other{n}": 1 for n in range(self.other_customers)}
        with Hub(cemhub.data) as own:
            store, devices = own.store, 0
            for name, houses in owners.items():
                customer = store.sites.customer(name, create=True)
                for number in range(houses):
                    is_old = name == CUSTOMER and number < self.with_history
                    days = FIVE_YEARS if is_old else self.recent_days
                    with store.transaction():
                        store.sites.save(customer, Site(), house(number, devices))
                        _add_readings(store, customer, house_id(number), days)
                    devices += FLATS * len(FLAT_METERS)
                    if cemhub.database and number == 10:
                        cemhub.sql("ANALYZE")
            with store.transaction():
                if cemhub.database:
                    # It skips the check of each row's foreign key, which takes most of the time.
                    store._database.execute("SET LOCAL session_replication_role = replica")
                _add_advances(store, SERVICES[: self.services])
        if cemhub.database:
            cemhub.sql("ANALYZE")
        return cemhub


def house_id(number: int) -> str:
    return f"H{number:03}"


def house(number: int, first_device: int) -> Site:
    name = house_id(number)
    places = [Place(name, "building", name=f"Dlouhá {number + 1}", outdoor=f"{name}-OUT")]
    occupants, meters = [], []
    for n in range(1, FLATS + 1):
        flat = f"{name}-F{n:02}"
        size = {"area": Decimal(40 + n), "height": Decimal("2.6")}
        places.append(Place(flat, "unit", name, name=f"Byt {n}", **size))
        person = f"{name}-O{n:02}", flat, f"Nájemce {n}", date(2015, 1, 1)
        occupants.append(Occupant(*person, persons=Decimal(1 + n % 4)))
        meters += [(f"{flat}-{ending}", flat, medium) for ending, medium, _ in FLAT_METERS]
    meters[-1] = f"{name}-OUT", name, "temperature"
    rows = [
        Meter(key, place, medium, MEDIA[medium].unit, MEDIA[medium].kind, device=f"wmbus:{n:08}")
        for n, (key, place, medium) in enumerate(meters, first_device + 1)
    ]
    return Site(places, rows, occupants)


def _add_readings(store: Store, customer: int, building: str, days: int) -> None:
    """One a day, of which one in twenty is lost. All but the newest are sealed."""
    if not days:
        return
    database, chance = store._database, np.random.default_rng(1)
    sql = "SELECT id, number FROM meter WHERE customer = ? AND in_building = ?"
    usual = {ending: use for ending, _, use in FLAT_METERS}
    ago = np.arange(days, 0, -1)
    midnights = int(time.time()) // DAY * DAY - ago * DAY
    winter = np.cos((midnights / DAY - 15) / 365.25 * 2 * np.pi)
    months, newest = [], []
    for meter_id, number in sorted(database.rows(sql, [customer, building])):
        ending = meter_id.rpartition("-")[2]
        if use := usual.get(ending):
            values = ((FIVE_YEARS - ago + chance.random(days)) * use).astype(np.int64)
        else:
            degrees = 9 - 11 * winter if ending == "OUT" else 22 - winter
            values = ((degrees + chance.random(days)) * 1_000_000).astype(np.int64)
        times = midnights + int(chance.integers(HOUR, 20 * HOUR))
        readings = Series(times, values // 1000 * 1000, np.zeros(days, np.int64))
        earlier = readings[:-1][chance.random(days - 1) > 0.05]
        months += [(number, month, part) for month, part in by_month(earlier)]
        newest.append((number, int(times[-1]), int(readings.values[-1]), 0))
    Blocks(database).merge(months)
    database.load("reading", "meter, time, value, status", newest)


def _add_advances(store: Store, services: tuple[str, ...]) -> None:
    this_month = np.datetime64("now", "M")
    dues = [(service, f"{this_month - ago}-15") for service in services for ago in range(60, 0, -1)]
    if dues:
        store._database.execute(
            "INSERT INTO advance (customer, in_building, occupant, service, day, amount)"
            " SELECT customer, in_building, id, column1, column2, '850' FROM occupant"
            f" CROSS JOIN (VALUES {', '.join(map(repr, dues))}) AS due"
        )


def _drop_stale_copies() -> None:
    for folder in CACHE.iterdir():
        if folder.stat().st_mtime < time.time() - DAY:
            shutil.rmtree(folder, ignore_errors=True)
