"""Numbers, days and times as people type them."""

import re
from datetime import date, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

from babel.dates import get_month_names

from hub.model.language import Language
from hub.model.text import Text

FIRST_YEAR, LAST_YEAR = 1971, 2198

_WHOLE = r"[0-9]{1,15}|[1-9][0-9]{0,2}(?P<group>[ .,])[0-9]{3}(?:(?P=group)[0-9]{3}){0,3}"
_NUMBER = re.compile(
    rf"(?P<sign>[-+]?)(?P<whole>{_WHOLE})(?:(?P<mark>[.,])(?P<part>[0-9]{{1,12}}))?"
)
_PERHAPS_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_ISO_DAY = re.compile(r"(?P<year>[0-9]{4})-(?P<month>[0-9]{1,2})-(?P<day>[0-9]{1,2})")
_LOCAL_DAY = re.compile(r"(?P<day>[0-9]{1,2})[./ ] ?(?P<month>\w{1,9})[./ ] ?(?P<year>[0-9]{4})")
_CLOCK = re.compile(r"(.+?)(?:[ T]([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}))?)?")


class Mistake(ValueError):
    def __init__(self, text: Text) -> None:
        super().__init__(str(text))
        self.text = text


def parse_number(text: str, language: Language) -> Decimal:
    """Either decimal mark is taken, unless the other language's could also part thousands."""
    text = " ".join(text.replace("−", "-").split())
    found = _NUMBER.fullmatch(text)
    if not found or (found["mark"] and found["mark"] == found["group"]):
        raise Mistake(Text("Write a number, such as {example}.", example=Decimal("12.5")))
    whole = re.sub("[ .,]", "", found["whole"])
    number = Decimal(f"{found['sign']}{whole}.{found['part'] or ''}")
    if _PERHAPS_THOUSANDS.fullmatch(text) and text[-4] != language.number(Decimal("0.1"))[1]:
        thousands = text[:-4] + text[-3:]
        raise Mistake(
            Text(
                "This can be read in two ways. Write {one} or {other}.", one=number, other=thousands
            )
        )
    return number


def parse_day(text: str, language: Language) -> date:
    text = " ".join(text.split())
    wrong = Text("Write a date, such as {example}.", example=date(2025, 12, 31))
    found = _ISO_DAY.fullmatch(text) or _in_own_order(text, language) or _LOCAL_DAY.fullmatch(text)
    if not found or not FIRST_YEAR <= int(found["year"]) <= LAST_YEAR:
        raise Mistake(wrong)
    months = {
        name.lower(): number
        for width in ("abbreviated", "wide")
        for number, name in get_month_names(width, locale=language.locale).items()
    }
    try:
        month = months.get(found["month"].lower()) or int(found["month"])
        return date(int(found["year"]), month, int(found["day"]))
    except ValueError:
        raise Mistake(wrong) from None


def _in_own_order(text: str, language: Language) -> re.Match[str] | None:
    """A date in figures. Some languages put the year or the month first."""
    parts = {"d": "(?P<day>[0-9]{1,2})", "M": "(?P<month>[0-9]{1,2})", "y": "(?P<year>[0-9]{4})"}
    order = dict.fromkeys(re.findall("[dMy]", language.date_pattern))
    return re.fullmatch("[-./ ] ?".join(parts[letter] for letter in order) + r"\.?", text)


def parse_moment(text: str, language: Language, zone: ZoneInfo) -> int:
    """A day alone is its 00:00, and 24:00 ends its day."""
    example = datetime(2025, 12, 31, 18, 30)
    wrong = Text("Write a date and a time, such as {example}.", example=example)
    found = _CLOCK.fullmatch(" ".join(text.split()))
    if not found:
        raise Mistake(wrong)
    try:
        day = parse_day(found[1], language)
        hour, minute, second = (int(part or 0) for part in found.groups()[1:])
        if (hour, minute, second) == (24, 0, 0):
            day, hour = day + timedelta(1), 0
        moment = datetime(day.year, day.month, day.day, hour, minute, second, tzinfo=zone)
    except ValueError:
        raise Mistake(wrong) from None
    if moment.utcoffset() != moment.replace(fold=1).utcoffset():
        raise Mistake(Text("The clocks changed in that hour. Write a time before or after it."))
    return int(moment.timestamp())
