"""What a plugin's allocation rule is given, and the means to build its answer."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any, Protocol

from hub.billing.keys.basis import Basis
from hub.billing.keys.measure import Measure
from hub.billing.price_list_files import PriceListSearch
from hub.model.bills import Allocation, Line, Part, PartKind, Provider, Stay
from hub.model.display_names import term
from hub.model.errors import HubError
from hub.model.saved_lists import SavedList
from hub.model.settings import Document, Settings
from hub.model.text import Text


@dataclass(frozen=True, slots=True)
class Charge:
    """A service, or one of its stages, as the plan gives it."""

    # Its id.
    service: str
    # None where the plan has no cost, and the rule itself sets the price.
    cost: Fraction | None
    # These are as in the plan.
    currency: str
    key: str | None
    shares: Mapping[str, Decimal] | None
    quantity: Decimal | None
    unit: str | None
    # Whom it is split among, and what they used.
    basis: Basis
    # The day on the statements.
    issued_on: date | None = None
    # Both are parts of `price_list_search`, for the rules of version 0.1.0.
    shelves: tuple[str, ...] = ("",)
    price_lists: Mapping[str, SavedList] = field(default_factory=dict)
    # Who issues the statements.
    provider: Provider = field(default_factory=Provider)
    price_list_search: PriceListSearch = field(default_factory=PriceListSearch)

    def read_price_list(self, name: str) -> Document:
        """One of the price lists that the plan may name. Raises HubError if there is none."""
        return self.price_list_search.read(name)


class OnePeriod:
    """The type of `ONE_PERIOD`."""


# Marks an option that holds for one period only, as in `Annotated[PlanNumber, ONE_PERIOD]`. The
# plan for the next period leaves it out, and keeps all others.
ONE_PERIOD = OnePeriod()


class OneBuilding:
    """The type of `ONE_BUILDING`."""


# Marks an option that is a fact of one building, which a plan for another leaves out. Options that
# name its places, meters or occupants need no mark.
ONE_BUILDING = OneBuilding()


@dataclass(frozen=True, slots=True)
class RuleForm:
    """What the portal's form needs to know of a rule beyond its options."""

    # The rule's name for people.
    title: Text
    _: KW_ONLY
    # Shown above its options.
    hint: Text | None = None
    # The keys that the form offers. With none, it has no such field.
    keys: Sequence[str] = ()
    # One of them must be chosen.
    needs_key: bool = False
    # That field's label, if not the usual one.
    key_label: Text | None = None
    # False for a rule that sets its own price.
    takes_cost: bool = True
    # Whether the cost may be below zero.
    takes_credit: bool = True


class Rule(Protocol):
    """A way to split a service's cost. It may also have a `form`, which is a `RuleForm`."""

    @property
    def name(self) -> str:
        """What a plan writes in `rule`."""

    @property
    def options(self) -> type[Settings]:
        """The further settings that a service with this rule may have."""

    def allocate(self, charge: Charge, options: Any) -> Allocation:
        """Exact lines that add up to the cost, or HubError. The run does the rounding."""


def form_of(rule: Rule | None) -> RuleForm | None:
    form = getattr(rule, "form", None)
    return form if isinstance(form, RuleForm) else None


def priced(measure: Measure, price: Fraction) -> dict[Stay, Line]:
    """Each stay's units at one price."""
    return {
        stay: Line(
            units, units * price, tuple(measure.steps[stay]), None, stay in measure.estimated
        )
        for stay, units in measure.amounts.items()
    }


def part_of(
    kind: PartKind, name: Text, measure: Measure, lines: Mapping[Stay, Line], price: Fraction | None
) -> Part:
    """A part from its stays' lines. A payer's several stays become one line."""
    merged: dict[str, Line] = {}
    for stay, line in lines.items():
        before = merged.get(stay.payer)
        merged[stay.payer] = added_lines([before, line]) if before else line
    cost = sum((line.exact for line in merged.values()), Fraction(0))
    return Part(kind, name, measure.key, measure.unit, cost, merged, price)


def added_lines(lines: Sequence[Line]) -> Line:
    return Line(
        sum((line.units for line in lines), Fraction(0)),
        sum((line.exact for line in lines), Fraction(0)),
        tuple(dict.fromkeys(step for line in lines for step in line.steps)),
        next((line.remark for line in lines if line.remark), None),
        any(line.estimated for line in lines),
    )


def in_proportion(kind: PartKind, name: Text, measure: Measure, cost: Fraction) -> Part:
    """A payer's share is their units over everybody's units."""
    total = measure.total
    if cost and not total:
        raise HubError(
            Text(
                "the cost cannot be split by '{key}': nobody has any in the period",
                key=term(measure.key),
            )
        )
    price = cost / total if total else None
    return part_of(kind, name, measure, priced(measure, price or Fraction(0)), price)
