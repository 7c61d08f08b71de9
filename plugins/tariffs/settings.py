"""The table [plugins.tariffs]."""

from pathlib import Path

from pydantic import Field

from hub import DataPath, Settings


class TariffSettings(Settings):
    folder: DataPath = Field(default=Path("tariffs"), validate_default=True)
    """The price lists that plans and commands name without `.toml`."""
