from tests.billing.conftest import house as house
