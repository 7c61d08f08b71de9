from datetime import date, timedelta

import pytest


class Building:
    """Flats F1 to F3 of 50, 50 and 100 m2, each with one room."""

    def __init__(self, cemhub):
        self.cemhub = cemhub
        cemhub.load(
            places="""
            id,kind,parent,area,height,outdoor
            B,building,,,2.5,OUT
            F1,unit,B,50,,
            F2,unit,B,50,,
            F3,unit,B,100,,
            R1,room,F1,20,,
            R2,room,F2,20,,
            R3,room,F3,20,,
            """,
            meters="id,place,medium\nOUT,B,temperature",
            heating_days="building,from,to,heating\nB,2025-01-01,2025-03-31,yes",
        )

    def meter(self, name, medium="cold_water", place="F1", **more):
        cells = {"id": name, "place": place, "medium": medium, **more}
        self.cemhub.load(meters=",".join(cells) + "\n" + ",".join(map(str, cells.values())))

    def read(self, meter, readings):
        rows = [f"{meter},{time},{value}" for time, value in readings.items()]
        self.cemhub.load(readings="\n".join(["meter,time,value", *rows]))

    def daily(self, meter, first, last, value, step=0):
        first = date.fromisoformat(first)
        days = range((date.fromisoformat(last) - first).days + 1)
        self.read(meter, {first + timedelta(day): value + day * step for day in days})

    def do(self, command, *more):
        return self.cemhub.json(*command.split(), *more, "--reason", "a test")

    def refuses(self, command, *more):
        return self.cemhub.refuses(*command.split(), *more, "--reason", "a test")

    def use(self, meter, first, last):
        what = ["--place", *meter.split()] if " " in meter else [meter]
        return self.cemhub.json("consumption", *what, "--from", first, "--to", last)

    def total(self, meter, first, last):
        return self.use(meter, first, last)["total"]

    def record(self, meter):
        return [(row["value"], row["status"]) for row in self.cemhub.json("readings", meter)]

    def degree_days(self, first, last):
        return self.cemhub.json("degree-days", "B", "--from", first, "--to", last)

    @staticmethod
    def codes(report):
        return [warning["code"] for warning in report["warnings"]]


@pytest.fixture
def house(cemhub):
    return Building(cemhub)
