"""Handing a bill over as files."""

import re
import tempfile
import traceback
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Protocol

from hub.billing.delivery.statement_facts import with_statement_facts
from hub.model.bills import Bill
from hub.model.errors import HubError, os_cause
from hub.model.language import Language
from hub.model.text import Text


class Exporter(Protocol):
    """What turns a bill into files."""

    def export(self, bill: Bill, language: Language) -> Mapping[str, bytes]:
        """The files' contents by their names."""


class ExportError(HubError):
    """Some plugins made no files. `files` has those of the others."""

    def __init__(self, cause: Text, files: Mapping[str, bytes]) -> None:
        super().__init__(cause)
        self.files = dict(files)


def render(bill: Bill, exporters: Iterable[Exporter], language: Language) -> dict[str, bytes]:
    """Run exporters in this process. Whatever goes wrong in one is raised as a HubError."""
    files: dict[str, bytes] = {}
    bill = with_statement_facts(bill)
    for exporter in exporters:
        try:
            made = dict(exporter.export(bill, language))
        except (HubError, KeyboardInterrupt):
            raise
        # A panic in a Rust library is no Exception.
        except BaseException as error:
            last = traceback.extract_tb(error.__traceback__)[-1]
            cause = Text(
                "{error} ({file}, line {line})",
                error=f"{type(error).__name__}: {error}"[:500],
                file=Path(last.filename).name,
                line=str(last.lineno),
            )
            raise HubError(cause) from error
        add_files(files, made)
    return files


def add_files(files: dict[str, bytes], made: Mapping[str, bytes]) -> None:
    """Add all of an exporter's files to the others, or none of them."""
    for name, content in made.items():
        if name in files or not _is_file_name(name):
            cause = Text(
                "an export plugin made '{name}', which is taken or no file name", name=str(name)
            )
            raise HubError(cause)
        if not isinstance(content, bytes | bytearray | memoryview):
            raise HubError(Text("the content of '{name}' is not bytes", name=name))
    files.update({str(name): bytes(content) for name, content in made.items()})


def _is_file_name(name: object) -> bool:
    if not isinstance(name, str) or re.search(r"[\x00-\x1f\ud800-\udfff]", name):
        return False
    return Path(name).name == name and name not in ("", "..")


def write_files(files: Mapping[str, bytes], folder: Path) -> None:
    """Write a bill's files into a folder.

    No file is replaced until all are written, so a full disk leaves the last run's set whole.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if taken := [name for name in files if (folder / name).is_dir()]:
            raise HubError(
                Text("{path} cannot be written: it is a folder", path=str(folder / taken[0]))
            )
        with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as scratch:
            for name, content in files.items():
                Path(scratch, name).write_bytes(content)
            for name in files:
                Path(scratch, name).replace(folder / name)
    except OSError as error:
        raise HubError(
            Text(
                "the files cannot be written to {folder}: {cause}",
                folder=str(folder),
                cause=os_cause(error),
            )
        ) from error


def write_partial(cause: Text, files: Mapping[str, bytes], folder: Path, run: int) -> Text:
    """Write an incomplete set of a run's files. Returns `cause`, with where they are."""
    if not files:
        return cause
    # Beside an earlier run's other files, they would pass for one set.
    if any(path.is_file() and path.name not in files for path in folder.glob("*")):
        folder /= f"run-{run}-incomplete"
    try:
        write_files(files, folder)
    except HubError as error:
        return Text("{one}\n{other}", one=cause, other=error.text)
    names = ", ".join(sorted(files))
    written = Text("Written to {folder}: {names}", folder=str(folder), names=names)
    return Text("{one}\n{other}", one=cause, other=written)
