from decimal import Decimal

import pytest

from hub import HubError
from hub_plugins.exports.pdf.payment import iban, payment_order

IBAN = "CZ6508000000192000145399"


@pytest.mark.parametrize(
    "account",
    ["19-2000145399/0800", "000019 – 2000145399 / 0800", "cz65 0800 0000 1920 0014 5399"],
)
def test_account_becomes_an_iban(account):
    assert iban(account) == IBAN


def test_foreign_iban_is_kept():
    assert iban("DE89 3704 0044 0532 0130 00") == "DE89370400440532013000"


@pytest.mark.parametrize(
    "account", ["19-2000145398/0800", "18-2000145399/0800", "00/0800", IBAN[:-1] + "8"]
)
def test_typing_error_is_refused(account):
    with pytest.raises(HubError, match="checksum"):
        iban(account)


@pytest.mark.parametrize("account", ["2000145399", "2000145399/800", IBAN[:-1], "u pokladníka"])
def test_other_text_is_refused(account):
    with pytest.raises(HubError, match="payment_code = false"):
        iban(account)


def test_message_cannot_add_fields():
    order = payment_order(IBAN, Decimal("1862.7"), "CZK", "07", "Vyúčtování *AM:1* " + "x" * 99)
    assert order == f"SPD*1.0*ACC:{IBAN}*AM:1862.70*CC:CZK*MSG:VYUCTOVANI AM:1 {'X' * 44}*X-VS:07"


def test_no_order_beyond_the_format():
    assert payment_order(IBAN, Decimal(10_000_000), "CZK", None, "") is None
    assert payment_order(IBAN, Decimal(1), "Kč", None, "") is None
