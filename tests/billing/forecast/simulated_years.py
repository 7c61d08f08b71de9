"""Two seeded years of a house, for setting the cost so far beside the bill that comes later.

Suppliers' prices stay the same, so an error is the estimate's own. To measure it:

    python -m tests.billing.forecast.simulated_years 36
"""

import sys
from collections import defaultdict
from datetime import UTC, date, datetime, time, timedelta
from itertools import accumulate
from math import cos, tau
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import time_machine
from numpy import percentile

from hub import Access, Hub, Period
from hub.billing.bill import make_bill
from hub.billing.pages.cost_so_far import costs
from hub.billing.plan_loading import read_plan
from hub.model.accounts import User
from tests.command_line import CommandLine

FIRST, SECOND = (Period(date(year, 1, 1), date(year, 12, 31)) for year in (2024, 2025))
DAYS = [*FIRST, *SECOND]
FLATS = [f"F{number}" for number in range(1, 13)]
PRICES = """
name = "Sewage"
unit = "m3"
limits_per = "year"
[[prices]]
from = 2000-01-01
price = 50
vat_percent = 12
blocks = [{ above = 70, price = 60 }]
standing = [{ price = 40, per = "month" }]
"""


def cost_so_far(hub, payer, day):
    """What the page is given to show, at the end of a day."""
    page = SimpleNamespace(
        access=Access(hub, User("boss", "operator"), "read"),
        query=lambda name: payer,
        render=lambda template, **shown: SimpleNamespace(**shown),
    )
    with time_machine.travel(datetime.combine(day, time(21, 30), UTC)):
        return costs(page)


class House:
    """F1 refuses its devices, F2 is cold and F3 hot; others change hands, or gain a person."""

    def __init__(self, cemhub, seed):
        self.cemhub, self.random = cemhub, (random := Random(seed))
        self.months = (12, 6, 3)[seed % 3]
        self.has_weather = seed % 2 == 0
        self.areas = {flat: random.randint(30, 95) for flat in FLATS}
        self.stays = [stay for flat in FLATS for stay in self._stays(flat)]
        drift = accumulate(DAYS, lambda last, _: 0.8 * last + random.gauss(0, 1.8), initial=0)
        self.outdoor = {
            day: round(9 - 10 * cos(tau * (day.timetuple().tm_yday - 18) / 365) + more, 1)
            for day, more in zip(DAYS, drift, strict=False)
        }
        self.use = {(m, flat): self._daily(m, flat) for m in "HWC" for flat in FLATS}
        self._load()

    def _stays(self, flat):
        """Each is a payer, their flat, first and last day, persons, and what sets them apart."""
        persons, since = self.random.randint(1, 4), date(2019, 1, 1)
        early, late = (self.random.choice(list(year)[20:-70]) for year in (FIRST, SECOND))
        came, gap = early + timedelta(1), timedelta(self.random.randint(10, 45))
        label = {"F1": "penalty", "F2": "limit", "F3": "limit"}.get(flat, "stayer")
        rows = {
            "F4": [("a", since, early, persons, None), ("b", came, None, 2, "newcomer")],
            "F5": [("a", since, early, persons, None), ("b", came + gap, None, 2, "newcomer")],
            "F6": [("a", since, late, persons, "leaver")],
            "F7": [("a", came + gap, late, persons, "leaver")],
            "F8": [("a", since, None, 1, None), ("a", late, None, 2, "more persons")],
            "F9": [("a", date(2024, 11, 1), None, persons, "after a vacancy")],
        }.get(flat, [("a", since, None, persons, label)])
        return [(flat + suffix, flat, *rest) for suffix, *rest in rows]

    def _daily(self, medium, flat):
        habit = self.random.uniform(0.8, 1.25)
        if medium == "H":
            habit *= {"F2": 0.2, "F3": 4}.get(flat, 1) * self.areas[flat] / 100
        use = {}
        for day in DAYS:
            here = [s for s in self.stays if s[1] == flat and s[2] <= day <= (s[3] or day)]
            if medium != "H":
                amount = (here[-1][4] if here else 0) * (0.035 if medium == "W" else 0.06)
            elif day.month in (6, 7, 8) or self.outdoor[day] >= 13:
                amount = 0
            else:
                amount = (20 - self.outdoor[day]) * (1 if here else 0.1)
            use[day] = amount * habit * self.random.uniform(0.7, 1.3)
        return use

    def _load(self):
        media = {"H": "hca", "W": "hot_water", "C": "cold_water"}
        meters = [
            f"{m}{flat},{flat},{media[m]}" for m, flat in self.use if (m, flat) != ("H", "F1")
        ]
        readings = [f"OUT,{day},{t}" for day, t in self.outdoor.items() if self.has_weather]
        for (medium, flat), use in self.use.items():
            totals = enumerate(accumulate(use.values(), initial=0))
            if (medium, flat) != ("H", "F1"):
                readings += [f"{medium}{flat},{DAYS[0] + timedelta(n)},{v:.3f}" for n, v in totals]
        building = f"B,building,,,{'OUT' if self.has_weather else ''}"
        flats = [f"{flat},unit,B,{area}," for flat, area in self.areas.items()]
        stays = [f"{s[0]},{s[1]},{s[0]},{s[2]},{s[3] or ''},{s[4]}" for s in self.stays]
        self.cemhub.load(
            places="\n".join(["id,kind,parent,area,outdoor", building, *flats]),
            meters="\n".join(["id,place,medium", "OUT,B,temperature", *meters]),
            occupants="\n".join(["id,unit,name,from,to,persons", *stays]),
            readings="\n".join(["meter,time,value", *readings]),
        )
        self.cemhub.write("sewage.toml", PRICES)

    def plan(self, days):
        def cost(medium, price):
            return f"{price * sum(self.use[medium, f][day] for f in FLATS for day in days):.2f}"

        return self.cemhub.write(
            "plan.toml",
            f"""
            building = "B"
            from = {days.first}
            to = {days.last}
            service = [
              {{ id = "heating", cost = {cost("H", 7)}, rule = "cz-heating", key = "hca", refused = ["F1"] }},
              {{ id = "hot-water", cost = {cost("W", 240)}, rule = "cz-hot-water" }},
              {{ id = "cold-water", cost = {cost("C", 70)}, key = "cold_water" }},
              {{ id = "lift", cost = {50 * len(days)}, key = "persons" }},
              {{ id = "cleaning", rate = {0.15 * len(days):.2f}, key = "area" }},
              {{ id = "sewage", rule = "tariff", key = "cold_water", tariff = "sewage.toml" }},
            ]
            """,  # noqa: E501
        )

    def comparisons(self):
        """For each payer and billing period of the second year: the estimate, and the bill."""
        starts = [day for day in DAYS if day.day == 1 and (day.month - 1) % self.months == 0]
        for days in Period(FIRST.first, SECOND.last).cut_at(starts):
            plan = self.plan(days)
            if days.first in SECOND:
                with Hub(self.cemhub.data) as hub:
                    yield from self._compared(hub, days, make_bill(hub, read_plan(hub, plan)))
            if days.last < SECOND.last:
                issue(self.cemhub, plan)

    def _compared(self, hub, days, bill):
        labels = {stay[0]: stay[5] for stay in self.stays}
        for payer in bill.payers:
            if label := labels.get(payer.id):
                shown = cost_so_far(hub, payer.id, days.last)
                yield label, {one.name: one.cost for one in shown.forecasts}, payer.costs


def issue(cemhub, plan):
    cemhub("bill", plan, "--issue", "--out", cemhub.folder / "out")


def error(estimate, billed):
    """In per cent of all that was billed; None where the page gives no total."""
    if not estimate or None in estimate.values():
        return None
    return float(100 * (sum(estimate.values()) / sum(billed.values()) - 1))


def measure(seeds):
    errors = defaultdict(list)
    for seed in range(seeds):
        with TemporaryDirectory() as folder:
            house = House(CommandLine(Path(folder)), seed)
            for label, estimate, billed in house.comparisons():
                for group in (label, f"billed every {house.months} months", "all"):
                    errors[group].append(error(estimate, billed))
    print(f"{'':24} cases  no total  median %  95th %  worst %")
    for group, found in sorted(errors.items()):
        known = [abs(one) for one in found if one is not None]
        figures = percentile(known, [50, 95, 100]) if known else []
        counts = f"{len(found):5} {found.count(None):9}"
        print(f"{group:24} {counts}", *(f"{figure:8.1f}" for figure in figures))


if __name__ == "__main__":
    measure(int(sys.argv[1]))
