"""Blank tables, made from the same list of columns that the import reads."""

from collections.abc import Sequence
from pathlib import Path

from hub import HubError

from .tables import DELETE, TABLES


def blank_files(language: str) -> dict[str, bytes]:
    files = {}
    for table in TABLES:
        columns = [column for column in table.columns if column is not DELETE]
        if language == "cs":
            files[f"{table.czech}.csv"] = ";".join(column.czech for column in columns)
        else:
            files[f"{table.name}.csv"] = ",".join(column.name for column in columns)
    # The mark at the start tells Excel that the file is UTF-8.
    return {name: f"{headings}\r\n".encode("utf-8-sig") for name, headings in files.items()}


def write_templates(folder: Path, languages: Sequence[str]) -> list[Path]:
    contents = {
        folder / name: blank for code in languages for name, blank in blank_files(code).items()
    }
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise HubError(f"{path} exists and is not blank; name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in contents.items():
        path.write_bytes(content)
    return list(contents)
