"""Localization: sentences, numbers and dates in a reader's language."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import cache

from babel import Locale
from babel.dates import format_date
from babel.numbers import get_decimal_symbol, get_group_symbol

from hub.model.recognition import recognised
from hub.model.rounding import rounded
from hub.model.text import EndOfDay, Fact, Text, Timestamp, shown

# The hub's own languages. Plugins add others.
LOCALES = {"cs": "cs_CZ", "en": "en_GB"}
_DATES = {"cs": "d.\u00a0M.\u00a0y", "en": "d\u00a0MMM\u00a0y"}


@dataclass(frozen=True, slots=True)
class Language:
    """How sentences, numbers and dates are written."""

    # "cs", "en", or one that a plugin adds, such as "sk".
    code: str
    # Translations by their English.
    catalogue: Mapping[str, str]
    # Where a plugin's own differ from those, by its package. Empty if none does.
    namespaces: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    added_locale: str | None = None

    @property
    def locale(self) -> str:
        """Its name for Babel."""
        return self.added_locale or LOCALES.get(self.code, LOCALES["en"])

    @property
    def decimal_mark(self) -> str:
        return _separators(self.locale)[ord(".")]

    @property
    def date_pattern(self) -> str:
        return _DATES.get(self.code) or _numeric_date_pattern(self.locale)

    def say(self, fact: Fact) -> str:
        """Translate a sentence, or format a number or a date. Users' text comes back as it is."""
        if isinstance(fact, Text):
            if fact.template == "{english}":
                fact = recognised(str(fact), self.catalogue) or fact
            template = self.catalogue.get(fact.template, fact.template)
            if self.namespaces:
                template = self._namespace(fact.origin).get(fact.template, template)
            said = {name: self.say(inner) for name, inner in fact.facts}
            return template.replace(":,}", "}").format_map(said)
        if isinstance(fact, str):
            return fact
        if isinstance(fact, EndOfDay):
            return f"{self.say(fact.closed_day)} 24:00"
        if isinstance(fact, datetime):
            seconds = f":{fact:%S}" if isinstance(fact, Timestamp) and fact.second else ""
            return f"{self.say(fact.date())} {fact:%H:%M}{seconds}"
        if isinstance(fact, date):
            return _date(fact, self.date_pattern, self.locale)
        return self.number(fact)

    def number(self, value: int | Decimal | Fraction, places: int | None = None) -> str:
        """Format a number with the language's separators, and with `places` decimals if given."""
        if places is not None:
            value = rounded(value, places)
        elif isinstance(value, Fraction):
            value = shown(value)
        return f"{Decimal(value):,f}".translate(_separators(self.locale))

    def _namespace(self, module: str) -> Mapping[str, str]:
        while module and module not in self.namespaces:
            module = module.rpartition(".")[0]
        return self.namespaces.get(module, {})


@cache
def _numeric_date_pattern(locale: str) -> str:
    """A locale's date pattern in figures, which a form can parse back, or else the ISO one."""
    pattern = str(Locale.parse(locale).datetime_skeletons["yMd"].pattern)
    found = re.match(r"([dMy])\1?[-./]\s?([dMy])\2?[-./]\s?([dMy])\3?\.?", pattern)
    if not found or "".join(found.groups()) not in ("dMy", "Mdy", "yMd"):
        return "y-MM-dd"
    return re.sub(r"\s", "\u00a0", found[0])


@cache
def _separators(locale: str) -> dict[int, str]:
    return {ord(","): get_group_symbol(locale), ord("."): get_decimal_symbol(locale)}


@cache
def _date(day: date, pattern: str, locale: str) -> str:
    return format_date(day, pattern, locale)
