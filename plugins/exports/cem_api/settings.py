"""The table [plugins.cem_api]."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field

from hub import Settings


def _origin(text: str) -> str:
    if not re.fullmatch(r"\*|https?://[\w.:\[\]-]+/?", text):
        raise ValueError('it should look like "https://app.example.com", with no path, or be "*"')
    return text.rstrip("/").lower()


class CemApiSettings(Settings):
    origins: list[Annotated[str, AfterValidator(_origin)]] = Field(default_factory=list)
    """The sites whose pages may call it from a browser."""

    # One client logs in again five minutes early, and at most every five minutes.
    token_minutes: int = Field(default=720, gt=10, le=525_600)
    """How long a login lasts."""
