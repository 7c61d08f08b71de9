"""QR Platba: the payment order that Czech banking apps scan, in the format SPAYD 1.0."""

import re
import unicodedata
from decimal import Decimal

import segno

from hub import HubError, Text

MAX_AMOUNT = Decimal("9999999.99")
MAX_MESSAGE = 60

_DOMESTIC = re.compile(r"(?:([0-9]{1,6})-)?([0-9]{2,10})/([0-9]{4})")
_IBAN = re.compile(r"(?:CZ|SK)[0-9]{22}|(?!CZ|SK)[A-Z]{2}[0-9]{2}[A-Z0-9]{11,30}")
_WEIGHTS = (6, 3, 7, 9, 10, 5, 8, 4, 2, 1)


def iban(account: str) -> str:
    """A Czech account number or an IBAN, as an IBAN. Its check digits must be right."""
    compact = re.sub(r"\s", "", account).upper().replace("–", "-")
    if domestic := _DOMESTIC.fullmatch(compact):
        prefix, number, bank = domestic.groups("")
        if _has_mod11_checksum(prefix) and _has_mod11_checksum(number) and int(number):
            basic = f"{bank}{prefix:0>6}{number:0>10}"
            return f"CZ{98 - _remainder(f'CZ00{basic}'):02}{basic}"
    elif not _IBAN.fullmatch(compact):
        raise HubError(
            Text(
                "the provider's account '{account}' is neither a Czech account number"
                " (prefix-number/bank) nor an IBAN; correct it, or set payment_code ="
                " false in [plugins.pdf_export]",
                account=account,
            ),
            field="provider.account",
        )
    elif _remainder(compact) == 1:
        return compact
    raise HubError(
        Text(
            "the provider's account '{account}' has a typing error: its checksum is wrong",
            account=account,
        ),
        field="provider.account",
    )


def _has_mod11_checksum(digits: str) -> bool:
    pairs = zip(digits.zfill(len(_WEIGHTS)), _WEIGHTS, strict=True)
    return sum(int(digit) * weight for digit, weight in pairs) % 11 == 0


def _remainder(account: str) -> int:
    return int("".join(str(int(character, 36)) for character in account[4:] + account[:4])) % 97


def payment_order(
    account: str, amount: Decimal, currency: str, symbol: str | None, message: str
) -> str | None:
    """A payment as a SPAYD string, or None where the format cannot say it."""
    if amount > MAX_AMOUNT or not re.fullmatch("[A-Z]{3}", currency):
        return None
    # These characters keep the code in its compact mode, and none of them ends a field.
    message = " ".join(re.findall(r"[A-Z0-9./:-]+", unaccented(message).upper()))
    fields = {
        "ACC": account,
        "AM": f"{amount:.2f}",
        "CC": currency,
        "MSG": message[:MAX_MESSAGE].strip(),
        "X-VS": symbol,
    }
    return "*".join(["SPD", "1.0", *(f"{key}:{value}" for key, value in fields.items() if value)])


def qr_svg(order: str) -> str:
    code = segno.make_qr(order, error="M", boost_error=False)
    return code.svg_inline(border=0).replace("<svg", '<svg xmlns="http://www.w3.org/2000/svg"', 1)


def unaccented(text: str) -> str:
    decomposed = unicodedata.normalize("NFKD", text)
    return "".join(character for character in decomposed if not unicodedata.combining(character))
