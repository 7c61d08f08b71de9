"""Random houses' advances through random runs, held against a model of who paid what.

    python -m tests.billing.random_accounts COUNT [FIRST_SEED]

A house has owners, tenants, residents, sales, moves within it and joint statements. Its year is
billed by whole, partial and correcting runs, while payments, stays and joint statements change.
"""

import random
import sys
import tempfile
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import tomli_w

from hub import Hub
from hub.billing.runs.lifecycle import run_bill
from hub.model.bills import Bill
from hub.model.periods import Period
from tests.command_line import CommandLine

BEFORE, FIRST, LAST = date(2020, 1, 1), date(2025, 1, 1), date(2025, 12, 31)
YEAR = "--from", FIRST, "--to", LAST
SERVICES, ONE_SUM, FUND = ("heat", "lift", "water"), "", "fund"
DAY = timedelta(1)
WHOLE_YEAR = Period(FIRST, LAST)
HALVES = Period(FIRST, date(2025, 6, 30)), Period(date(2025, 7, 1), LAST)
EXPORTED = ("cost", "advances", "balance", "contributions_paid")


@dataclass
class Row:
    """One of the table of occupants."""

    id: str
    unit: str
    role: str
    first: date = BEFORE
    last: date | None = None
    billed_with: str = ""


@dataclass
class Issued:
    number: int
    plan: dict
    bill: Bill
    # As `--json` prints them.
    payers: dict
    # Those on record when it was issued.
    payments: dict

    @property
    def has_fund(self):
        return bool(self.plan["contribution"])

    def paid(self, service, period):
        """By occupant and day."""
        own = self.payments.items()
        return {(who, day): a for (who, key, day), a in own if key == service and day in period}


def nonzero(amounts):
    return {key: amount for key, amount in amounts.items() if amount}


def paid_for(payer, service):
    funds = {one.id: one.paid for one in payer.contributions}
    return (payer.advances | funds).get(service, 0)


class RandomAccounts:
    def __init__(self, seed, folder):
        self.dice, self.cemhub, self.seen = random.Random(seed), CommandLine(folder), Counter()
        self.flats = [f"F{number}" for number in range(1, self.dice.randint(2, 4) + 1)]
        self.rows = [row for flat in self.flats for row in self._people(flat)]
        self._move_within_house()
        self.garage = self._garage()
        self.rows += self.garage
        # By occupant, service and day.
        self.payments = {}
        self.bills_water_by_halves = self.dice.random() < 0.3
        # By period and service: the run in force, and the cost.
        self.in_force, self.costs = {}, {}
        # All that each payer has been told to settle, and the ids whose accounts have been joined.
        self.told, self.joined = Counter(), set()

    def _day(self):
        return FIRST + DAY * self.dice.randrange(1, 364)

    def _people(self, flat):
        dice, rows = self.dice, []
        if (luck := dice.random()) < 0.4:
            sale = self._day()
            rows += [Row(f"{flat}-seller", flat, "owner", last=sale - DAY)]
            rows += [Row(f"{flat}-buyer", flat, "owner", sale)]
            if dice.random() < 0.25:
                return [
                    *rows,
                    Row(f"{flat}-seller", flat, dice.choice(("payer", "resident")), sale),
                ]
        elif luck < 0.8:
            rows += [Row(f"{flat}-owner", flat, "owner")]
        early, late = sorted((self._day(), self._day()))
        spans = [(BEFORE, None)], [(early, None)], [(early, late)]
        spans += [(BEFORE, early)], [(BEFORE, early), (late + DAY, None)]
        for at, span in enumerate(dice.choice(spans) if not rows or dice.random() < 0.6 else ()):
            rows += [Row(f"{flat}-tenant{at}", flat, "payer", *span)]
        return rows + [Row(f"{flat}-lodger", flat, "resident")] * (dice.random() < 0.2)

    def _move_within_house(self):
        leavers = [row for row in self.rows if row.role == "payer" and row.last]
        self.flats.append("SPARE")
        self.rows.append(Row("SPARE-owner", "SPARE", "owner"))
        if leavers and self.dice.random() < 0.5:
            row = self.dice.choice(leavers)
            self.rows.append(Row(row.id, "SPARE", "payer", row.last + DAY))

    def _garage(self):
        """It is kept, or sold on a day of its own."""
        residents = {row.id for row in self.rows if row.role == "resident"}
        self.holders = sorted({row.id for row in self.rows} - residents)
        sale = self._day()
        spans = self.dice.choice(([(BEFORE, None)], [(BEFORE, sale - DAY), (sale, None)]))
        return [
            Row(f"G{at}", "G", "owner", *span, self.dice.choice(["", *self.holders]))
            for at, span in enumerate(spans)
        ]

    def _table_of(self, rows):
        lines = (
            f"{r.id},{r.unit},Name,{r.first},{r.last or ''},{r.role},{r.billed_with}" for r in rows
        )
        return "\n".join(["id,unit,name,from,to,role,billed_with", *lines])

    def _advances(self, count):
        """Payments, most of them within a stay. Some have a prescription, and some only that."""
        lines = ["occupant,service,date,amount,kind"]
        for row in self.dice.choices(self.rows, k=count):
            day, service = self._day(), self.dice.choice((*SERVICES, ONE_SUM, ONE_SUM, FUND, FUND))
            if self.dice.random() < 0.8:
                day = min(max(day, row.first), row.last or LAST)
            for kind in self.dice.choice((["paid"], ["paid", "prescribed"], ["prescribed"])):
                if (row.id, service, day) not in self.payments:
                    amount = Decimal(self.dice.randrange(1, 10**6)) / 100
                    lines.append(f"{row.id},{service},{day},{amount},{kind}")
                    if kind == "paid":
                        self.payments[row.id, service, day] = amount
        return "\n".join({line.rsplit(",", 2)[0] + line[-2:]: line for line in lines}.values())

    def set_up(self):
        self.cemhub.configure("[plugins.pdf_export]\nenabled = false")
        units = [f"{unit},unit,B,{self.dice.randint(10, 90)}" for unit in (*self.flats, "G")]
        self.cemhub.load(
            places="\n".join(["id,kind,parent,area", "B,building,,", *units]),
            occupants=self._table_of(self.rows),
            advances=self._advances(5 * len(self.rows)),
        )

    def change(self):
        """What a manager finds out between two runs."""
        luck = self.dice.random()
        if luck < 0.3:
            self.cemhub.load(advances=self._advances(6))
        elif luck < 0.5:
            keys = self.dice.sample(sorted(self.payments), min(3, len(self.payments)))
            lines = [",".join(map(str, (*key, self.payments.pop(key), "yes"))) for key in keys]
            self.cemhub.load(advances="\n".join(["occupant,service,date,amount,delete", *lines]))
        elif luck < 0.7:
            row = self.dice.choice(self.garage)
            self.joined |= {row.id, row.billed_with}
            row.billed_with = self.dice.choice(["", *self.holders])
            self.joined.add(row.billed_with)
            self.cemhub.load(occupants=self._table_of([row]))
            self.seen["joint statements changed"] += 1
        elif luck < 0.85 and (
            tenants := [r for r in self.rows if r.role == "payer" and not r.last]
        ):
            row = self.dice.choice(tenants)
            row.last = max(row.first, self._day())
            self.cemhub.load(occupants=self._table_of([row]))
            self.seen["moves entered late"] += 1

    def issue(self):
        dice, period, offered = self.dice, WHOLE_YEAR, SERVICES
        if self.bills_water_by_halves:
            period = dice.choice((WHOLE_YEAR, *HALVES))
            offered = SERVICES[:2] if period == WHOLE_YEAR else SERVICES[2:]
        services = dice.sample(offered, min(dice.choice((1, 2, 3, 3)), len(offered)))
        costs = {one: Decimal(dice.randrange(10**4, 10**7)) / 100 for one in services}
        plan = {"building": "B", "from": period.first, "to": period.last}
        plan["sale"] = dice.choice(("split", "last_owner"))
        plan["contribution"] = [{"id": FUND}] * (dice.random() < 0.8)
        plan["service"] = [
            {"id": one, "cost": cost, "key": dice.choice(("area", "units"))}
            for one, cost in costs.items()
        ]
        earlier = [run.number for run in self._runs() if run.bill.period == period]
        if earlier and dice.random() < 0.3:
            plan["corrects"] = dice.choice(earlier)
            for item, run in list(self.in_force.items()):
                if run.number == plan["corrects"]:
                    del self.in_force[item], self.costs[item]
        path, out = self.cemhub.write("plan.toml", tomli_w.dumps(plan)), self.cemhub.folder / "out"
        printed = self.cemhub.json("bill", path, "--out", out, "--issue")
        with Hub(self.cemhub.data) as hub:
            bill = run_bill(hub, number := printed["run"]["number"])
        run = Issued(number, plan, bill, printed["payers"], dict(self.payments))
        for service in printed["services"]:
            self.in_force[period, service] = run
            self.costs[period, service] = costs.get(service, 0)
        for payer, figures in run.payers.items():
            self.told[payer] += Decimal(figures.get("difference", figures["balance"]))
        self.seen["correcting runs" if "corrects" in plan else f"runs of {len(services)}"] += 1
        return run

    def _runs(self):
        """Those in force, the oldest first."""
        found = {run.number: run for run in self.in_force.values()}
        return [found[number] for number in sorted(found)]

    def verify(self, run):
        self._verify_run(run)
        self._verify_statements()
        self._verify_export(run)

    def _row_on(self, occupant, day):
        own = [row for row in self.rows if row.id == occupant]
        return max((r for r in own if r.first <= day), key=lambda r: r.first, default=own[0])

    def _recipient(self, occupant, day, run):
        """Whose statement a payment is on, by the manual."""
        row, period = self._row_on(occupant, day), run.bill.period
        owners = [
            one
            for one in self.rows
            if (one.unit, one.role) == (row.unit, "owner")
            if period.clipped(one.first, one.last or LAST)
        ]
        if run.plan["sale"] == "last_owner" and row in owners:
            row = max(owners, key=lambda one: one.first)
        return row.billed_with or row.id

    def _verify_run(self, run):
        """Each service adds up, and each payment for it is on the right statement or is named."""
        bill, period = run.bill, run.bill.period
        for service in bill.services:
            assert sum(p.costs[service.id] for p in bill.payers) == self.costs[period, service.id]
        named = {f.subject for f in bill.warnings if f.code == "advances-of-resident"}
        assert all(self._row_on(one, period.last).role == "resident" for one in named)
        uncounted = " ".join(str(f) for f in bill.warnings if f.code == "advances-not-counted")
        # The manual lets a seller who shares a statement keep some of their advances.
        joint = {one for row in self.garage if row.billed_with for one in (row.id, row.billed_with)}
        billed = [one.id for one in bill.services] + [FUND] * run.has_fund
        for service in (*SERVICES, FUND):
            paid = run.paid(service, period)
            if service not in billed:
                words = f"{service} with {sum(paid.values()):.2f}"
                assert not paid or words in uncounted.replace(",", ""), f"{service} is left out"
                continue
            shown = {p.id: paid_for(p, service) for p in bill.payers}
            sure, unsure = Counter(), 0
            for (who, day), amount in paid.items():
                if who in named:
                    unsure += amount
                elif who in joint and run.plan["sale"] == "last_owner":
                    sure[None] += amount
                else:
                    sure[self._recipient(who, day, run)] += amount
            rest = sum(shown.values()) - sure.total()
            assert 0 <= rest <= unsure, f"{service}: {rest} is on no statement, or on two"
            for payer in (sure.keys() | shown.keys()) - {None}:
                surplus = shown.get(payer, 0) - sure[payer]
                assert 0 <= surplus <= sure[None] + rest, f"{service} of {payer}: {surplus}"
            self.seen["payments followed"] += len(paid)

    def _statements(self):
        """By payer, the figures of the statements in force."""
        found = defaultdict(Counter)
        for (_, service), run in self.in_force.items():
            for payer in run.bill.payers:
                found[payer.id].update(cost=payer.costs[service], advances=payer.advances[service])
        for payer in (payer for run in self._runs() for payer in run.bill.payers):
            found[payer.id].update(advances=payer.lump_sum, lump_sum=payer.lump_sum)
        # Each run with the fund shows all of its days'. The longest holds, and of those the newest.
        funds = {run.bill.period: run for run in self._runs() if run.has_fund}
        for run in [funds[WHOLE_YEAR]] if WHOLE_YEAR in funds else funds.values():
            for payer in run.bill.payers:
                found[payer.id].update(contributions_paid=paid_for(payer, FUND))
        for figures in found.values():
            figures["balance"] = figures["advances"] - figures["cost"]
        return found

    def _verify_statements(self):
        """Together they have each payment once, and payers have been told just their sum."""
        residents = {row.id for row in self.rows if row.role == "resident"}
        # One sum is as the last run for its day knew it.
        known = {(h, ONE_SUM): r for r in self._runs() for h in HALVES if h.last in r.bill.period}
        paid, by_residents = 0, 0
        for (period, service), run in (self.in_force | known).items():
            for (who, _), amount in run.paid(service, period).items():
                paid += amount * (who not in residents)
                by_residents += amount * (who in residents)
        statements = self._statements()
        rest = sum(one["advances"] for one in statements.values()) - paid
        assert 0 <= rest <= by_residents, f"{rest} is on no statement in force, or on two"
        assert self.told.total() == paid + rest - sum(self.costs.values()), "told another total"
        balances = {payer: figures["balance"] for payer, figures in statements.items()}
        assert self._pooled(self.told) == self._pooled(balances), "a payer was told another sum"
        charged = {
            payer: own["lump_sum"] for payer, own in statements.items() if own["lump_sum"] < 0
        }
        assert not charged, f"a deleted payment is taken from those who never had it: {charged}"

    def _pooled(self, amounts):
        """Those whose statements have been joined or parted count as one."""
        pooled = Counter()
        for payer, amount in amounts.items():
            pooled["joined" if payer in self.joined else payer] += amount
        return nonzero(pooled)

    def _verify_export(self, last):
        columns = [word for name in ("payer", *EXPORTED) for word in ("--column", name)]
        rows = self.cemhub.json("results", "export", *YEAR, *columns)["rows"]
        assert len({row["payer"] for row in rows}) == len(rows), "a payer is exported twice"
        statements = self._statements()
        for name in EXPORTED:
            exported = self._pooled({row["payer"]: Decimal(row[name]) for row in rows})
            shown = self._pooled({payer: own[name] for payer, own in statements.items()})
            assert exported == shown, (
                f"exported {name}: {set(exported.items()) ^ set(shown.items())}"
            )
        if last.bill.version == last.number:
            # All runs are versions of one, so the last statement has a payer's whole balance.
            balances = {row["payer"]: Decimal(row["balance"]) for row in rows}
            for payer, own in last.payers.items():
                whole = Decimal(own["balance"]) + Decimal(own.get("kept_balance", 0))
                assert balances.get(payer, 0) == whole, f"{payer} is exported with another balance"

    def live(self):
        self.set_up()
        for _ in range(self.dice.randint(2, 5)):
            self.verify(self.issue())
            self.change()
        return self.seen


def main(count, first=0):
    seen, failed = Counter(), []
    for seed in range(first, first + count):
        with tempfile.TemporaryDirectory() as folder:
            try:
                seen += RandomAccounts(seed, Path(folder)).live()
            except AssertionError as error:
                failed.append(seed)
                print(f"seed {seed}: {str(error)[:300]}", flush=True)
    print(f"{count - len(failed)} of {count} houses are right: {dict(sorted(seen.items()))}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:] or ["100"])))
