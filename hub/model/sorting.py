"""Sort keys for what people read."""

import re
import unicodedata


def in_order(text: str) -> list[str]:
    """A sorting key that puts F2 before F10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", text)]


def by_name(name: str) -> list[str]:
    """As `in_order`, whatever the case, and with Č after C rather than after Z."""
    return in_order(unicodedata.normalize("NFD", name.casefold()))
