"""The demo's house: 24 flats on six floors, and who lives in them."""

from dataclasses import dataclass
from datetime import date
from random import Random

BUILDING = "DEMO"
OUTDOOR, OUTDOOR_BACKUP, MAIN = "DEMO-OUT1", "DEMO-OUT2", "00400001"
ADDRESS = "Ukázková 12, 160 00 Praha 6"
YEAR = 2025
FLOORS = 6

# The living rooms of each of a floor's four flats, and the area of its other rooms.
_LAYOUTS = (
    ((("Obývací pokoj", 22.4), ("Ložnice", 13.1)), 16.8),
    ((("Obývací pokoj", 24.9), ("Ložnice", 14.2), ("Dětský pokoj", 11.6)), 23.5),
    ((("Obytná kuchyně", 23.7),), 9.9),
    ((("Obývací pokoj", 26.3), ("Ložnice", 15.0), ("Pracovna", 12.2)), 25.1),
)
# The flats in which something happens during the year.
MOVED, VACATED, SWAPPED, REFUSED, COLD = 7, 14, 3, 19, 22
# And those in which something is wrong now, for the live demo.
LEAKING, DEAD_SENSOR = 11, 5


@dataclass(frozen=True, slots=True)
class Tenancy:
    id: str
    name: str
    first: date
    last: date | None
    persons: int


@dataclass(frozen=True, slots=True)
class Flat:
    number: int
    floor: int
    rooms: tuple[tuple[str, float], ...]
    other_area: float
    # How warm its occupants like it, and how freely they use water.
    comfort: float
    thirst: float
    tenancies: tuple[Tenancy, ...]

    @property
    def id(self) -> str:
        return f"D{self.number:02}"

    @property
    def living_area(self) -> float:
        return sum(area for _, area in self.rooms)

    @property
    def area(self) -> float:
        return round(self.living_area + self.other_area, 1)

    @property
    def measured_rooms(self) -> range:
        """The indexes of the rooms that have a thermometer."""
        return range(0 if self.number == REFUSED else len(self.rooms))

    def room_id(self, index: int) -> str:
        return f"{self.id}-{index + 1}"

    def thermometer(self, index: int) -> str:
        return f"0061{self.number:02}{index + 1:02}"

    def water_meter(self, medium: str, *, replacement: bool = False) -> str:
        return f"00{42 if medium == 'cold_water' else 71}{int(replacement)}{self.number:03}"


def flats() -> list[Flat]:
    random, made = Random(YEAR), []
    for number in range(1, FLOORS * len(_LAYOUTS) + 1):
        floor, position = divmod(number - 1, len(_LAYOUTS))
        rooms, other_area = _LAYOUTS[position]
        persons = random.randint(max(len(rooms) - 1, 1), len(rooms) + 1)
        comfort = 12.5 if number == COLD else random.gauss(21.8, 1.1)
        thirst = 0.15 if number == COLD else random.uniform(0.75, 1.25)
        tenancies = _tenancies(number, persons)
        made.append(Flat(number, floor + 1, rooms, other_area, comfort, thirst, tenancies))
    return made


def _tenancies(number: int, persons: int) -> tuple[Tenancy, ...]:
    changes = {
        MOVED: (date(YEAR, 3, 31), date(YEAR, 4, 1)),
        VACATED: (date(YEAR, 8, 31), date(YEAR, 10, 15)),
    }
    left, came = changes.get(number, (None, None))
    first = Tenancy(f"DN{number:02}", f"Domácnost č. {number}", date(2019, 1, 1), left, persons)
    if came is None:
        return (first,)
    return first, Tenancy(f"DN{number:02}b", f"Nová domácnost č. {number}", came, None, 2)
