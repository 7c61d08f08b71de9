"""Blank tables, made from the same list of columns that the import reads."""

from collections.abc import Sequence
from pathlib import Path

from hub import HubError

from .tables import DELETE, TABLES


def write_templates(folder: Path, languages: Sequence[str]) -> list[Path]:
    files = {}
    for table in TABLES:
        columns = [column for column in table.columns if column is not DELETE]
        if "en" in languages:
            files[folder / f"{table.name}.csv"] = ",".join(column.name for column in columns)
        if "cs" in languages:
            files[folder / f"{table.czech}.csv"] = ";".join(column.czech for column in columns)
    # The mark at the start tells Excel that the file is UTF-8.
    contents = {path: f"{headings}\r\n".encode("utf-8-sig") for path, headings in files.items()}
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise HubError(f"{path} exists and is not blank; name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in contents.items():
        path.write_bytes(content)
    return list(contents)
