"""The radio house as the files that a manager would bring."""

import csv
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path

import numpy as np

from hub.demo import house
from hub.demo.billed_year import SWAP_TIME, Year, simulate
from hub.demo.house import ADDRESS, BUILDING, YEAR, Flat
from hub.demo.radios import radio_columns
from hub.demo.simulation import DAILY_USE, ZONE, today
from hub.model.periods import Period, local

Row = dict[str, object]

ISSUED = date(YEAR + 1, 3, 16)
PLAN = """\
building = "{building}"
from = {year}-01-01
to = {year}-12-31
issued = {issued}
currency = "CZK"

[provider]
name = "Společenství vlastníků Ukázková 12"
address = "{address}"
contact = "sprava@example.org"
account = "123/0000"

[[service]]
id = "heating"
name = "Vytápění"
cost = 398412.60
quantity = 452.8
unit = "GJ"
rule = "cz-heating"
key = "degree_days"
basic_percent = 40
refused = ["{refused}"]
advice_centre = "EKIS Praha, poradna@example.org"

[[service]]
id = "hot-water"
name = "Ohřev vody"
cost = {hot_water_cost:.2f}
quantity = {hot_water_heat:.1f}
unit = "GJ"
rule = "cz-hot-water"

[[service]]
id = "water-in-hot-water"
name = "Voda pro ohřev"
cost = {warmed_water_cost:.2f}
quantity = {warmed_water:.0f}
unit = "m3"
rule = "cz-hot-water"
basic_percent = 0

[[service]]
id = "cold-water"
name = "Vodné a stočné"
cost = {cold_water_cost:.2f}
quantity = {cold_water:.0f}
unit = "m3"
key = "cold_water"
losses = "persons"

[[service]]
id = "lift"
name = "Výtah"
cost = 31460
split = [{{ percent = 90, key = "persons" }}, {{ percent = 10, key = "area" }}]

[[service]]
id = "cleaning"
name = "Úklid"
rate = 55.20
key = "area"
"""
# Crowns a cubic metre and a gigajoule, and the heat that a cubic metre of hot water takes.
WATER_PRICE, HEAT_PRICE, HEAT_IN_HOT_WATER = 157.40, 879.90, 0.27
# A month's advance: crowns a square metre, and crowns a person.
ADVANCES = {
    "heating": (22, 0),
    "hot-water": (0, 250),
    "water-in-hot-water": (0, 170),
    "cold-water": (0, 320),
    "lift": (0, 50),
    "cleaning": (4.6, 0),
}


def write_house(folder: Path) -> Path:
    """Write the tables and the plan, and return the plan's path."""
    flats = house.flats()
    year = simulate(flats)
    folder.mkdir(parents=True, exist_ok=True)
    write_table(folder / "places.csv", _places(flats))
    meters = _meters(flats, year)
    write_table(
        folder / "meters.csv",
        (row | radio_columns(str(row["id"]), str(row["medium"])) for row in meters),
    )
    write_table(folder / "occupants.csv", _occupants(flats))
    write_table(folder / "advances.csv", _advances(flats))
    with (folder / "readings.csv").open("w", encoding="utf-8") as file:
        file.write("meter,time,value\n")
        for meter, (times, values) in year.readings.items():
            stamps = np.datetime_as_string(times.astype("datetime64[s]")).tolist()
            pairs = zip(stamps, values.tolist(), strict=True)
            file.write("".join([f"{meter},{stamp}Z,{value}\n" for stamp, value in pairs]))
    plan = PLAN.format(
        building=BUILDING,
        address=ADDRESS,
        year=YEAR,
        issued=ISSUED,
        refused=flats[house.REFUSED - 1].id,
        hot_water_heat=year.hot_water * HEAT_IN_HOT_WATER,
        hot_water_cost=year.hot_water * HEAT_IN_HOT_WATER * HEAT_PRICE,
        warmed_water=year.hot_water,
        warmed_water_cost=year.hot_water * WATER_PRICE,
        cold_water=year.cold_water,
        cold_water_cost=year.cold_water * WATER_PRICE,
    )
    (folder / "plan.toml").write_text(plan, encoding="utf-8")
    return folder / "plan.toml"


def write_table(path: Path, rows: Iterable[Row]) -> None:
    listed = list(rows)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in listed for key in row)))
        writer.writeheader()
        writer.writerows(listed)


def _places(flats: list[Flat]) -> Iterator[Row]:
    yield {
        "id": BUILDING,
        "kind": "building",
        "parent": "",
        "name": "Bytový dům Ukázková 12",
        "address": ADDRESS,
        "outdoor": house.OUTDOOR,
        "outdoor_backup": house.OUTDOOR_BACKUP,
    }
    for floor in range(1, house.FLOORS + 1):
        yield {"id": f"DP{floor}", "kind": "floor", "parent": BUILDING, "name": f"{floor}. podlaží"}
    for flat in flats:
        yield {
            "id": flat.id,
            "kind": "unit",
            "parent": f"DP{flat.floor}",
            "name": f"Byt {flat.number}",
            "external_id": f"1204{flat.number:02}",
            "area": flat.area,
            "chargeable_area": round(flat.living_area + 0.6 * flat.other_area, 2),
            "unmeasured": "auto",
        }
        for index, (name, area) in enumerate(flat.rooms):
            room = {"id": flat.room_id(index), "kind": "room", "parent": flat.id, "name": name}
            position = {1: 0.95, house.FLOORS: 0.9}.get(flat.floor, 1)
            yield {**room, "area": area, "height": 2.6, "coef_position": position}


def _meters(flats: list[Flat], year: Year) -> Iterator[Row]:
    for sensor in (house.OUTDOOR, house.OUTDOOR_BACKUP):
        yield {"id": sensor, "place": BUILDING, "medium": "temperature"}
    yield {"id": house.MAIN, "place": BUILDING, "medium": "cold_water", "role": "main"}
    swap = local(SWAP_TIME, ZONE).isoformat()
    for flat in flats:
        for index in flat.measured_rooms:
            sensor = flat.thermometer(index)
            yield {"id": sensor, "place": flat.room_id(index), "medium": "temperature"}
        for medium in DAILY_USE:
            row: Row = {"id": flat.water_meter(medium), "place": flat.id, "medium": medium}
            if (new := flat.water_meter(medium, replacement=True)) in year.readings:
                yield {**row, "removed": swap, "final": year.final}
                row |= {"id": new, "installed": swap, "initial": 0}
            yield row


def _occupants(flats: list[Flat]) -> Iterator[Row]:
    for flat in flats:
        for tenancy in flat.tenancies:
            yield {
                "id": tenancy.id,
                "unit": flat.id,
                "name": tenancy.name,
                "from": tenancy.first,
                "to": tenancy.last,
                "persons": tenancy.persons,
                "address": ADDRESS,
            }


def _advances(flats: list[Flat]) -> Iterator[Row]:
    """Up to this month, so that the portal can set them beside the cost so far."""
    since = Period(date(YEAR, 1, 1), max(today(), date(YEAR, 12, 31)))
    due = [day for day in since if day.day == 15]
    for flat in flats:
        for tenancy in flat.tenancies:
            for day in (day for day in due if tenancy.first <= day <= (tenancy.last or day)):
                for service, (by_area, by_person) in ADVANCES.items():
                    amount = int(round(by_area * flat.area + by_person * tenancy.persons, -1))
                    yield {
                        "occupant": tenancy.id,
                        "service": service,
                        "date": day,
                        "amount": amount,
                    }
