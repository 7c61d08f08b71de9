from decimal import Decimal

import pytest

from hub.metering.plausibility import negligible_step_back
from hub.model.meters import Meter


@pytest.mark.parametrize(
    ("medium", "unit", "factor", "step"),
    [
        ("cold_water", "m3", "1", 0.1),
        ("cold_water", "l", "1", 100),
        ("hot_water", "m3", "0.001", 100),
        ("heat", "GJ", "1", 0.0108),
        ("electricity", "kWh", "30", 0.1),
        ("hca", "hca", "1", 0),
    ],
)
def test_a_negligible_step_back_is_the_same_use_in_any_unit(medium, unit, factor, step):
    meter = Meter("M", "F", medium, unit, "counter", factor=Decimal(factor))
    assert negligible_step_back(meter) == round(step * 10**6)
