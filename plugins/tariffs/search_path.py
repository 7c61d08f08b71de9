"""Finding a price list by its name: among the saved ones, or in the folders of files."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from hub import Document, HubError, InputError, Problem, suggest
from hub.unstable import SavedList

SUFFIX = ".toml"


def is_file_name(tariff: str) -> bool:
    return tariff.lower().endswith(SUFFIX)


def look_up(
    tariff: str, folder: Path, search_path: Sequence[str], saved: Mapping[str, SavedList]
) -> Document:
    """A file is taken as it is. A bare name is a saved list, or on the first shelf that has it."""
    if is_file_name(tariff):
        return Document.read(Path(tariff))
    # Names are only compared with what is there, so none can lead out of the folder.
    there = {"": folder} | {path.name: path for path in folder.glob("*")}
    found = [there[shelf] for shelf in reversed(search_path) if shelf in there]
    files = {path.stem: path for shelf in found for path in shelf.glob(f"*{SUFFIX}")}
    if tariff in saved:
        content = saved[tariff].instead_of(files.get(tariff))
        return Document.decode(f"the price list '{tariff}'", content)
    if tariff not in files:
        where = " or ".join(str(Path(folder.name, shelf)) for shelf in search_path)
        hint = suggest(tariff, [*saved, *files])
        raise HubError(f"there is no price list '{tariff}' in the hub, nor in {where}{hint}")
    # Web users see this, and have no business with the server's paths.
    name = str(files[tariff].relative_to(folder.parent))
    try:
        return replace(Document.read(files[tariff]), name=name)
    except InputError as error:
        raise InputError(Problem(name, p.line, p.text) for p in error.problems) from None
