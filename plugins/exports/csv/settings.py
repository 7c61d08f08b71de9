"""[plugins.csv_export] in hub.toml."""

from typing import Literal

from hub import Settings


class CsvSettings(Settings):
    dialect: Literal["czech", "international"] = "czech"
    """Semicolons and decimal commas, or commas and decimal points, in either language."""
