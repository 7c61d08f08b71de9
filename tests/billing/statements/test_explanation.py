import re
from fractions import Fraction
from math import prod

import pytest

PLAN = """
cost = 100000
rule = "cz-heating"
key = "hca"
basic_percent = 40
refused = ["F5"]

[[service]]
id = "lift"
cost = 1000.01
split = [
  { percent = 70, key = "persons", exclude = ["F2"] },
  { percent = 30, split = [{ percent = 50, key = "area" }, { percent = 50, key = "units" }] },
]

[[service]]
id = "water"
cost = 777
key = "cold_water"
losses = "persons"

[[service]]
id = "cleaning"
rate = 5.55
key = "area"
"""
TOKEN = re.compile(r"[0-9][0-9,]*(?:\.[0-9]+)?(?: %)?|[-×/+−()]")
NOT_ARITHMETIC = re.compile(r" on \d+\s\w+\s\d+ [\d:]+|\([a-z ]+\)")


@pytest.fixture
def house(house):
    house.flats(50, 61, 72, 43, 55).meters("hca", 700, 1, 900, 9000, 500)
    house.meters("cold_water", 10, 20, 30, 40, 50, main=163).move("2025-03-31", "2025-04-01")
    return house.load(
        readings="meter,time,value\nhca1,2025-04-01,300\ncold_water1,2025-04-01,3",
        heating_days="building,from,to,heating\nB,2025-01-01,2025-12-31,yes",
        advances="occupant,service,date,amount\nO2,s,2025-05-01,20000",
    )


def lines_of(section):
    yield from (step["text"] for step in section["steps"])
    for inner in section["sections"]:
        yield from lines_of(inner)


def calculator(tokens):
    """The value of the printed numbers and signs, up to a closing bracket."""
    terms, sign = [[]], "+"
    for token in tokens:
        if token == ")":
            break
        if token in "×/+−-":
            sign = token
            continue
        value = calculator(tokens) if token == "(" else Fraction(re.sub("[, %]", "", token))
        value /= 100 if token.endswith("%") else 1
        if sign in "×/":
            terms[-1].append(value if sign == "×" else 1 / value)
        else:
            terms.append([value if sign == "+" else -value])
    return sum(map(prod, terms[1:]))


def equations(explanation):
    for line in lines_of(explanation):
        line = NOT_ARITHMETIC.sub("", line).rpartition(": ")[2].replace(" of 365", " / 365")
        left, equals, right = line.partition(" = ")
        if equals:
            result = re.match(r"-?[0-9,.]+", right)[0].rstrip(",.").replace(",", "")
            yield line, calculator(iter(TOKEN.findall(left))), Fraction(result)


def test_every_printed_equation_holds_on_a_calculator(house):
    plan, told = house.plan(PLAN), {}
    for payer in house.bill(PLAN).payers:
        report = house.cemhub.json("explain", plan, payer.id, "--language", "en")
        found = list(equations(report["explanation"]))
        assert len(found) > 15
        for line, computed, printed in found:
            assert abs(computed - printed) < (0.01 if "rounded" in line else 0.001), line
        assert found[-1][2] == payer.balance == Fraction(report["balance"])
        told[payer.id] = "\n".join(lines_of(report["explanation"]))
    assert "lower limit" in told["O2"]
    assert "upper limit" in told["O4"]
    assert "penalty: 3 ×" in told["O5"]
    assert "275 of the period's 365 days" in told["NEW"]
    assert "this part: 1,000.01 × 15 % = 150.0015" in told["O3"]


def test_a_stored_run_is_explained_in_czech_after_its_data_changed(house):
    cemhub = house.without_pdfs().cemhub
    cemhub("bill", house.plan(PLAN), "--issue", "--out", cemhub.folder / "out")
    then = cemhub("explain", house.plan(PLAN), "O2", "--language", "cs").stdout
    house.load(readings="meter,time,value\ncold_water2,2026-01-01,25")
    assert cemhub("explain", 1, "O2", "--language", "cs").stdout == then
    assert "Přeplatek" in then
    assert "Occupant 1" not in then
    assert "that flat's are O1, NEW" in cemhub.refuses("explain", 1, "F1")
