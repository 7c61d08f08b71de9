"""Where price lists are kept."""

from pathlib import Path

from pydantic import Field

from hub import DataPath, HubError, Settings, suggest

DEFAULT_FOLDER = Path("tariffs")
SUFFIX = ".toml"


class TariffSettings(Settings):
    folder: DataPath = Field(default=DEFAULT_FOLDER, validate_default=True)
    """The price lists that plans and commands name without `.toml`."""


def is_file_name(tariff: str) -> bool:
    return tariff.lower().endswith(SUFFIX)


def locate(tariff: str, folder: Path) -> Path:
    """A file is taken as it is; a bare name is one of the folder's lists."""
    if is_file_name(tariff):
        return Path(tariff)
    kept = {path.stem: path for path in folder.glob(f"*{SUFFIX}")}
    if tariff not in kept:
        raise HubError(f"there is no price list '{tariff}' in {folder}{suggest(tariff, kept)}")
    return kept[tariff]
