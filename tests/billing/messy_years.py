"""Two messy years of a house in which every payer's true use is known, billed as a manager would.

    python -m tests.billing.messy_years COUNT [FIRST_SEED [PDFS]]     # PDFS is 1 or 0

A house has hand readings on odd days and within the year, moves with and without readings,
vacancies, swaps, estimates, late readings, exclusions, services in any order, and corrections of
issued runs. It has owners behind tenants, residents, sales of both kinds, and garages with no meter
that are billed with a flat. `consumption` and each occupant's own view must give the figures of
the bills.
"""

import csv
import random
import sys
import tempfile
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, pairwise
from pathlib import Path

import tomli_w

from hub import Access, Hub
from hub.billing.runs.lifecycle import run_bill
from hub.model.accounts import User
from tests.command_line import CommandLine

YEARS = (2024, 2025)
FIRST, DAYS = date(2023, 11, 1), 880
MEDIA = ("cold_water", "hot_water", "hca")
COLD_BY_MONTH = (19, 16, 14, 9, 2, 0, 0, 0, 1, 8, 14, 17)
FILES = {"balance.csv", "costs.csv", "consumption.csv", "statements.pdf", "statements.zip"}
FILES |= {f"s{number}.pdf" for number in (1, 2, 5, 8)}


def day_of(year, month=1, day=1):
    return (date(year, month, day) - FIRST).days


def dated(day):
    return FIRST + timedelta(day)


NEW_YEARS = [day_of(year) for year in (*YEARS, YEARS[-1] + 1)]


@dataclass
class Tenancy:
    payer: str
    flat: str
    # Days since FIRST; the end is not included.
    start: int
    end: int
    persons: int
    role: str = "payer"


@dataclass
class Line:
    """The meters that follow each other at one tap or radiator. Amounts are in thousandths."""

    flat: str
    medium: str
    # The true use before each day.
    used: list[int]
    offset: int
    swap: int | None = None
    # By day: the use that is entered, whether it is an estimate, and the day of entering it.
    readings: dict[int, tuple[int, bool, int]] = field(default_factory=dict)

    def meter(self, day):
        return f"{self.flat}-{self.medium}" + "-new" * (self.swap is not None and day > self.swap)

    def dial(self, day, used):
        is_new = self.swap is not None and day > self.swap
        return Decimal(used - self.used[self.swap] if is_new else used + self.offset) / 1000

    def error_at(self, day):
        """How far the readings on either side may honestly be from the truth at a boundary."""
        entered = {**self.readings, **({self.swap: (self.used[self.swap],)} if self.swap else {})}
        near = [abs(one[0] - self.used[day]) for at, one in entered.items() if abs(at - day) <= 31]
        return max(near, default=0)


class MessyHouse:
    def __init__(self, seed, folder, pdfs=True):
        self.random, self.cemhub, self.pdfs = random.Random(seed), CommandLine(folder), pdfs
        self.flats = [f"F{number}" for number in range(1, self.random.randint(3, 7) + 1)]
        self.tenancies = [one for flat in self.flats for one in self._tenancies(flat)]
        # By itself, so that a seed's readings do not depend on it.
        self.people_chance = random.Random(-seed - 1)
        self._add_people()
        self.lines = [self._line(flat, medium) for flat in self.flats for medium in MEDIA]
        self.entered = set()
        # By year: the plan in force, its run, and what each payer has been asked to settle.
        self.plans, self.runs, self.settled = {}, {}, defaultdict(Counter)
        self.seen = Counter()

    def _tenancies(self, flat):
        moves = {
            self.random.randrange(70, DAYS - 100)
            for _ in range(self.random.choice((0, 0, 1, 1, 2, 3)))
        }
        moves |= {NEW_YEARS[1]} if self.random.random() < 0.1 else set()
        for number, (start, end) in enumerate(pairwise([0, *sorted(moves), DAYS])):
            if 0 < number < len(moves) and self.random.random() < 0.4:
                yield Tenancy(f"{flat}:owner", flat, start, end, 0)
            else:
                yield Tenancy(f"{flat}-{number}", flat, start, end, self.random.randint(1, 4))

    def _add_people(self):
        """Some flats are let by an owner, and some are lived in by owners who sell them."""
        chance, self.landlords, self.sales, self.garages = self.people_chance, {}, {}, []
        for flat in self.flats:
            own, luck = [one for one in self.tenancies if one.flat == flat], chance.random()
            if luck < 0.3:
                self.landlords[flat] = f"{flat}-landlord"
                for vacancy in (one for one in own if not one.persons):
                    vacancy.payer, vacancy.role = self.landlords[flat], "owner"
            elif luck < 0.7:
                self.sales[flat] = chance.choice(("split", "last_owner", "last_owner"))
                for one in (one for one in own if one.persons):
                    one.role = "owner"
        lived = [one for one in self.tenancies if one.persons]
        # By the garage's occupant: the one whom they are billed with.
        self.billed_with = {}
        for number in range(chance.randint(0, 2)):
            garage, holder = f"G{number}", chance.choice(lived)
            if holder.start:
                self.garages.append(Tenancy(f"{garage}:owner", garage, 0, holder.start, 0))
            self.garages.append(Tenancy(f"{garage}-user", garage, holder.start, DAYS, 0))
            self.billed_with[f"{garage}-user"] = holder.payer if chance.random() < 0.8 else ""
        self.shared_homes = [one for one in lived if one.persons > 1 and chance.random() < 0.4]
        self.lift_key = chance.choice(("area", "persons"))
        self.lift_uses = chance.choice(({}, {"uses": ["flat"]}))

    def _occupant_rows(self):
        """Id, unit, first day, end, persons, role and whom they are billed with."""
        for flat, owner in self.landlords.items():
            yield owner, flat, 0, DAYS, "", "owner", ""
        for one in self.garages:
            if one.payer in self.billed_with:
                yield one.payer, one.flat, one.start, one.end, 0, "", self.billed_with[one.payer]
        for one in (one for one in self.tenancies if one.persons):
            is_shared = one in self.shared_homes
            yield one.payer, one.flat, one.start, one.end, one.persons - is_shared, one.role, ""
            # One lodger follows another, which changes nobody's use.
            middle = (one.start + one.end) // 2
            for start, end in ((one.start, middle), (middle, one.end)) if is_shared else ():
                if start < end:
                    yield f"{one.payer}-lodger-{start}", one.flat, start, end, 1, "resident", ""

    def recipient(self, tenancy, year):
        """Whose statement of a year a tenancy is on."""
        if self.sales.get(tenancy.flat) == "last_owner":
            own = (one for one in self.tenancies if one.flat == tenancy.flat)
            last = next(one for one in own if one.start < day_of(year + 1) <= one.end)
            return last.payer if last.persons else tenancy.payer
        return self.billed_with.get(tenancy.payer) or tenancy.payer

    def _days(self, tenancy, year):
        return range(max(tenancy.start, day_of(year)), min(tenancy.end, day_of(year + 1)))

    def _line(self, flat, medium):
        chance, daily = self.random, []
        own = [one for one in self.tenancies if one.flat == flat]
        for tenancy in own:
            habit = chance.uniform(0.6, 1.5)
            for day in range(tenancy.start, tenancy.end):
                usual = (
                    300 * COLD_BY_MONTH[dated(day).month - 1]
                    if medium == "hca"
                    else 60 * tenancy.persons
                )
                daily.append(round(usual * habit * chance.uniform(0.5, 1.5)))
        line = Line(flat, medium, [0, *accumulate(daily)], chance.randrange(900_000))
        if chance.random() < 0.2:
            line.swap = chance.randrange(NEW_YEARS[0] + 40, NEW_YEARS[-1] - 40)
        for year, day in enumerate(NEW_YEARS):
            luck, odd = (
                chance.random() if year == 1 else 1,
                day + chance.choice((-12, -2, 0, 1, 5, 19)),
            )
            if luck < 0.2:
                since = max(NEW_YEARS[0], line.swap if line.swap and line.swap < day else 0)
                guess = line.used[since] + (line.used[day] - line.used[since]) * chance.uniform(
                    1, 1.9
                )
                line.readings[day] = round(guess), True, day
            elif luck > 0.27:
                line.readings[odd] = line.used[odd], False, odd
            if luck > 0.27 and year == 1 and chance.random() < 0.15:
                line.readings.setdefault(day, (line.used[day], False, day + 120))
        for tenancy in own[1:]:
            if chance.random() < 0.75:
                odd = tenancy.start + chance.choice((0, 0, 0, 1, -1, 6))
                line.readings.setdefault(odd, (line.used[odd], False, odd))
        for _ in range(chance.choice((0, 0, 0, 1, 3))):
            day = chance.choice(NEW_YEARS[:-1]) + chance.randrange(50, 320)
            line.readings.setdefault(day, (line.used[day], False, day))
        line.readings.pop(line.swap, None)
        return line

    def set_up(self):
        if not self.pdfs:
            self.cemhub.configure("[plugins.pdf_export]\nenabled = false")
        self.areas = {flat: self.random.randint(30, 90) for flat in self.flats}
        places = [f"{flat},unit,B,{area}," for flat, area in self.areas.items()]
        for garage in dict.fromkeys(one.flat for one in self.garages):
            self.areas[garage] = 15
            places.append(f"{garage},unit,B,15,garage")
        meters = ["MAIN,B,cold_water,main,,,,"]
        for line in self.lines:
            row = f",{line.flat},{line.medium},sub"
            if line.swap is None:
                meters.append(f"{line.meter(0)}{row},,,,")
                continue
            day, final = dated(line.swap), line.dial(line.swap, line.used[line.swap])
            meters += [
                f"{line.meter(0)}{row},,,{day},{final}",
                f"{line.meter(DAYS)}{row},{day},0,,",
            ]
        lived = [one for one in self.tenancies if one.persons]
        self.advances = [
            (one.payer, service, dated(day), self.random.randint(100, 900))
            for one in lived
            for day in range(one.start, one.end, 90)
            for service in ("heating", "water")
        ]
        self.advances += [
            (one.payer, "water", dated(day), 50)
            for one in self.garages
            if one.payer in self.billed_with
            for day in range(one.start, one.end, 90)
        ]
        cold = [line for line in self.lines if line.medium == "cold_water"]
        main = [
            f"MAIN,{dated(d)},{sum(one.used[d] for one in cold) * 11 // 10000}" for d in NEW_YEARS
        ]
        self.cemhub.load(
            places="\n".join(["id,kind,parent,area,use", "B,building,,,", *places]),
            meters="\n".join(["id,place,medium,role,installed,initial,removed,final", *meters]),
            occupants="id,unit,name,from,to,persons,role,billed_with\n"
            + "\n".join(
                f"{key},{unit},Tenant,{dated(start)},{dated(end - 1)},{persons},{role},{other}"
                for key, unit, start, end, persons, role, other in self._occupant_rows()
            ),
            advances="occupant,service,date,amount\n"
            + "\n".join(",".join(map(str, a)) for a in self.advances),
            readings="\n".join(["meter,time,value", *main]),
        )

    @property
    def has_rounds(self):
        """Whether its readings are entered by rounds, and not imported."""
        return len(self.flats) % 2 == 0

    def enter_readings(self, today):
        """Imported readings are of 10:00 and a round's of noon; nobody uses anything earlier."""
        rows, rounds = [], defaultdict(list)
        for line in self.lines:
            for day, (used, is_estimate, known) in sorted(line.readings.items()):
                meter, dial = line.meter(day), line.dial(day, used)
                if known > today or (meter, day) in self.entered:
                    continue
                self.entered.add((meter, day))
                if is_estimate:
                    typed = "--at", dated(day), "--value", dial, "--estimated", "--reason", "not in"
                    self.cemhub("correct", meter, *typed)
                elif self.has_rounds:
                    rounds[day] += "--value", meter, dial
                else:
                    rows.append(f"{meter},{dated(day)} 10:00,{dial}")
        for day, values in sorted(rounds.items()):
            self.cemhub("round", "enter", "B", "--on", dated(day), *values, "--confirm")
            self.seen["rounds"] += 1
        if rows:
            self.cemhub.load(readings="\n".join(["meter,time,value", *rows]))

    def _services(self):
        chance = self.random

        def some():
            return {"exclude": chance.sample(self.flats, chance.randint(1, len(self.flats) - 2))}

        stages = [{"percent": 60, "key": "units", **some()}, {"percent": 40, "key": "area"}]
        services = [
            {"id": "heating", "rule": "cz-heating", "key": "hca", "basic_percent": 40},
            {"id": "hot", **chance.choice(({"rule": "cz-hot-water"}, {"key": "hot_water"}))},
            {"id": "water", "key": "cold_water", **chance.choice(({}, {"losses": "area"}))},
            {"id": "lift", "key": self.lift_key, **some(), **self.lift_uses},
            {"id": "cleaning", "split": stages, **chance.choice(({}, {"name": "Úklid"}))},
        ]
        for metered in services[:3]:
            metered["uses"] = ["flat"]
        chance.shuffle(services)
        return [{**one, "cost": Decimal(chance.randrange(10**5, 10**7)) / 100} for one in services]

    def issue(self, year, services, corrects=True):
        plan = {"building": "B", "from": date(year, 1, 1), "to": date(year, 12, 31)}
        plan["language"] = self.random.choice(("cs", "en"))
        plan |= {"sale_by_unit": self.sales}
        plan |= {"corrects": self.runs[year]} if corrects and year in self.runs else {}
        out = self.cemhub.folder / f"out-{len(self.cemhub.json('runs', 'list'))}"
        path = self.cemhub.write("plan.toml", tomli_w.dumps({**plan, "service": services}))
        result = self.cemhub.json("bill", path, "--out", out, "--issue")
        written = {file.name for file in out.iterdir() if file.stat().st_size}
        assert written == (FILES if self.pdfs else {name for name in FILES if ".csv" in name})
        for payer, figures in result["payers"].items():
            told = self.settled[year][payer]
            assert Decimal(figures.get("earlier_balance", 0)) == told, "not what they were told"
            self.settled[year][payer] += Decimal(figures.get("difference", figures["balance"]))
        with (out / "balance.csv").open(encoding="utf-8-sig") as file:
            assert len(list(csv.reader(file))) == len(result["payers"]) + 1
        self.plans[year], self.runs[year] = services, result["run"]["number"]
        self.seen.update(["runs", *(cause["code"] for cause in result["causes"])])

    def correct(self, year):
        services = [dict(service) for service in self.plans[year]]
        how, one = (
            self.random.choice(("cost", "rename", "remove", "same ids")),
            self.random.choice(services),
        )
        one["cost"] += Decimal("123.45")
        if how == "rename":
            one["id"] += "-2"
        if how == "remove":
            services = [service for service in services if service["id"] != "lift"]
        is_whole = how != "same ids" or any("-2" in service["id"] for service in services)
        self.issue(year, services, corrects=is_whole)
        self.seen[f"correction: {how}"] += 1

    def live(self):
        self.set_up()
        for year, end in zip(YEARS, NEW_YEARS[1:], strict=True):
            self.enter_readings(end + 45)
            self.issue(year, self._services())
            while self.random.random() < 0.3:
                self.correct(year)
        # The leaver's use after an old closing reading is billed only by a correction.
        is_asked = any("The payer changed on" in str(f) for f in self.bills()[1].warnings)
        if is_asked:
            self.seen["correction: asked for by the next year"] += 1
        if is_asked or self.random.random() < 0.3:
            self.correct(YEARS[0])
            if "boundary-changed" in {f.code for f in self.bills()[0].warnings if f.grave}:
                self.issue(YEARS[1], self.plans[YEARS[1]])
        return self

    def bills(self):
        with Hub(self.cemhub.data) as hub:
            return [run_bill(hub, self.runs[year]) for year in YEARS]

    def verify(self):
        bills = self.bills()
        for year in YEARS:
            paid = sum(amount for *_, day, amount in self.advances if day.year == year)
            cost = sum(service["cost"] for service in self.plans[year])
            assert sum(self.settled[year].values()) == paid - cost, "the bills miss the costs"
        for line in self.lines:
            self._verify_line(line, bills)
        for bill in bills:
            self._verify_unmetered(bill)
            self._verify_advances(bill)
            self._verify_privacy(bill)
            self._verify_proven_use(bill)
        self._verify_views(bills[-1])
        return self.seen

    def _verify_unmetered(self, bill):
        """Every statement's amount for the services that go by area, persons or units."""
        year, billed = bill.period.first.year, {one.id: one.amounts for one in bill.services}
        for service in self.plans[year]:
            if not service["id"].startswith(("lift", "cleaning")):
                continue
            true = Counter()
            for stage in service.get("split", [{**service, "percent": 100}]):
                weights = Counter()
                for one in self.tenancies + ([] if "uses" in stage else self.garages):
                    sizes = {"area": self.areas[one.flat], "persons": one.persons, "units": 1}
                    if one.flat not in stage.get("exclude", ()):
                        days = len(self._days(one, year))
                        weights[self.recipient(one, year)] += sizes[stage["key"]] * days
                part = Fraction(service["cost"]) * stage["percent"] / 100
                true.update({key: part * own / weights.total() for key, own in weights.items()})
            for payer in true.keys() | billed[service["id"]].keys():
                amount = Fraction(billed[service["id"]].get(payer, 0))
                assert abs(amount - true[payer]) < Fraction(1, 100), f"{payer}: {service['id']}"
        for payer in (payer for payer in bill.payers if payer.unit_shares):
            assert sum(share.cost for share in payer.unit_shares) == payer.cost
            self.seen["joint statements checked"] += 1
        assert not any("lodger" in payer.id for payer in bill.payers)

    def _verify_advances(self, bill):
        year, true = bill.period.first.year, Counter()
        tenancies = {one.payer: one for one in self.tenancies + self.garages}
        for payer, _, day, amount in self.advances:
            if day.year == year:
                recipient = self.recipient(tenancies[payer], year)
                true[recipient] += amount
                self.seen["advances that go to another"] += recipient != payer
        if {"heating", "water"} <= {service.id for service in bill.services}:
            assert {p.id: p.advanced for p in bill.payers if p.advanced} == dict(true)

    def _verify_line(self, line, bills):
        payers = {one.payer for one in self.tenancies if one.flat == line.flat}
        billed = Counter()
        for bill in bills:
            units = self._units(bill, line.medium)
            billed.update({payer: units[payer] * 1000 for payer in payers & units.keys()})
        subjects = line.flat, line.meter(0), line.meter(DAYS)
        grave = [f for bill in bills for f in bill.warnings if f.grave and f.subject in subjects]
        rows = [
            device
            for bill in bills
            for payer in bill.payers
            for device in payer.devices
            if device.meter in subjects
        ]
        first, last = (self._nearest(line, day) for day in (NEW_YEARS[0], NEW_YEARS[-1]))
        ahead = sum(
            c.amount
            for c in bills[-1].carried_forward.credits
            if (c.flat, c.key) == (line.flat, line.medium)
        )
        ahead += sum(
            Fraction(c.excess) for c in bills[-1].carried_forward.readings if c.meter in subjects
        )
        surplus = sum(billed.values()) - ahead * 1000 - (line.used[last] - line.used[first])
        if any(finding.code == "credit-unsettled" for finding in grave):
            assert surplus >= 0
        else:
            assert surplus == 0, f"{subjects[1]} is not billed once: {float(surplus)}, {rows}"
        for payer in payers if not grave else ():
            spans = [
                days
                for one in self.tenancies
                for year in YEARS
                if one.flat == line.flat and self.recipient(one, year) == payer
                if (days := self._days(one, year))
            ]
            edges = {days.start for days in spans} ^ {days.stop for days in spans}
            true = sum(line.used[days.stop] - line.used[days.start] for days in spans)
            slack = ahead * 1000 + sum(map(line.error_at, edges))
            assert abs(billed[payer] - true) <= slack, f"{payer} is far off on {subjects[1]}"
            self.seen["payers checked"] += 1

    def _nearest(self, line, day):
        """The boundary rule, for readings of that hour on their day."""
        hours = {at: 24 * (at - day) + (12 if self.has_rounds else 10) for at in line.readings}
        fresh = [at for at, after in hours.items() if -72 <= after <= 0]
        return max(fresh) if fresh else min(hours, key=lambda at: abs(hours[at]))

    def _verify_proven_use(self, bill):
        """Whatever is divided, a payer is billed the use between readings of their own."""
        first, end = day_of(bill.period.first.year), day_of(bill.period.first.year + 1)
        for line in self.lines:
            if any(is_estimate for _, is_estimate, _ in line.readings.values()):
                continue
            for own in (one for one in self.tenancies if one.flat == line.flat and one.persons):
                since, until = max(own.start, first) + 32, min(own.end, end) - 32
                days = [day for day in line.readings if since <= day <= until]
                if len(days) > 1 and all(self._is_read_near(line, d) for d in (first, end)):
                    proven = line.used[max(days)] - line.used[min(days)]
                    payer = self.recipient(own, bill.period.first.year)
                    billed = self._units(bill, line.medium).get(payer, 0)
                    assert billed * 1000 >= proven, (
                        f"{own.payer} pays less than {line.meter(0)} proves"
                    )
                    self.seen["proven uses checked"] += 1

    @staticmethod
    def _is_read_near(line, day):
        return any(abs(at - day) <= 31 for at in line.readings)

    @staticmethod
    def _units(bill, medium):
        parts = (part for service in bill.services for part in service.allocation.parts)
        lines = next(part for part in parts if part.key == medium).lines
        return {payer: line.units for payer, line in lines.items()}

    def _verify_views(self, bill):
        """Of the last year, as no reading has come since. A credit is the bill's own affair."""
        credited = {(c.flat, c.key) for c in bill.brought_forward.credits}
        unsettled = {f.subject for f in bill.warnings if f.code == "credit-unsettled"}
        with Hub(self.cemhub.data) as hub:

            def used(user, line):
                view = Access(hub, user, "read").building("B")
                use = view.place_consumption(line.flat, line.medium, bill.period, "month")
                assert all((row.value or 0) >= 0 for row in use.rows), f"{line.meter(0)} runs back"
                return use.total.value or 0

            for line in self.lines:
                if (line.flat, line.medium) in credited or line.flat in unsettled:
                    continue
                units = self._units(bill, line.medium)
                own = {one.payer: one for one in self.tenancies if one.flat == line.flat}
                billed = {payer: units[payer] for payer in own.keys() & units.keys()}
                whole = used(User("manager", "operator"), line)
                assert whole == sum(billed.values()), f"`consumption` differs on {line.meter(0)}"
                if self.sales.get(line.flat) == "last_owner":
                    continue
                for payer in (payer for payer in billed if own[payer].persons):
                    seen = used(User(payer, "occupant", "default", occupant=payer), line)
                    assert abs(seen - billed[payer]) < Fraction(1, 10**5), (
                        f"{payer} sees {float(seen)} on {line.meter(0)}, not {float(billed[payer])}"
                    )
                    self.seen["occupants' views checked"] += 1

    def _verify_privacy(self, bill):
        for payer in (payer for payer in bill.payers if payer.name):
            year = bill.period.first.year
            own = [one for one in self.tenancies if self.recipient(one, year) == payer.id]
            times = (time for d in payer.devices for time in (d.first_time, d.last_time) if time)
            for day in ((time.date() - FIRST).days for time in times):
                assert any(one.start - 31 <= day <= one.end + 31 for one in own)


def main(count, first=0, pdfs=True):
    seen, failed = Counter(), []
    for seed in range(first, first + count):
        with tempfile.TemporaryDirectory() as folder:
            try:
                seen += MessyHouse(seed, Path(folder), pdfs).live().verify()
            except AssertionError as error:
                failed.append(seed)
                print(f"seed {seed}: {str(error)[:300]}", flush=True)
    print(f"{count - len(failed)} of {count} houses are right: {dict(sorted(seen.items()))}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:] or ["300"])))
