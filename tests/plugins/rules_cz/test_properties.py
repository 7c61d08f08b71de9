"""What must hold for any building."""

import tempfile
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.billing.houses import House, steps, warnings
from tests.command_line import CommandLine

pytestmark = pytest.mark.full


@dataclass
class Flat:
    area: Decimal
    units: int
    standing: str
    moves_in_month: int | None
    read_at_move: bool


flats = st.builds(
    Flat,
    st.decimals(15, 150, places=1),
    st.one_of(st.just(0), st.integers(0, 30), st.integers(0, 5000)),
    st.sampled_from([*["measured"] * 7, "refused", "unfitted", "disconnected"]),
    st.one_of(st.none(), st.integers(2, 12)),
    st.booleans(),
)
buildings = st.lists(flats, min_size=1, max_size=9).filter(
    lambda building: any(flat.standing != "disconnected" for flat in building)
)
years = st.sampled_from([2019, 2022, 2023, 2025])
costs = st.decimals(0, 3_000_000, places=2)
choices = st.sampled_from(
    [
        "",
        'pinning = "released"\nlimit_method = "split_once"',
        'pinning = "lower_first"',
        'pinning = "upper_first"',
        'limit_average = "measured"',
    ]
)


def billed(building, year, cost, percent, choice, reorder=list):
    tables = {
        "places": ["id,kind,parent,area", "B,building,,"],
        "occupants": ["id,unit,name,from,to,persons"],
        "meters": ["id,place,medium"],
        "readings": ["meter,time,value"],
    }
    for n, flat in enumerate(building):
        tables["places"].append(f"F{n},unit,B,{flat.area}")
        tables["meters"].append(f"A{n},F{n},hca")
        tables["readings"] += [f"A{n},{year}-01-01,0", f"A{n},{year + 1}-01-01,{flat.units}"]
        day = f"{year}-{flat.moves_in_month or 1:02}-01"
        tables["occupants"].append(f"O{n},F{n},Occupant,{day},,2")
        if flat.moves_in_month and flat.read_at_move:
            tables["readings"].append(f"A{n},{day},{flat.units // 3}")
    service = (
        f'rule = "cz-heating"\nkey = "hca"\ncost = {cost}\nbasic_percent = {percent}\n{choice}'
    )
    for standing in ("refused", "unfitted", "disconnected"):
        named = [f"F{n}" for n, flat in enumerate(building) if flat.standing == standing]
        service += f"\n{standing} = {reorder(named)}"
    with tempfile.TemporaryDirectory() as folder:
        house = House(CommandLine(Path(folder)), year)
        house.load(**{n: "\n".join([rows[0], *reorder(rows[1:])]) for n, rows in tables.items()})
        return house.bill(service)


@settings(max_examples=60)
@given(buildings, years, costs, st.integers(0, 4), choices)
def test_the_total_is_kept_and_nobody_ends_outside_the_limits(building, year, cost, step, choice):
    percent = 30 + step * (10 if year >= 2024 else 5)
    bill = billed(building, year, cost, percent, choice)
    (service,) = bill.services
    assert service.total == cost
    exact = [Fraction(0)] * len(building)
    for payer in bill.payers:
        lines = [part.lines[payer.id] for part in service.allocation.parts]
        assert sum(line.amount for line in lines) == payer.cost
        assert abs(sum(line.exact for line in lines) - Fraction(payer.cost)) < Fraction(1, 100)
        assert all(line.exact >= 0 for line in lines)
        assert steps(bill, payer.id)
        exact[int(payer.stays[0].unit[1:])] += sum(line.exact for line in lines)

    def per_metre(standings):
        own = [n for n, flat in enumerate(building) if flat.standing in standings]
        return sum(exact[n] for n in own) / sum(Fraction(building[n].area) for n in own)

    rates = [
        exact[n] / Fraction(f.area) for n, f in enumerate(building) if f.standing == "measured"
    ]
    if not rates:
        return
    counted = {"measured"} | ({"refused"} if year < 2023 else set())
    average = per_metre(counted | (set() if "average" in choice else {"unfitted", "disconnected"}))
    lower, upper = average * Fraction(7 if year >= 2024 else 8, 10), average * 2
    if lower <= per_metre({"measured"}) <= upper:
        assert lower <= min(rates) <= max(rates) <= upper
    else:
        assert len(set(rates)) == 1
        assert "no split can meet them" in warnings(bill) or "zero" in warnings(bill)


@settings(max_examples=12)
@given(buildings, years, costs, st.randoms(use_true_random=False))
def test_the_order_of_rows_does_not_matter(building, year, cost, random):
    plain = billed(building, year, cost, 40, "")
    mixed = billed(building, year, cost, 40, "", lambda rows: random.sample(rows, len(rows)))
    assert mixed.services == plain.services
