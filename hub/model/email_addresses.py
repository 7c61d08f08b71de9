"""Validation of e-mail addresses."""

import re

_ATOM = r"[A-Za-z0-9_!#$%&'*+/=?^`{|}~-]+"
_ADDRESS = re.compile(rf"(?=[^@]{{1,64}}@){_ATOM}(\.{_ATOM})*@[\w-]{{1,63}}(\.[\w-]{{1,63}})+")


def is_address(text: str) -> bool:
    """Whether it is one address. Only its domain may have accents."""
    return len(text) <= 254 and "=?" not in text and _ADDRESS.fullmatch(text) is not None
