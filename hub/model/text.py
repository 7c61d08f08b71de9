"""Translatable sentences, which are put in the reader's language only when they are shown."""

import sys
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from numbers import Integral
from typing import TypeAlias

from hub.model.rounding import rounded

# What can fill a place in a `Text`.
Fact: TypeAlias = "str | int | Decimal | Fraction | date | datetime | Text"

SHOWN_DECIMALS = 6


class EndOfDay(datetime):
    """A midnight that people read as 24:00 of the day before, since it closes that day."""

    @property
    def closed_day(self) -> date:
        return self.date() - timedelta(days=1)


class Timestamp(datetime):
    """A time that is shown to the second, and at a terminal as it is typed there: in ISO 8601."""

    @classmethod
    def of(cls, time: datetime) -> "Timestamp":
        return cls.combine(time.date(), time.timetz())


@dataclass(frozen=True, slots=True, init=False)
class Text:
    """An English template, which is also its key in the catalogues, and the facts that fill it.

    A `str` fact is users' text and is never translated. A `Decimal` is shown with the digits it
    has, a `Fraction` with up to six. `{count:,}` groups an `int`'s digits in plain English too.
    """

    template: str
    facts: tuple[tuple[str, Fact], ...]
    # The module that made it, which tells whose catalogue comes first.
    origin: str = field(compare=False, repr=False)

    def __init__(self, template: str, /, **facts: Fact) -> None:
        _set_template(self, template)
        _set_facts(self, tuple(facts.items()))
        _set_origin(self, sys._getframe(1).f_globals.get("__name__", ""))

    @classmethod
    def on_behalf_of(cls, origin: str, template: str, facts: Mapping[str, Fact]) -> "Text":
        """A `Text` that was made in another module, and is read back or reworded here."""
        text = cls(template, **facts)
        _set_origin(text, origin)
        return text

    @property
    def plugin_origin(self) -> str:
        """Its `origin`, as it is stored: empty for the hub's own."""
        return "" if self.origin.startswith("hub.") else self.origin

    def __str__(self) -> str:
        return self.template.format_map({name: _plain(fact) for name, fact in self.facts})


# A bill makes very many, and these are quicker than `object.__setattr__`.
_set_template, _set_facts, _set_origin = (
    vars(Text)[name].__set__ for name in ("template", "facts", "origin")
)


@dataclass(frozen=True, slots=True)
class Finding:
    """Something doubtful in the data, which a person should look at before trusting a result."""

    # Its kind, such as "no-meter".
    code: str
    # The id of what it is about.
    subject: str
    # The sentence for a person.
    text: Text
    # Whether it moves money between payers, so that a person must confirm it before issuing.
    grave: bool = False
    # Both are the same for all findings of one code: what to do about them, and their heading.
    remedy: Text | None = None
    title: Text | None = None

    def __str__(self) -> str:
        return str(self.text)

    def as_json(self) -> dict[str, str]:
        """As in the `warnings` of a command's JSON: `code`, `subject` and `message`."""
        return {"code": self.code, "subject": self.subject, "message": str(self)}


def shown(number: Fraction) -> Decimal:
    """An exact number as it is printed."""
    return rounded(number, SHOWN_DECIMALS).normalize()


def _plain(fact: Fact) -> object:
    if isinstance(fact, Fraction):
        fact = shown(fact)
    if isinstance(fact, Decimal):
        return f"{fact:f}"
    if isinstance(fact, EndOfDay):
        return f"{fact.closed_day} 24:00"
    if isinstance(fact, Timestamp):
        return fact.isoformat()
    if isinstance(fact, datetime):
        return f"{fact:%Y-%m-%d %H:%M}"
    return fact if isinstance(fact, Integral) else str(fact)


class TranslatableString(str):
    """An English string, for programs to read, that keeps its `Text`. `worded` gives that back."""

    text: Text

    def __new__(cls, text: Text) -> "TranslatableString":
        self = super().__new__(cls, str(text))
        self.text = text
        return self

    def __getnewargs__(self) -> tuple[Text]:  # type: ignore[override]
        return (self.text,)


def worded(cause: str | Text | Exception) -> Text:
    """The `Text` that a cause carries. A plain message is translated if a catalogue knows it,
    and else marked as English."""
    message = cause.args[0] if isinstance(cause, Exception) and len(cause.args) == 1 else cause
    if isinstance(message, TranslatableString):
        return message.text
    return message if isinstance(message, Text) else Text("{english}", english=str(cause))


def joined(facts: Sequence[Fact], separator: str) -> Text:
    """Sentences one after another, each still to be translated."""
    named = {f"part{position}": fact for position, fact in enumerate(facts)}
    return Text(separator.join(f"{{{name}}}" for name in named), **named)


def censored(cause: str | Text, hide: Callable[[str], str]) -> Text:
    """A cause with its secrets redacted by `hide`. No translation brings back what it hid."""
    text, hidden = worded(cause), hide(str(cause))
    if hidden != str(cause):
        text = with_strings(text, lambda string: string if hide(string) == string else hide(string))
    return text if str(text) == hidden else worded(hidden)


def with_strings(text: Text, replace: Callable[[str], Fact]) -> Text:
    """The text with each string among its facts, and among theirs, replaced."""

    def replaced(fact: Fact) -> Fact:
        if isinstance(fact, Text):
            return with_strings(fact, replace)
        return replace(fact) if isinstance(fact, str) else fact

    result = copy(text)
    object.__setattr__(result, "facts", tuple((name, replaced(f)) for name, f in text.facts))
    return result
