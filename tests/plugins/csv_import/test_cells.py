from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hub_plugins.csv_import.numbers import NumberStyle
from hub_plugins.csv_import.sheets.grid import Grid, clean
from hub_plugins.csv_import.times import DateStyle


def column(texts):
    grid = Grid.of("test", [[text] for text in texts], list(range(len(texts))), 1)
    return grid.cells(np.arange(len(texts)), 0)


def parsed(style, texts):
    numbers = style.parse_column(column(texts))
    parts = (numbers.digits.tolist(), numbers.decimals.tolist(), numbers.bad | numbers.empty)
    return [None if no else Decimal(n).scaleb(-point) for n, point, no in zip(*parts, strict=True)]


@given(
    st.lists(
        st.builds(Decimal.scaleb, st.integers(-(10**11), 10**11).map(Decimal), st.integers(-6, 0)),
        min_size=1,
    ),
    st.sampled_from([".", ".,", ". ", ",", ",.", ", ", ",\xa0", ".'"]),
    st.sampled_from([",f", "E"]),
)
def test_numbers_are_read_exactly_in_any_notation(numbers, marks, form):
    table = {ord("."): marks[0], ord(","): marks[1:]}
    texts = [format(number, form).translate(table) for number in numbers]
    assert parsed(NumberStyle(marks[0], None, lambda: None), texts) == numbers
    # Left to itself it may refuse, but never misread.
    guessed = parsed(NumberStyle(None, marks[0], lambda: None), texts)
    assert all(found in (None, number) for found, number in zip(guessed, numbers, strict=True))


@given(st.lists(st.text("0123456789.,- e+\xa0", max_size=9), min_size=1))
def test_a_column_is_read_like_its_cells_one_by_one(texts):
    style = NumberStyle(",", None, lambda: None)
    for text, found in zip(texts, parsed(style, texts), strict=True):
        expected = None
        with suppress(ValueError):
            expected = style.parse(clean(text))
        assert found == expected


FORMS = [
    "{0:%Y-%m-%dT%H:%M:%S}",
    " {0.day}. {0.month}. {0.year} {0.hour}:{0:%M:%S}",
    "{0.day}.\xa0{0.month}.\xa0{0:%Y %H:%M:%S}.000",
    "{0:%m/%d/%Y %I:%M:%S %p}",
    "{0:%d %b %Y %H:%M:%S}",
    "{0:%Y-%m-%d %H:%M:%S%z}",
]


@given(
    st.lists(
        st.tuples(st.integers(0, 4 * 10**9), st.integers(-48, 56), st.sampled_from(FORMS)),
        min_size=1,
    )
)
def test_times_are_read_in_any_notation(cases):
    texts = []
    for instant, quarters, form in cases:
        zone = timezone(timedelta(minutes=15 * quarters)) if "%z" in form else UTC
        texts.append(form.format(datetime.fromtimestamp(instant, zone)))
    times = DateStyle("mdy", lambda: None).parse_column(column(texts))
    assert not times.bad.any()
    assert times.seconds.tolist() == [instant for instant, _, _ in cases]
    assert times.local.tolist() == ["%z" not in form for _, _, form in cases]


def test_times_that_no_calendar_has_are_bad():
    texts = ["29.2.2025", "2025-13-01", "0.1.2025", "1.1.2025 24:01", "1.1.2025 1:60", "45000", ""]
    assert DateStyle(None, lambda: None).parse_column(column(texts)).bad.all()
