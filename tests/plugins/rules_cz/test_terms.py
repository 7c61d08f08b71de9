from datetime import date, timedelta

import pytest

from hub_plugins.rules_cz.terms import is_working_day


@pytest.mark.parametrize(
    "easter", ["2016-03-27", "2019-04-21", "2024-03-31", "2038-04-25", "2049-04-18"]
)
def test_easter_is_four_days_off(easter):
    days = (date.fromisoformat(easter) + timedelta(offset) for offset in range(-3, 3))
    assert [is_working_day(day) for day in days] == [True, False, False, False, False, True]


@pytest.mark.parametrize(("year", "count"), [(2023, 250), (2024, 252), (2025, 251)])
def test_the_working_days_of_a_year(year, count):
    days = (date(year, 1, 1) + timedelta(offset) for offset in range(366))
    assert sum(is_working_day(day) for day in days if day.year == year) == count
