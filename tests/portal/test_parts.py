"""The pieces that pages are made of, without a server."""

import csv
import io
from collections import Counter
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub import Hub, Text
from hub.model.language import Language
from hub.model.periods import DAY, HOUR
from hub.model.series import Series
from hub.portal.api import portal
from hub.portal.charts import Chart, Point, Trace
from hub.portal.links import local_address
from hub.portal.occupant.levels import means
from hub.portal.tables import Cell, Column, Table
from hub.portal.typed import Mistake, parse_day, parse_moment, parse_number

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
    "typed", ["31. 2. 2025", "1.1.25", "1.1.2025 24:00", "30. 3. 2025 2:30", "26.10.2025 2:30", ""]
)
def test_a_time_that_is_none_or_two_is_a_mistake(typed):
    with pytest.raises(Mistake):
        parse_moment(typed, CZECH, PRAGUE)


@pytest.mark.parametrize(
    "address", ["//a.test", "/\\a.test", "/\t/a.test", "https://a.test", "", "/\n"]
)
def test_only_an_address_on_this_hub_is_followed(address):
    assert local_address(address) == "/"
    assert local_address("/flat?id=a%2Fb") == "/flat?id=a%2Fb"


def test_a_table_opens_in_a_czech_spreadsheet():
    table = Table(
        "t",
        "T",
        [Column("=name"), Column("use", places=2), Column("edit", exported=False)],
        [
            ["=1+1", Cell(Fraction(-12345, 10), unit="m³", badge="odhad"), Cell("edit", "/x")],
            ['a;b\n"c"', None, None],
        ],
    )
    content = table.csv(CZECH)
    assert content.startswith(b"\xef\xbb\xbf")
    assert list(csv.reader(io.StringIO(content.decode("utf-8-sig")), delimiter=";")) == [
        ["'=name", "use", "Unit of measure", "use: remark"],
        ["'=1+1", "-1234,50", "m³", "odhad"],
        ['a;b "c"', "", "", ""],
    ]


def test_a_long_table_has_pages_but_one_file():
    table = Table("t", "T", [Column("n")], [[n] for n in range(25)], page_size=10)
    assert [table.page_number(asked) for asked in ("", "2", "99", "-1", "²")] == [1, 2, 3, 1, 1]
    assert table.page(3) == [[n] for n in range(20, 25)]
    assert len(table.csv(ENGLISH).splitlines()) == 26


@pytest.mark.parametrize("look", ["bars", "hue-0"])
@pytest.mark.parametrize("values", [[0, 0], [5, None], [-3, 10**12], [Fraction(1, 10**9), 0]])
def test_a_chart_has_nothing_that_the_content_policy_forbids(look, values):
    points = [Point(None if value is None else Fraction(value)) for value in values]
    chart = Chart("c", "C", "m³", 3, Text("Day"), "ab", ["<b>", "2"], [Trace("x", points, look)])
    svg = str(chart.svg(CZECH, "narrow"))
    assert "&lt;b&gt;" in svg and look in svg
    assert "style" not in svg and "script" not in svg


def test_a_silent_sensor_leaves_a_gap():
    hours = [*range(0, 30), *range(72, 96)]
    readings = Series.of([(DAY + hour * HOUR, (20 + hour % 2) * 10**6, 0) for hour in hours])
    before, whole, broken, silent, again = means(readings, [day * DAY for day in range(6)])
    assert (before, silent) == (Point(), Point())
    assert whole == again == Point(Fraction(41, 2))
    assert broken.partial


def test_no_page_hides_another(tmp_path):
    routes = Counter((route.method, route.path) for route in portal(Hub(tmp_path)).routes)
    assert [route for route, count in routes.items() if count > 1] == []
