from datetime import date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.model.language import Language
from hub.web.ui.parsing import Mistake, parse_day, parse_moment, parse_number

CZECH, ENGLISH = Language("cs", {}), Language("en", {})
PRAGUE = ZoneInfo("Europe/Prague")


@pytest.mark.parametrize(
    ("language", "typed", "number"),
    [
        (CZECH, "1 234,5", "1234.5"),
        (CZECH, "123,456", "123.456"),
        (CZECH, "1.234,50", "1234.5"),
        (CZECH, "12.5", "12.5"),
        (CZECH, "0.125", "0.125"),
        (CZECH, "−00123,4", "-123.4"),
        (ENGLISH, "1,234.5", "1234.5"),
        (ENGLISH, "1,234,567", "1234567"),
        (ENGLISH, "123.456", "123.456"),
        (ENGLISH, "12,5", "12.5"),
    ],
)
def test_numbers_are_read_as_people_write_them(language, typed, number):
    assert parse_number(typed, language) == Decimal(number)


@pytest.mark.parametrize(
    ("language", "typed"),
    [(CZECH, "123.456"), (ENGLISH, "1,234")]
    + [(CZECH, typed) for typed in ("1e5", "NaN", "1,2,3", "12 34", "1,234,5", "9" * 99, "²")],
)
def test_a_doubtful_number_is_a_mistake(language, typed):
    with pytest.raises(Mistake):
        parse_number(typed, language)


@given(
    st.sampled_from([CZECH, ENGLISH]),
    st.decimals(-(10**12), 10**12, places=3),
    st.dates(date(1971, 1, 1), date(2198, 12, 31)),
)
def test_what_is_shown_is_read_back(language, number, day):
    assert parse_number(language.say(number), language) == number
    assert parse_day(language.say(day), language) == day
    noon = datetime(day.year, day.month, day.day, 12, 5, tzinfo=PRAGUE)
    assert parse_moment(language.say(noon), language, PRAGUE) == noon.timestamp()


@pytest.mark.parametrize(
    "typed", ["31. 2. 2025", "1.1.25", "1.1.2025 24:01", "30. 3. 2025 2:30", "26.10.2025 2:30", ""]
)
def test_a_time_that_is_none_or_two_is_a_mistake(typed):
    with pytest.raises(Mistake):
        parse_moment(typed, CZECH, PRAGUE)


def test_24_00_ends_its_day():
    assert parse_moment("31.12.2025 24:00", CZECH, PRAGUE) == parse_moment(
        "1.1.2026", CZECH, PRAGUE
    )
