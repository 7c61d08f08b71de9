"""QR Platba: the payment order that Czech banking apps scan, in the format SPAYD 1.0."""

import re
import unicodedata
from decimal import Decimal

import segno

from hub import HubError, Text, as_iban

MAX_AMOUNT = Decimal("9999999.99")
MAX_MESSAGE = 60


def iban(account: str) -> str:
    """The provider's account as an IBAN. Its check digits must be right."""
    try:
        return as_iban(account)
    except HubError as error:
        cause = Text(
            "the provider's account {cause}; correct it, or set payment_code = false in"
            " [plugins.pdf_export]",
            cause=error.text,
        )
        raise HubError(cause, field="provider.account") from None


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
