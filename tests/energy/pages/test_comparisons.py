"""A chart's comparison with the year before."""

import pytest


@pytest.mark.parametrize("address", ["/consumption?id=F2", "/meter?id=NEW"])
def test_a_month_that_was_read_for_three_days_is_not_compared(manager, address):
    manager.load(
        meters="id,place,medium\nNEW,F2,hot_water\n",
        readings="meter,time,value\nNEW,2023-11-28,0\nNEW,2023-12-01,1\nNEW,2024-01-01,11\n"
        "NEW,2024-11-01,100\nNEW,2024-12-01,110\nNEW,2025-01-01,121\n",
    )
    page = manager.get(f"{address}&medium=hot_water&by=month&on=2024-06-01")
    assert "Against a year earlier +10 %" in page.text
