"""One description of a form's fields, from which it is both drawn and read."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal
from zoneinfo import ZoneInfo

from hub.model.periods import local
from hub.model.text import Fact, Text
from hub.web.ui.forms import Form

Kind = Literal[
    "text", "lines", "number", "day", "moment", "select", "radio", "several", "flag", "file"
]
Options = Sequence[tuple[str, Fact]]

MAX_VALUE = 10**12
MAX_DECIMALS = 9


@dataclass(frozen=True, slots=True)
class Field:
    name: str
    label: Fact
    kind: Kind = "text"
    required: bool = False
    hint: "Fact | None" = None
    unit: "Fact | None" = None
    # For text they are only suggestions.
    options: Options = ()
    longest: int = 200
    least: Decimal | int | None = None
    most: Decimal | int | None = None
    positive: bool = False
    decimals: int = MAX_DECIMALS
    # Text that is a currency's code, which is read in capitals.
    is_currency: bool = False
    # What a select or a flag holds while nobody has chosen anything.
    default: str = ""

    def read(self, form: Form, zone: ZoneInfo) -> Any:
        """None if it is optional and empty."""
        form.labels[self.name] = self.label
        known = [value for value, _ in self.options]
        if self.kind == "flag":
            return form.given(self.name)
        if self.kind == "several":
            return [value for value in known if value in form.all(self.name)]
        if self.kind == "file" or not (self.required or form.given(self.name)):
            return None
        if self.default and not form.given(self.name):
            return self.default
        if self.kind in ("select", "radio"):
            return form.choice(self.name, known)
        if self.kind == "day":
            return form.day(self.name)
        if self.kind == "moment":
            return local(form.moment(self.name, zone), zone)
        if self.kind == "lines":
            return form.text(self.name, self.longest).replace("\r\n", "\n")
        return self._number(form) if self.kind == "number" else self._text(form)

    def _text(self, form: Form) -> str:
        text = form.text(self.name, self.longest)
        if not text.replace("\u00a0", " ").isprintable():
            form.reject(self.name, Text("Write it on one line, without hidden characters."))
        if self.is_currency and not re.fullmatch("[A-Z]{3}", text := text.upper()):
            form.reject(self.name, Text("Write a currency as three letters, such as CZK or EUR."))
        return text

    def _number(self, form: Form) -> Decimal:
        number = form.number(self.name, self.least)
        if self.positive and number <= 0:
            form.reject(self.name, Text("Write a number above 0."))
        if self.most is not None and number > self.most:
            form.reject(self.name, Text("Write {most} or less.", most=self.most))
        if abs(number) >= MAX_VALUE:
            form.reject(self.name, Text("This number is too large."))
        elif number != round(number, self.decimals):
            form.reject(self.name, Text("Write at most {count} decimals.", count=self.decimals))
        return number


CURRENCY = Field(
    "currency",
    Text("Currency"),
    hint=Text("Empty is CZK."),
    options=[(code, code) for code in ("CZK", "EUR")],
    is_currency=True,
)


@dataclass(frozen=True, slots=True)
class Group:
    title: "Fact | None"
    fields: Sequence[Field]
    hint: "Fact | None" = None
    # Closed until it has a value or a mistake.
    folded: bool = False
    # A class for the stylesheet.
    style: str = ""
    # Those within it, which follow its own fields.
    groups: Sequence["Group"] = ()

    def is_in_use(self, form: Form) -> bool:
        return any(
            form.typed(field.name).strip() != field.default or field.name in form.mistakes
            for field in fields_of([self])
        )


def fields_of(groups: Sequence[Group]) -> Iterator[Field]:
    for group in groups:
        yield from group.fields
        yield from fields_of(group.groups)


def listed(names: Mapping[str, Fact]) -> Options:
    return list(names.items())


def check_order(form: Form, values: Mapping[str, Any], first: str, last: str) -> None:
    """Two fields that give a span of time."""
    readable = not {first, last} & form.mistakes.keys()
    if readable and values[first] and values[last] and values[last] < values[first]:
        form.reject(last, Text("The end cannot be before the start."))
