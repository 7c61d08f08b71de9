"""Two small houses in 2024, with a mail server, for the tests of the season."""

from datetime import UTC, date, datetime

from hub import Access, Period
from hub.billing.objections.service import ObjectionService
from hub.billing.season.service import SeasonService
from hub.billing.service import RunService, WorkingPlan
from hub.model.accounts import User

YEAR = Period(date(2024, 1, 1), date(2024, 12, 31))
TABLES = {
    "places": """
        id,kind,parent,name,area
        A,building,,Lípová 5,
        A1,unit,A,,40
        A2,unit,A,,60
        A3,unit,A,,50
        A4,unit,A,,50
        B,building,,Krátká 2,
        B1,unit,B,,30
        """,
    "occupants": """
        id,unit,name,from,email,delivery,address
        eva,A1,Eva Malá,2020-01-01,eva@example.org,,
        jan,A2,Jan Velký,2020-01-01,,,"Dlouhá 1, Brno"
        ota,A3,Ota Starý,2020-01-01,ota@example.org,paper,
        iva,A4,Iva Nová,2020-01-01,iva@example.org,,
        bob,B1,Bob Krátký,2020-01-01,,,
        """,
    "meters": "id,place,medium\nWA,A1,cold_water\nWB,B1,cold_water",
    "readings": "meter,time,value\nWA,2024-01-01,0\nWA,2025-01-03,9\nWB,2024-01-01,0",
}


def plan(building="A", head="", **costs):
    costs = costs or {"lift": 2000, "cleaning": 400}
    services = (f'[[service]]\nid = "{s}"\ncost = {c}\nkey = "area"\n' for s, c in costs.items())
    days = "from = 2024-01-01\nto = 2024-12-31\nissued = 2025-03-03"
    return f'building = "{building}"\n{days}\n{head}\n{"".join(services)}'


def instant(day, hour=12):
    return int(datetime.fromisoformat(day).replace(hour=hour, tzinfo=UTC).timestamp())


class Desk:
    """One user's services."""

    def __init__(self, hub, role="manager", scope="write", **rights):
        rights = {"customer": hub.chosen_customer(), "can_edit": role == "manager", **rights}
        self.hub, self.access = hub, Access(hub, User("milan", role, **rights), scope)
        self.runs, self.season = RunService(self.access), SeasonService(self.access)
        self.objections = ObjectionService(self.access)

    def issue(self, text):
        return self.runs.issue(self.runs.draft(text).run.number).run.number

    def working(self, building):
        return WorkingPlan(self.access, building)

    def houses(self, *names, period=YEAR):
        rows = (house.as_json() for house in self.season.houses(period))
        return {row["building"]: [_plain(row[name]) for name in names] for row in rows}

    def take(self, step, *buildings, period=YEAR, **more):
        outcomes = self.season.take(step, period, buildings or None, **{"seconds": None, **more})
        self.told = {one.building: one.as_json()["message"] for one in outcomes}
        return [one.result for one in outcomes]

    def delivered(self, run, *names):
        rows = (one.as_json() for one in self.season.deliveries(run))
        return {r["payer"]: [_plain(r[name]) for name in names] for r in rows if r["way"]}


def _plain(value):
    return str(value) if isinstance(value, date) else value
