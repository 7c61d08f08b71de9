"""Where price lists are kept."""

from collections.abc import Sequence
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


def locate(tariff: str, folder: Path, shelves: Sequence[str]) -> Path:
    """A file is taken as it is; a bare name is a list on the first of the shelves that has it."""
    if is_file_name(tariff):
        return Path(tariff)
    # Names are only compared with what is there, so none can lead out of the folder.
    there = {"": folder} | {path.name: path for path in folder.glob("*")}
    found = [there[shelf] for shelf in reversed(shelves) if shelf in there]
    kept = {path.stem: path for shelf in found for path in shelf.glob(f"*{SUFFIX}")}
    if tariff not in kept:
        where = " or ".join(str(Path(folder.name, shelf)) for shelf in shelves)
        raise HubError(f"there is no price list '{tariff}' in {where}{suggest(tariff, kept)}")
    return kept[tariff]
