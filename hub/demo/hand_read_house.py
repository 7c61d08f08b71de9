"""The demo's second house: six flats, a shop and a garage, whose meters are read by hand."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from math import sin, tau

from hub.demo.house import YEAR

BUILDING = "DEMO2"
NAME, ADDRESS = "Bytový dům Vzorová 5", "Vzorová 5, 160 00 Praha 6"
FIRST_ROUND = date(YEAR - 2, 12, 31)
SALE_DAY, SWAP_DAY = date(YEAR, 7, 1), date(YEAR, 10, 8)
FUND = "fund"


@dataclass(frozen=True, slots=True)
class Unit:
    id: str
    name: str
    floor: int
    area: float
    persons: int
    use: str = "flat"


@dataclass(frozen=True, slots=True)
class Person:
    id: str
    unit: Unit
    name: str
    role: str = "owner"
    first: date = date(2019, 1, 1)
    last: date | None = None
    billed_with: str | None = None

    @property
    def pays(self) -> bool:
        return self.role == "owner" and not self.billed_with

    @property
    def monthly_advances(self) -> dict[str, Decimal]:
        """One sum for all services, and the repair fund."""
        unit = self.unit
        area = unit.area + sum(one.unit.area for one in PEOPLE if one.billed_with == self.id)
        services = 27 * unit.area + 690 * unit.persons
        return {"": Decimal(round(services / 50) * 50), FUND: Decimal(round(25 * area))}


@dataclass(frozen=True, slots=True)
class Dial:
    """A meter, whose value follows from the day alone, so that any two runs agree."""

    id: str
    place: str
    medium: str
    serial: str
    yearly_use: float
    start: float

    def value(self, day: date) -> Decimal:
        years = (day - FIRST_ROUND).days / 365.25
        # Heat is drawn in winter, and no two years are alike.
        season = 0.95 * sin(tau * years) / tau if self.medium == "heat" else 0
        habit = 0.03 * sin(2 * years + self.yearly_use)
        return Decimal(f"{self.start + self.yearly_use * (years + season + habit):.3f}")

    def use_in(self, year: int) -> Decimal:
        return self.value(date(year, 12, 31)) - self.value(date(year - 1, 12, 31))


FLATS = [
    Unit(f"V{number}", f"Byt {number}", 2 + (number - 1) // 2, area, persons)
    for number, (area, persons) in enumerate(
        [(54.2, 2), (71.8, 3), (54.2, 1), (71.8, 4), (48.6, 2), (66.4, 2)], 1
    )
]
SHOP = Unit("V7", "Prodejna", 1, 62.5, 1, "commercial")
GARAGE = Unit("V8", "Garáž", 1, 18.0, 0, "garage")
UNITS = [SHOP, GARAGE, *FLATS]
SOLD, LET = FLATS[2], FLATS[4]

PEOPLE = [
    *(
        Person(f"VN{n}", flat, f"Vlastník č. {n}", last=date(YEAR, 6, 30) if flat is SOLD else None)
        for n, flat in enumerate(FLATS, 1)
    ),
    Person("VN3b", SOLD, "Nový vlastník č. 3", first=SALE_DAY),
    Person("VN5n", LET, "Nájemce č. 5", "resident"),
    Person("VN7", SHOP, "Vzorová prodejna, s. r. o."),
    Person("VN8", GARAGE, "Vlastník č. 2", billed_with="VN2"),
]
# This one has left the year's last month unpaid.
DEBTOR = "VN4"


def _dials(number: int, unit: Unit) -> list[Dial]:
    habit = 0.85 + 0.05 * (number * 3 % 7)
    uses = {
        "cold_water": ("SV", 23 * unit.persons),
        "hot_water": ("TV", 12 * unit.persons),
        "heat": ("MT", 0.3 * unit.area),
    }
    return [
        Dial(f"{unit.id}-{code}", unit.id, medium, f"55{kind}0{number:04}", use * habit, 2.4 * use)
        for kind, (medium, (code, use)) in enumerate(uses.items(), 1)
    ]


SUB_METERS = [dial for n, unit in enumerate([*FLATS, SHOP], 1) for dial in _dials(n, unit)]
_COLD_WATER = sum(dial.yearly_use for dial in SUB_METERS if dial.medium == "cold_water")
MAIN = Dial("V-SV", BUILDING, "cold_water", "55000001", 1.06 * _COLD_WATER, 1830)
# The meter that the fitter took out, and the one that the hub makes of his row.
REMOVED = SUB_METERS[0]
FITTED = Dial(
    f"{REMOVED.id}-{YEAR}",
    REMOVED.place,
    REMOVED.medium,
    "55900001",
    REMOVED.yearly_use,
    REMOVED.start - float(REMOVED.value(SWAP_DAY)),
)


def dials_on(day: date) -> list[Dial]:
    """The meters in service on a day."""
    return [MAIN, *(FITTED if one is REMOVED and day >= SWAP_DAY else one for one in SUB_METERS)]
