"""Addresses within the portal."""

import re
from urllib.parse import quote, urlencode

# A browser reads "//host" and "/\host" as another site, and drops tabs and line ends first.
_LOCAL = re.compile(r"/(?![/\\])[!-~]*")


def url(path: str, /, **query: object) -> str:
    """An address with its query. A parameter that is None is left out."""
    given = {name: str(value) for name, value in query.items() if value is not None}
    return f"{path}?{urlencode(given, quote_via=quote, errors='replace')}" if given else path


def local_address(address: str | None) -> str:
    """An address that came from the browser, if it leads to this hub. Otherwise the home page."""
    return address if address and _LOCAL.fullmatch(address) else "/"
