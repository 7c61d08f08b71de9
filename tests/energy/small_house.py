"""Six flats with steady use up to today, so that every figure can be worked out by hand.

Flat N draws N x 0.1 m3 a day, and twice that from the start of LAST_YEAR. Rooms are at 21 °C and
it is 1 °C outdoors. The year before LAST_YEAR is billed, with water at 100 a cubic metre.
"""

from datetime import date, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

PRAGUE = ZoneInfo("Europe/Prague")
TODAY = datetime.now(PRAGUE).date()
LAST_YEAR = TODAY.year - 1
BILLED_YEAR = LAST_YEAR - 1
BILLED_DAYS = (date(LAST_YEAR, 1, 1) - date(BILLED_YEAR, 1, 1)).days
SCRIPT, FORMULA = "<script>alert(1)</script>", "=1+1"
ODD_FLAT, ODD_METER, ODD_PAYER = "1/a & <b>", "W/1 ?x=<i>#", "../P 1"
FLATS = {1: ODD_FLAT, 2: "F2", 3: "F3", 4: "F4", 5: "F5", 6: "F6"}
WATER = {number: f"W{number}" for number in FLATS} | {1: ODD_METER}
# Flat 3 changes hands after January of LAST_YEAR, and flat 4's meter falls silent then.
MOVE = date(LAST_YEAR, 2, 1)

PLAN = f"""
building = "B"
from = {BILLED_YEAR}-01-01
to = {BILLED_YEAR}-12-31
currency = "CZK"

[[service]]
id = "water"
name = "Water {SCRIPT}"
cost = {210 * BILLED_DAYS}
key = "cold_water"

[[service]]
id = "warmth"
name = "Warmth"
cost = 60000
key = "degree_days"

[[service]]
id = "lift"
name = "{FORMULA}"
cost = {60 * BILLED_DAYS}
key = "area"

[[service]]
id = "sewage"
name = "Sewage"
rule = "tariff"
key = "cold_water"
tariff = "sewage.toml"
"""
PRICES = """
name = "Sewage"
unit = "m3"

[[prices]]
from = 2000-01-01
price = 50
vat_percent = 20
standing = [{ name = "connection", price = 5, per = "day" }]
"""


def shown_on(flat, day):
    days = (day - date(BILLED_YEAR, 1, 1)).days
    return Decimal(flat) / 10 * (days + max(days - BILLED_DAYS, 0))


def _readings():
    first = date(BILLED_YEAR, 1, 1)
    for day in (first + timedelta(n) for n in range((TODAY - first).days + 1)):
        yield f"OUT,{day},1"
        for number in FLATS:
            yield f"T{number},{day},21"
            if number != 4 or day <= MOVE:
                yield f"{WATER[number]},{day},{shown_on(number, day)}"


def build(cemhub):
    """The users: anna in flat 1, bert in 2, old and new in 3, dana in 4, and the manager mona."""
    places = ["id,kind,parent,name,area,height,outdoor", "B,building,,The house,,2.5,OUT"]
    meters = ["id,place,medium,device", "OUT,B,temperature,"]
    for number, flat in FLATS.items():
        name = {1: SCRIPT, 2: FORMULA}.get(number, f"Flat {number}")
        places += [f"{flat},unit,B,{name},50,,", f"R{number},room,{flat},{name} room,20,,"]
        device = "wmbus:12345678" if number == 4 else ""
        meters += [
            f"{WATER[number]},{flat},cold_water,{device}",
            f"T{number},R{number},temperature,",
        ]
    occupants = [
        "id,unit,name,from,to",
        f"{ODD_PAYER},{ODD_FLAT},{SCRIPT},2000-01-01,",
        f"P3,F3,Old Tenant,2000-01-01,{MOVE - timedelta(1)}",
        f"P3b,F3,New Tenant,{MOVE},",
        *(f"P{number},F{number},Payer {number},2000-01-01," for number in (2, 4, 5, 6)),
    ]
    cemhub.load(
        places="\n".join(places),
        meters="\n".join(meters),
        occupants="\n".join(occupants),
        advances=f"""
            occupant,service,date,amount
            P3,water,{BILLED_YEAR}-06-15,9000
            P3,water,{LAST_YEAR}-01-15,1500
            P3b,water,{LAST_YEAR}-02-15,700
            """,
        readings="\n".join(["meter,time,value", *_readings()]),
    )
    cemhub.write("sewage.toml", PRICES)
    cemhub("bill", cemhub.write("plan.toml", PLAN), "--out", cemhub.folder / "out", "--issue")
    for name, payer in {
        "anna": ODD_PAYER,
        "bert": "P2",
        "old": "P3",
        "new": "P3b",
        "dana": "P4",
    }.items():
        cemhub.user(name, "occupant", "--occupant", payer)
    cemhub.user("mona", "manager")
