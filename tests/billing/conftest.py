import pytest

from tests.billing.houses import House


@pytest.fixture
def house(cemhub):
    return House(cemhub)
