import pytest

from tests.billing.messy_years import MessyHouse

pytestmark = pytest.mark.full


@pytest.mark.parametrize("seed", [*range(5), 61, 137])
def test_two_messy_years_are_billed_right(tmp_path, seed):
    seen = MessyHouse(seed, tmp_path, pdfs=seed == 0).live().verify()
    assert seen["payers checked"]
