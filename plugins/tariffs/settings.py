"""The table [plugins.tariffs]."""

from pathlib import Path

from pydantic import Field

from hub import DataPath, Settings

DEFAULT_FOLDER = Path("tariffs")


class TariffSettings(Settings):
    folder: DataPath = Field(default=DEFAULT_FOLDER, validate_default=True)
    """The price lists that plans and commands name without `.toml`."""
