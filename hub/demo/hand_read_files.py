"""The hand-read house as the tables and the plan that its manager would bring."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

from hub.demo import hand_read_house as house
from hub.demo.files import HEAT_IN_HOT_WATER, HEAT_PRICE, ISSUED, WATER_PRICE, Row, write_table
from hub.demo.hand_read_house import ADDRESS, BUILDING, FUND, Person
from hub.demo.house import YEAR

PLAN = f"""\
building = "{BUILDING}"
from = {YEAR}-01-01
to = {YEAR}-12-31
issued = {ISSUED}
currency = "CZK"
message = "Shromáždění vlastníků se koná v květnu. Pozvánku najdete ve schránce."

[provider]
name = "Společenství vlastníků Vzorová 5"
address = "{ADDRESS}"
contact = "sprava@example.org"
account = "123/0000"

[[service]]
id = "heating"
name = "Vytápění"
invoices = true
uses = ["flat", "commercial"]
rule = "cz-heating"
key = "heat"
uem_class = "D"
degree_days = {{ now = 3180, before = 3045 }}
advice_centre = "EKIS Praha, poradna@example.org"

[[service]]
id = "hot-water"
name = "Ohřev vody"
invoices = true
uses = ["flat", "commercial"]
rule = "cz-hot-water"

[[service]]
id = "water-in-hot-water"
name = "Voda pro ohřev"
invoices = true
uses = ["flat", "commercial"]
rule = "cz-hot-water"
basic_percent = 0

[[service]]
id = "cold-water"
name = "Vodné a stočné"
invoices = true
uses = ["flat", "commercial"]
key = "cold_water"

[[service]]
id = "lighting"
name = "Osvětlení společných prostor"
invoices = true
key = "units"
vat_percent = 21

[[contribution]]
id = "{FUND}"
name = "Fond oprav"

[new_advances]
propose = true
change_percent = 5
reason = "Dodavatelé tepla a vody ohlásili zdražení o 5 %."
round_to = 10
"""
# The heat that the pipes lose before the flats' meters.
HEAT_OVER_FLATS = 1.12
# A sub-meter's verification lasts so many years after its own.
VERIFICATION_YEARS = 5


def write_hand_read_house(folder: Path, today: date) -> Path:
    """Write the tables and the plan, and return the plan's path."""
    folder.mkdir(parents=True, exist_ok=True)
    tables = {
        "places": _places(),
        "meters": _meters(today),
        "occupants": map(_occupant, house.PEOPLE),
        "readings": _readings(),
        "swaps": _swaps(),
        "advances": _advances(),
        "invoices": _invoices(),
    }
    for name, rows in tables.items():
        write_table(folder / f"{name}.csv", rows)
    (folder / "plan.toml").write_text(PLAN, encoding="utf-8")
    return folder / "plan.toml"


def _places() -> Iterator[Row]:
    yield {"id": BUILDING, "kind": "building", "parent": "", "name": house.NAME, "address": ADDRESS}
    for floor in sorted({unit.floor for unit in house.UNITS}):
        yield {"id": f"VP{floor}", "kind": "floor", "parent": BUILDING, "name": f"{floor}. podlaží"}
    for unit in house.UNITS:
        place = {"id": unit.id, "kind": "unit", "parent": f"VP{unit.floor}", "name": unit.name}
        yield {**place, "area": unit.area, "use": unit.use}


def _meters(today: date) -> Iterator[Row]:
    """Whatever the year is, the hot-water meters' verification ends with it."""
    for dial in house.dials_on(house.FIRST_ROUND):
        age = VERIFICATION_YEARS if dial.medium == "hot_water" else 3
        yield {
            "id": dial.id,
            "place": dial.place,
            "medium": dial.medium,
            "unit": "GJ" if dial.medium == "heat" else "m3",
            "role": "main" if dial is house.MAIN else "sub",
            "serial": dial.serial,
            "verified": YEAR - VERIFICATION_YEARS if dial is house.REMOVED else today.year - age,
            "construction": "mechanical",
        }


def _occupant(person: Person) -> Row:
    # A let flat's persons are its resident's.
    lives_there = person.unit is not house.LET or person.role == "resident"
    is_company = person.unit is house.SHOP
    return {
        "id": person.id,
        "unit": person.unit.id,
        "name": person.name,
        "role": person.role,
        "from": person.first,
        "to": person.last,
        "persons": person.unit.persons if lives_there else 0,
        "address": ADDRESS if lives_there else "Příkladná 1, 602 00 Brno",
        "billed_with": person.billed_with,
        "variable_symbol": f"5050{house.PEOPLE.index(person) + 1:02}" if person.pays else None,
        "company_number": "00000019" if is_company else None,
        "tax_number": "CZ00000019" if is_company else None,
    }


def _readings() -> Iterator[Row]:
    """The yearly rounds, and the handover at the sale."""
    for day in (date(year, 12, 31) for year in range(house.FIRST_ROUND.year, YEAR + 1)):
        for dial in house.dials_on(day):
            yield {"meter": dial.id, "time": f"{day} 12:00", "value": dial.value(day)}
    for dial in house.dials_on(day := house.SALE_DAY):
        if dial.place == house.SOLD.id:
            yield {"meter": dial.id, "time": f"{day} 00:00", "value": dial.value(day)}


def _swaps() -> Iterator[Row]:
    yield {
        "meter": house.REMOVED.id,
        "old_serial": house.REMOVED.serial,
        "date": house.SWAP_DAY,
        "final": house.REMOVED.value(house.SWAP_DAY),
        "new_serial": house.FITTED.serial,
        "initial": 0,
        "seal": "P-0001",
        "verified": YEAR,
        "construction": "mechanical",
    }


def _advances() -> Iterator[Row]:
    for person in (person for person in house.PEOPLE if person.pays):
        for day in (date(YEAR, month, 1) for month in range(1, 13)):
            if not person.first <= day <= (person.last or day):
                continue
            is_unpaid = (person.id, day.month) == (house.DEBTOR, 12)
            for service, amount in person.monthly_advances.items():
                row = {"occupant": person.id, "service": service, "date": day, "amount": amount}
                for kind in ["prescribed"] if is_unpaid else ["prescribed", "paid"]:
                    yield {**row, "kind": kind}


def _invoices() -> Iterator[Row]:
    def used(medium: str) -> float:
        return float(sum(one.use_in(YEAR) for one in house.SUB_METERS if one.medium == medium))

    heat, water, power = "Vzorová teplárna", "Vzorové vodárny", "Vzorová elektrárna"
    supplies = [
        ("heating", heat, used("heat") * HEAT_OVER_FLATS, "GJ", HEAT_PRICE),
        ("hot-water", heat, used("hot_water") * HEAT_IN_HOT_WATER, "GJ", HEAT_PRICE),
        ("water-in-hot-water", water, used("hot_water"), "m3", WATER_PRICE),
        ("cold-water", water, float(house.MAIN.use_in(YEAR)), "m3", WATER_PRICE),
        ("lighting", power, 640, "kWh", 7.45),
    ]
    for number, (service, supplier, quantity, unit, price) in enumerate(supplies, 1):
        yield {
            "building": BUILDING,
            "service": service,
            "supplier": supplier,
            "number": f"{YEAR}-{number:04}",
            "from": date(YEAR, 1, 1),
            "to": date(YEAR, 12, 31),
            "amount": f"{round(quantity, 1) * price:.2f}",
            "quantity": f"{quantity:.1f}",
            "unit": unit,
        }
