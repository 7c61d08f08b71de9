"""Handing a bill over as files."""

import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Protocol

from hub.model.bills import Bill
from hub.model.errors import HubError
from hub.model.language import Language


class Exporter(Protocol):
    """What turns a bill into files."""

    def export(self, bill: Bill, language: Language) -> Mapping[str, bytes]:
        """The files' contents by their names."""


def render(bill: Bill, exporters: Iterable[Exporter], language: Language) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    for exporter in exporters:
        for name, content in exporter.export(bill, language).items():
            if name in files or Path(name).name != name:
                raise HubError(f"an export plugin made '{name}', which is taken or no file name")
            files[name] = content
    return files


def write_files(files: Mapping[str, bytes], folder: Path) -> None:
    """No file is replaced until all are written, so a full disk leaves the last run's set whole."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if taken := [name for name in files if (folder / name).is_dir()]:
            raise HubError(f"{folder / taken[0]} cannot be written: it is a folder")
        with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as scratch:
            for name, content in files.items():
                Path(scratch, name).write_bytes(content)
            for name in files:
                Path(scratch, name).replace(folder / name)
    except OSError as error:
        raise HubError(f"the files cannot be written to {folder}: {error.strerror}") from error
