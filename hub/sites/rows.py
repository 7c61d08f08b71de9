"""Rows of the site tables and readings as typed values, for forms and APIs.

As in a file, a column that is left out keeps what is stored, and None clears it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from hub.model.places import (
    Advance,
    AdvanceKind,
    Delivery,
    Occupant,
    OccupantRole,
    Place,
    PlaceKind,
    UnitUse,
)
from hub.model.text import Text
from hub.model.units import MeterKind
from hub.model.validation_errors import cause_of
from hub.sites.row_faults import RowFault, RowsRefused


def _printable(text: str) -> str:
    if not text.replace("\u00a0", " ").isprintable():
        raise ValueError(Text("it has a control character in it"))
    return text


def _ordinary(number: Decimal) -> Decimal:
    if number and not -20 <= number.adjusted() < 12:
        raise ValueError(Text("it has at most 12 digits before the point, and 20 after it"))
    return Decimal(f"{number:f}") if number else Decimal(0)


def _in_our_time(moment: date) -> date:
    if not 1900 <= moment.year < 2200:
        raise ValueError(Text("it is not between 1900 and 2199"))
    return moment


def _written(moment: object) -> object:
    # pydantic would take 2025 or "20250101" for seconds since 1970.
    if isinstance(moment, date) or (isinstance(moment, str) and moment[4:5] == "-"):
        return moment
    raise ValueError(Text("write it as 2025-01-31, or a time as 2025-01-31T14:00:00+01:00"))


# An id or a short name, of up to 200 printable characters.
Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_printable)]
# Up to 1,000 printable characters.
Words = Annotated[str, Field(min_length=1, max_length=1000), AfterValidator(_printable)]
# An exact number of an ordinary size.
Quantity = Annotated[Decimal, AfterValidator(_ordinary)]
# A day between 1900 and 2199, written as 2025-01-31.
Day = Annotated[date, BeforeValidator(_written), AfterValidator(_in_our_time)]
# A time. Without an offset it is local to the building, and a day alone is its 00:00.
Time = Annotated[datetime, BeforeValidator(_written), AfterValidator(_in_our_time)]


class Typed(BaseModel):
    """The base of a pydantic model of what a web user sends. Unknown names are refused."""

    model_config = ConfigDict(
        extra="forbid",
        allow_inf_nan=False,
        str_strip_whitespace=True,
        use_attribute_docstrings=True,
    )


class _SiteRow(Typed):
    delete: bool = False
    """Remove this row instead of saving it."""


class PlaceRow(_SiteRow):
    id: Name
    kind: PlaceKind
    parent: Name | None = None
    valid_from: Day | None = None
    name: Words | None = None
    address: Words | None = None
    external_id: Name | None = None
    use: UnitUse | None = None
    area: Quantity | None = None
    chargeable_area: Quantity | None = None
    height: Quantity | None = None
    coef_use: Quantity | None = None
    coef_position: Quantity | None = None
    coef_individual: Quantity | None = None
    unmeasured: Quantity | Literal["auto"] | None = None
    timezone: Name | None = None
    outdoor: Name | None = None
    outdoor_backup: Name | None = None
    heating_meter: Name | None = None
    numbers: dict[Name, Quantity | None] = Field(default_factory=dict, max_length=100)
    """Further numbers, which a plan can use as keys."""


class MeterRow(_SiteRow):
    id: Name
    place: Name
    medium: Name
    unit: Name | None = None
    kind: MeterKind | None = None
    role: Literal["main", "sub"] | None = None
    serial: Name | None = None
    factor: Quantity | None = None
    offset: Quantity | None = None
    installed: Time | None = None
    initial: Quantity | None = None
    removed: Time | None = None
    final: Quantity | None = None
    rollover: Quantity | None = None
    reset: Name | None = None
    device: Name | None = None
    model: Name | None = None
    key: Name | None = Field(default=None, repr=False)
    """It is stored, and never given back."""
    field: Name | None = None
    pulse_weight: Quantity | None = None
    pulse_start: Quantity | None = None
    verified_until: Day | None = None
    battery_until: Day | None = None
    warranty_until: Day | None = None
    plausible_min: Quantity | None = None
    plausible_max: Quantity | None = None
    """The most that a gauge can show, or that any other meter can indicate in an hour."""
    verified: Name | None = None
    """When it was last verified: "2022", "M22" or "2024-09-15". Its expiry follows by law."""
    construction: Literal["mechanical", "static"] | None = None
    seal: Name | None = None
    """The numbers of its seals."""


class OccupantRow(_SiteRow):
    id: Name
    unit: Name
    name: Words
    first: Day = Field(alias="from")
    last: Day | None = Field(default=None, alias="to")
    persons: Quantity | None = None
    email: Words | None = None
    address: Words | None = None
    role: OccupantRole | None = None
    billed_with: Name | None = None
    """Another occupant's id: one statement, balance and login for both, under that id."""
    phone: Name | None = None
    company_number: Name | None = None
    tax_number: Name | None = None
    bank_account: Name | None = None
    variable_symbol: Name | None = None
    delivery: Delivery | None = None


class AdvanceRow(_SiteRow):
    occupant: Name
    service: Name | None = None
    """Without one it counts against the whole balance."""
    date: Day
    amount: Quantity
    kind: AdvanceKind | None = None
    """By default `paid`. Only paid ones enter the balance."""


class HeatingDaysRow(_SiteRow):
    building: Name
    first: Day = Field(alias="from")
    last: Day = Field(alias="to")
    heating: bool


class SiteRows(Typed):
    """Rows of the site tables, as `POST /api/v1/site` takes them. Make it with `model_validate`."""

    places: list[PlaceRow] = Field(default_factory=list)
    meters: list[MeterRow] = Field(default_factory=list)
    occupants: list[OccupantRow] = Field(default_factory=list)
    advances: list[AdvanceRow] = Field(default_factory=list)
    heating_days: list[HeatingDaysRow] = Field(default_factory=list)


class ReadingRow(Typed):
    """A new reading, as `POST /api/v1/readings` takes it: its `meter`, `time` and `value`."""

    meter: Name
    time: Time
    """Without an offset it is local to the meter's building."""
    value: Quantity
    """As the meter shows it, in the meter's unit."""


def advance_row(one: Advance) -> dict[str, Any]:
    named = {"occupant": one.occupant, "service": one.service or None, "date": one.day}
    return named | {"amount": one.amount, "kind": one.kind}


def cells_of(record: Place | Occupant) -> dict[str, Any]:
    """A stored row with all its columns, from which to save it under another day."""
    renamed = {"first_day": "from", "last_day": "to"}
    return {renamed.get(f.name, f.name): getattr(record, f.name) for f in fields(record)}


def site_rows(tables: Mapping[str, Sequence[Mapping[str, Any]]]) -> SiteRows:
    """From each table's rows of cells. Raises RowsRefused."""
    try:
        return SiteRows.model_validate(tables)
    except ValidationError as error:
        faults = [
            RowFault(
                str(table),
                int(index) + 1,
                str(field[0]) if field else None,
                cause_of(SiteRows, one, ()),
            )
            for one in error.errors()
            for table, index, *field in [one["loc"]]
        ]
    raise RowsRefused(faults)
