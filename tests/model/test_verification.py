from datetime import date

import pytest

from hub import Meter
from hub.model.verification import normal_verified


@pytest.mark.parametrize(
    ("medium", "role", "verified", "construction", "last_year", "is_certain"),
    [
        ("cold_water", "sub", "2022", None, 2027, True),
        ("hot_water", "sub", "2022", "static", 2027, True),
        ("hot_water", "sub", "2011", None, 2015, True),
        ("cold_water", "main", "2022", None, 2028, True),
        ("hot_water", "main", "2022", None, 2026, True),
        ("cold_water", "main", "2024", "mechanical", 2029, False),
        ("cold_water", "main", "2024-06-30", None, 2030, True),
        ("cold_water", "sub", "2024", "mechanical", 2029, True),
        ("cold_water", "sub", "2024", "static", 2029, False),
        ("cold_water", "sub", "2024-07-01", "static", 2032, True),
        ("cold_water", "sub", "2025", None, 2030, False),
        ("heat", "sub", "2024", None, 2028, False),
        ("heat", "sub", "2025", None, 2030, True),
        ("gas", "sub", "2020", None, 2030, True),
    ],
)
def test_the_expiry_follows_the_law(medium, role, verified, construction, last_year, is_certain):
    meter = Meter(
        "M", "F", medium, "m3", "counter", role, verified=verified, construction=construction
    )
    assert (meter.expiry.day, meter.expiry.doubt is None) == (date(last_year, 12, 31), is_certain)


def test_a_day_that_is_given_wins():
    day = date(2023, 5, 1)
    meter = Meter("M", "F", "heat", "GJ", "counter", verified="2022", verified_until=day)
    assert meter.expiry.day == day
    assert Meter("M", "F", "hca", "hca", "counter", verified="2022").expiry is None


def test_its_spellings():
    assert set(map(normal_verified, ("2022", "M22", "m 22", "CE M22", "22"))) == {"2022"}
    assert set(map(normal_verified, ("15. 9. 2024", "2024-09-15 00:00:00"))) == {"2024-09-15"}
    for text in ("M2", "0022", "31.2.2024", "9/15/2024", "yes"):
        with pytest.raises(ValueError, match="M22"):
            normal_verified(text)
