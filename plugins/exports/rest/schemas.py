"""What several resources take and give."""

from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    TypeAdapter,
    WithJsonSchema,
    model_validator,
)

from hub import Period
from hub.inputs import MEDIA, Day, Time, Typed

MAX_DAYS = 3660

Json = dict[str, Any]
Id = Annotated[str, Field(min_length=1)]
Serial = Annotated[int, Field(ge=1, le=2**53)]
Money = Annotated[str, Field(pattern=r"^-?\d+\.\d\d$")]
# Plugins add languages.
Language = Literal["cs", "en"] | str
Status = Literal["ok", "estimated", "corrected", "void", "implausible"]


def _known_medium(name: str) -> str:
    if name not in MEDIA:
        raise ValueError(f"use one of {', '.join(MEDIA)}")
    return name


Medium = Annotated[
    str, AfterValidator(_known_medium), WithJsonSchema({"type": "string", "enum": list(MEDIA)})
]

_DAY, _TIME = TypeAdapter(Day), TypeAdapter(Time)


def _moment(text: object) -> date:
    # A union would take a time at midnight for the whole day, and drop its offset.
    return (_DAY if isinstance(text, str) and len(text) <= 10 else _TIME).validate_python(text)


Moment = Annotated[
    date,
    PlainValidator(_moment),
    WithJsonSchema({"anyOf": [{"type": "string", "format": f} for f in ("date", "date-time")]}),
]


class Ask(Typed):
    """The parameters in a call's path and query."""

    customer: Id | None = None
    """For a user who has several customers, as an operator may."""


class Trial(Ask):
    dry_run: bool = False
    """Do all the work and report it, but change nothing."""


class Days(Typed):
    first: Day = Field(alias="from")
    last: Day = Field(alias="to")
    """The last day is included."""

    @model_validator(mode="after")
    def _within_bounds(self) -> Self:
        if not 0 <= (self.last - self.first).days < MAX_DAYS:
            raise ValueError(f"`from` to `to` must be 1 to {MAX_DAYS} days")
        return self

    @property
    def period(self) -> Period:
        return Period(self.first, self.last)


class Shape(BaseModel):
    """The form of a reply. It describes the data, which is not passed through it."""

    model_config = ConfigDict(use_attribute_docstrings=True)


class Finding(Shape):
    code: str
    subject: str
    message: str
    grave: bool = False
    """In a bill it moves money between payers."""


class Reading(Shape):
    time: datetime
    value: float
    status: Status
    """Void and implausible readings are left out of every sum."""


class Fault(Shape):
    where: str
    """A parameter, a field of the body, a table or a file."""
    line: int | None
    """Of a file; in a list of rows, the position from 1."""
    detail: str
    field: str | None = None
    """The parameter, column or setting at fault. It is left out where there is no one."""


class Problem(Shape):
    """An error, as in RFC 9457."""

    type: str
    title: str
    status: int
    detail: str
    field: str | None = None
    """As in the first of `errors`, and also where there is no such list."""
    errors: list[Fault] = Field(default_factory=list)


class Counts(Shape):
    new: int
    updated: int
    unchanged: int
    deleted: int


class FieldChange(Shape):
    table: str
    id: str
    since: date | None
    field: str
    """The column, or `delete` for a row that goes."""
    old: str | float | None
    """A key is never shown."""
    new: str | float | None


class Imported(Shape):
    tables: dict[str, Counts]
    corrections: int
    """Stored readings that got another value. The originals are kept."""
    warnings: list[str]
    notes: list[str]
    dry_run: bool
    changes: list[FieldChange]
    """The first 500 stored values of the site tables that are replaced."""
    more_changes: int
