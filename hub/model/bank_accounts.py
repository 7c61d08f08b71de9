"""Czech bank account numbers and IBANs."""

import re

from hub.model.errors import HubError
from hub.model.text import Text

_DOMESTIC = re.compile(r"(?:([0-9]{1,6})-)?([0-9]{2,10})/([0-9]{4})")
_IBAN = re.compile(r"(?:CZ|SK)[0-9]{22}|(?!CZ|SK)[A-Z]{2}[0-9]{2}[A-Z0-9]{11,30}")
_WEIGHTS = (6, 3, 7, 9, 10, 5, 8, 4, 2, 1)


def as_iban(account: str) -> str:
    """A Czech account number or an IBAN, as an IBAN. Raises HubError unless it checks out."""
    compact = re.sub(r"\s", "", account).upper().replace("–", "-")
    if domestic := _DOMESTIC.fullmatch(compact):
        prefix, number, bank = domestic.groups("")
        if _has_mod11_checksum(prefix) and _has_mod11_checksum(number) and int(number):
            basic = f"{bank}{prefix:0>6}{number:0>10}"
            return f"CZ{98 - _remainder(f'CZ00{basic}'):02}{basic}"
    elif not _IBAN.fullmatch(compact):
        raise HubError(
            Text(
                "'{account}' is neither a Czech account number (prefix-number/bank) nor an IBAN",
                account=account,
            )
        )
    elif _remainder(compact) == 1:
        return compact
    raise HubError(Text("'{account}' has a typing error: its checksum is wrong", account=account))


def _has_mod11_checksum(digits: str) -> bool:
    pairs = zip(digits.zfill(len(_WEIGHTS)), _WEIGHTS, strict=True)
    return sum(int(digit) * weight for digit, weight in pairs) % 11 == 0


def _remainder(account: str) -> int:
    return int("".join(str(int(character, 36)) for character in account[4:] + account[:4])) % 97
