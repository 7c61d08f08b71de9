"""A few of the houses of `random_accounts`, with those that once showed a fault."""

import pytest

from tests.billing.random_accounts import RandomAccounts


@pytest.mark.parametrize("seed", [0, 1, 4, 23, 65])
def test_each_payment_is_settled_once_and_exported(tmp_path, seed):
    assert RandomAccounts(seed, tmp_path).live()["payments followed"]
