"""Places, and the people who pay for them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import prod
from typing import Literal, get_args

from hub.model.periods import Period

PlaceKind = Literal["building", "section", "floor", "unit", "room"]
UnitUse = Literal["flat", "commercial", "garage", "cellar", "common"]
OccupantRole = Literal["payer", "owner", "resident"]
Delivery = Literal["email", "paper"]
AdvanceKind = Literal["paid", "prescribed"]

UNIT_USES: tuple[UnitUse, ...] = get_args(UnitUse)
OCCUPANT_ROLES: tuple[OccupantRole, ...] = get_args(OccupantRole)
ADVANCE_KINDS: tuple[AdvanceKind, ...] = get_args(AdvanceKind)
# The service of an advance that is one sum for all services.
LUMP_SUM = ""
DELIVERIES: tuple[Delivery, ...] = get_args(Delivery)
# An occupant's fields that tell who they are, beside the name. An erasure clears them.
PERSONAL_DETAILS = (
    *("email", "address", "phone", "company_number", "tax_number"),
    *("bank_account", "variable_symbol"),
)

DEFAULT_TIMEZONE = "Europe/Prague"
# What an erasure leaves of a name.
ERASED_NAME = "***"


@dataclass(frozen=True, slots=True)
class Place:
    """A place as it is from `valid_from` until its next row begins."""

    # These are the columns of the table `places`.
    id: str
    kind: PlaceKind
    parent: str | None = None
    valid_from: date | None = None
    name: str | None = None
    address: str | None = None
    external_id: str | None = None
    area: Decimal | None = None
    chargeable_area: Decimal | None = None
    height: Decimal | None = None
    coef_use: Decimal | None = None
    coef_position: Decimal | None = None
    coef_individual: Decimal | None = None
    unmeasured: Decimal | Literal["auto"] | None = None
    timezone: str | None = None
    outdoor: str | None = None
    outdoor_backup: str | None = None
    heating_meter: str | None = None
    # Any other number kept on the place, by its column's heading.
    numbers: Mapping[str, Decimal] = field(default_factory=dict, hash=False)
    # What a unit is used as. None is a flat.
    use: UnitUse | None = None

    @property
    def label(self) -> str:
        """Its name, or else its id."""
        return self.name or self.id

    @property
    def used_as(self) -> UnitUse:
        """A unit's use. One that has none is a flat."""
        return self.use or "flat"

    @property
    def chargeable(self) -> Decimal | None:
        return self.area if self.chargeable_area is None else self.chargeable_area

    @property
    def coefficient(self) -> Fraction:
        """The product of the three coefficients."""
        given = (self.coef_use, self.coef_position, self.coef_individual)
        ratios = [factor.as_integer_ratio() for factor in given if factor is not None]
        return Fraction(prod(top for top, _ in ratios), prod(bottom for _, bottom in ratios))


@dataclass(frozen=True, slots=True)
class Occupant:
    """A person in a unit from `first_day`, until `last_day` or until their next row begins."""

    # These are the columns of the table `occupants`.
    id: str
    unit: str
    name: str
    first_day: date
    last_day: date | None = None
    persons: Decimal | None = None
    email: str | None = None
    # Where their letters go.
    address: str | None = None
    # A payer gets the statement, an owner for days with no payer, and a resident never.
    role: OccupantRole = "payer"
    # The occupant whose statement, balance and login cover this stay too.
    billed_with: str | None = None
    # These are as in the table. The company and tax numbers are IČO and DIČ.
    phone: str | None = None
    company_number: str | None = None
    tax_number: str | None = None
    bank_account: str | None = None
    variable_symbol: str | None = None
    # How statements go. None is by e-mail if there is one.
    delivery: Delivery | None = None


@dataclass(frozen=True, slots=True)
class Household:
    """Who pays for a unit and who else lives in it, on days when neither changes."""

    days: Period
    # A payer, or else an owner. None where neither is known.
    payer: Occupant | None
    residents: tuple[Occupant, ...]

    @property
    def people(self) -> tuple[Occupant, ...]:
        return (self.payer, *self.residents) if self.payer else self.residents

    @property
    def persons(self) -> Decimal | None:
        """Theirs together. An owner who gives none does not live there; None if nobody tells."""
        counts = [row.persons for row in self.people if row.persons is not None]
        if not counts and any(row.role != "owner" for row in self.people):
            return None
        return sum(counts[1:], counts[0]) if counts else Decimal(0)


@dataclass(frozen=True, slots=True)
class Advance:
    """All that an occupant paid, or was to pay, towards one service on one day."""

    # These are as in the table `advances`.
    occupant: str
    # Empty for a lump sum, which counts against the whole balance.
    service: str
    # Both are as in the table.
    day: date
    amount: Decimal
    # Only paid ones enter a balance.
    kind: AdvanceKind = "paid"


@dataclass(frozen=True, slots=True)
class HeatingDay:
    """A day set by hand."""

    building: str
    day: date
    heating: bool
