"""The forms of rules from outside the repository: one as 0.1.0 had them, and one with marks."""

import ast
import re
from decimal import Decimal
from pathlib import Path

import pytest

import hub.billing
from tests.trial_plugins import (
    CHECK,
    service_form,
    services_in,
    start_plan,
    with_house,
    write_plugin,
)

PLUGIN = '''
from datetime import date, datetime
from enum import Enum
from typing import Annotated, Literal

from pydantic import Field

from hub import *

class Tone(Enum):
    LOW = 1
    HIGH = 2

class Band(Settings):
    above: PlanNumber = Field(ge=0)
    marks: list[list[int]] = []
    inner: "Band | None" = None

class Plain(Settings):
    fee: PlanNumber = Field(ge=0, title="Yearly fee")
    """Paid {once} a year."""
    note: str = "none"
    rounds: bool = True
    maybe: bool | None = None
    tone: Tone = Tone.LOW
    ratio: float = 0.5
    since: date | None = None
    days: set[Literal["mo", "tu"]] = set()
    refused: list[PlanId] = []
    weights: dict[str, PlanNumber] = {}
    bands: list[Band] = []
    by_name: dict[str, Band] = {}
    first: Band | None = Field(default=None, alias="first-band")
    at: datetime | None = None
    matrix: dict[str, list[int]] = {}
    delete: str | None = None

class Repair(Settings):
    label: str
    price: Annotated[PlanNumber, ONE_PERIOD] | None = None

class Marked(Settings):
    supplier: str | None = None
    extra: Annotated[PlanNumber | None, ONE_PERIOD] = None
    repairs: list[Repair] = []
    drawn: Annotated[dict[str, Annotated[PlanNumber, ONE_PERIOD]], FormField(choices="flats")] = {}

class Rule:
    def __init__(self, name, options, form=None):
        self.name, self.options, self.form = name, options, form

    def allocate(self, charge, options):
        assert (charge.shelves[1:], charge.price_lists) == (("",), {}), "0.1.0 had these"
        if getattr(options, "fee", 0) > charge.cost:
            raise OptionError("fee", Text("it is more than the cost"))
        flats = charge.basis.measure("units")
        return Allocation((in_proportion("shared", Text("x"), flats, charge.cost),))

@hookimpl
def register_rules():
    return [
        Rule("plain", Plain),
        Rule("fixed", Marked, RuleForm(Text("Marked"))),
        Rule("untitled", Settings, RuleForm(Text("{absent}"))),
    ]
'''
EVERYTHING = """
    [[service]]
    id = "a"
    name = "A"
    cost = 100
    rule = "plain"
    key = "fixed"
    shares = { F1 = 100 }
    fee = 1.500
    note = "two\\nlines"
    rounds = true
    maybe = false
    tone = 1
    ratio = 0.1234567890123
    since = 2024-02-29
    days = ["tu", "mo"]
    refused = ["F.2", "F1"]
    weights = { "F.2" = 0, "x y" = 2.5 }
    bands = [{ above = 0, marks = [[1]] }, { above = 7, inner = { above = 1 } }]
    by_name = { top = { above = 3 } }
    first-band = { above = 2 }
    at = 2024-01-01 10:00:00
    matrix = { a = [1, 2] }
    delete = "yes"
"""


@pytest.fixture
def house(install_plugin, trial_hub):
    write_plugin(install_plugin, PLUGIN)
    return with_house(trial_hub)


@pytest.mark.parametrize("language", ["cs", "en"])
def test_saving_a_plain_rules_form_unchanged_loses_nothing(house, language):
    start_plan(house, EVERYTHING)
    before = services_in(house)
    assert house.submit(service_form("a"), {}, language=language).status == 200
    assert services_in(house) == before


def test_a_plain_model_gives_labels_hints_and_a_field_for_each_usual_type(house):
    start_plan(house, EVERYTHING)
    text = house.visit(service_form("a")).text
    assert "Yearly fee Paid {once} a year." in text and "untitled" in text
    assert "saving keeps them: bands.0.marks, bands.1.inner, note, ratio, at, matrix, d" in text

    typed = {"name": "B", "fee": "12.5", "rounds": False, "tone": "2", "days": ["tu"]}
    typed |= {"refused.1": "F1", "weights.0.key": "F1", "weights.0.value": "3", "maybe": "true"}
    typed |= {"bands.1.above": "4", "by_name.0.key": "k", "by_name.0.value.above": "1"}
    house.submit(service_form(method="plain"), typed)
    assert services_in(house)[1] == {
        **{"id": "b", "name": "B", "rule": "plain", "fee": Decimal("12.5"), "rounds": False},
        **{"maybe": True, "tone": 2, "days": ["tu"], "refused": ["F1"], "weights": {"F1": 3}},
        **{"bands": [{"above": 4}], "by_name": {"k": {"above": 1}}},
    }


def test_a_mistake_stands_at_the_row_in_which_it_was_typed(house):
    start_plan(house, "")
    address, typed = service_form(method="plain"), {"name": "A", "fee": "1"}
    twice = {f"weights.{row}.{cell}": "1" for row in (0, 1) for cell in ("key", "value")}
    for more, mistakes in [
        ({"fee": ""}, {"fee": "Fill this in."}),
        ({"bands.1.above": "-1"}, {"bands.1.above": "It should be greater than or equal to 0."}),
        ({"weights.1.value": "1"}, {"weights.1.key": "Fill this in."}),
        (twice, {"weights.1.key": "This is there twice."}),
    ]:
        assert house.submit(address, typed | more).mistakes == mistakes


def test_the_next_plan_goes_by_the_marks_and_says_where_there_are_none(house):
    marked = 'rule = "fixed", supplier = "S", extra = 5, repairs = [{ label = "a", price = 1 }]'
    start_plan(
        house,
        f"""
        service = [
          {{ id = "marked", cost = 1, quantity = 2, {marked}, drawn = {{ F1 = 1 }} }},
          {{ id = "staged", cost = 1, split = [{{ percent = 100, {marked} }}] }},
          {{ id = "old", cost = 1, rule = "plain", fee = 1, refused = ["F1"] }},
        ]
        """,
    )
    assert "Marked" in house.visit("/manage/plan?building=B").text
    assert house.submit(CHECK, {}).address.startswith("/manage/run")
    assert "as all were taken over: old" in house.submit("/manage/plan/new?building=B", {}).text
    lasting = {"rule": "fixed", "supplier": "S", "repairs": [{"label": "a"}]}
    assert services_in(house) == [
        {"id": "marked", **lasting},
        {"id": "staged", "split": [{"percent": 100, **lasting}]},
        {"id": "old", "rule": "plain", "fee": 1, "refused": ["F1"]},
    ]


def test_the_check_names_the_field_that_a_rule_refuses(house):
    start_plan(house, 'service = [{ id = "a", cost = 1, rule = "plain", fee = 2 }]')
    assert "Yearly fee: it is more than the cost a" in house.visit(CHECK).text


def test_billing_names_no_bundled_rule_or_page():
    folder = Path(hub.billing.__file__).parent
    strings = [path.read_text() for path in folder.rglob("*.html")]
    for path in folder.rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text()))
        strings += [str(node.value) for node in nodes if isinstance(node, ast.Constant)]
    names = r"cz-|rules_cz|tariff|district.heat|/prices|unfitted|basic_percent|off_season"
    assert [text for text in strings if re.search(names, text)] == []
