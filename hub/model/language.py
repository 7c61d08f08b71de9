"""Words, numbers and dates as a reader expects them."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import cache

from babel.dates import format_date
from babel.numbers import get_decimal_symbol, get_group_symbol

from hub.model.numbers import rounded
from hub.model.recognition import recognised
from hub.model.text import EndOfDay, Fact, Text, Timestamp, shown

_LOCALES = {"cs": "cs_CZ", "en": "en_GB"}
_DATES = {"cs": "d.\u00a0M.\u00a0y", "en": "d\u00a0MMM\u00a0y"}


@dataclass(frozen=True, slots=True)
class Language:
    """How sentences, numbers and dates are written."""

    # "cs" or "en".
    code: str
    catalogue: Mapping[str, str]

    @property
    def locale(self) -> str:
        """Its name for Babel."""
        return _LOCALES[self.code]

    def say(self, fact: Fact) -> str:
        """A sentence, a number or a date in this language. Users' text comes back as it is."""
        if isinstance(fact, Text):
            if fact.template == "{english}":
                fact = recognised(str(fact), self.catalogue) or fact
            template = self.catalogue.get(fact.template, fact.template)
            return template.format_map({name: self.say(inner) for name, inner in fact.facts})
        if isinstance(fact, str):
            return fact
        if isinstance(fact, EndOfDay):
            return f"{self.say(fact.closed_day)} 24:00"
        if isinstance(fact, datetime):
            seconds = f":{fact:%S}" if isinstance(fact, Timestamp) and fact.second else ""
            return f"{self.say(fact.date())} {fact:%H:%M}{seconds}"
        if isinstance(fact, date):
            return _date(fact, _DATES[self.code], self.locale)
        return self.number(fact)

    def number(self, value: int | Decimal | Fraction, places: int | None = None) -> str:
        """With the language's separators, and with `places` decimals if given."""
        if places is not None:
            value = rounded(value, places)
        elif isinstance(value, Fraction):
            value = shown(value)
        return f"{Decimal(value):,f}".translate(_separators(self.locale))


@cache
def _separators(locale: str) -> dict[int, str]:
    return {ord(","): get_group_symbol(locale), ord("."): get_decimal_symbol(locale)}


@cache
def _date(day: date, pattern: str, locale: str) -> str:
    return format_date(day, pattern, locale)
