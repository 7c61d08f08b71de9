"""The [plugins.rest_api] table of hub.toml."""

from typing import Annotated

from pydantic import Field

from hub import Settings

Origin = Annotated[str, Field(pattern=r"^(\*|https?://[a-z0-9.:\[\]-]+)$")]


class RestSettings(Settings):
    origins: list[Origin] = Field(default_factory=list)
    """The sites whose pages may call the API, such as "https://app.example.org", or "*"."""
