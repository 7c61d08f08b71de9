"""What a web user sends, in the forms that an import takes."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from hub.model.errors import HubError, InputError, Problem, censored
from hub.model.numbers import MILLION
from hub.model.series import ints
from hub.readings.importing.export_detection import is_export
from hub.sites.importing.importers import ReadingBatch, ReadingSource
from hub.sites.importing.report import Imported
from hub.sites.rows import ReadingRow

MAX_FILES = 50


def reading_source(rows: Sequence[ReadingRow]) -> ReadingSource:
    meters = {meter: at for at, meter in enumerate(dict.fromkeys(row.meter for row in rows))}
    times = [row.time if row.time.tzinfo else row.time.replace(tzinfo=UTC) for row in rows]
    batch = ReadingBatch(
        series=[(meter, "") for meter in meters],
        which=ints([meters[row.meter] for row in rows]),
        lines=ints(range(1, len(rows) + 1)),
        times=ints([int(time.timestamp()) for time in times]),
        local=np.array([row.time.tzinfo is None for row in rows], np.bool_),
        digits=ints([round(row.value * MILLION) for row in rows]),
        decimals=ints([6] * len(rows)),
        done=1,
    )
    return ReadingSource("readings", lambda _: iter([batch] if rows else []))


class Uploaded:
    """Sent files in a temporary folder. They keep their names, which tell importers the format."""

    def __init__(self, folder: Path, files: Sequence[tuple[str, bytes]]) -> None:
        self.paths = [folder / str(at) / _file_name(name) for at, (name, _) in enumerate(files)]
        for path, (_, content) in zip(self.paths, files, strict=True):
            path.parent.mkdir()
            path.write_bytes(content)
        self._folders = re.compile(re.escape(str(folder)) + r"[/\\]\d+[/\\]")

    def plain(self, text: str) -> str:
        return self._folders.sub("", text)

    def without_folders(self, done: Imported) -> Imported:
        warnings = [self.plain(warning) for warning in done.warnings]
        return replace(done, warnings=warnings, notes=[self.plain(note) for note in done.notes])


@contextmanager
def uploaded(files: Sequence[tuple[str, bytes]]) -> Iterator[Uploaded]:
    """Errors from within name each file as its sender knows it."""
    if not 0 < len(files) <= MAX_FILES:
        raise HubError(f"send 1 to {MAX_FILES} files")
    with TemporaryDirectory(prefix="cemhub-upload-") as folder:
        kept = Uploaded(Path(folder), files)
        try:
            _refuse_exports(kept.paths)
            yield kept
        except InputError as error:
            raise InputError(
                Problem(kept.plain(p.file), p.line, censored(p.text, kept.plain))
                for p in error.problems
            ) from None
        except HubError as error:
            error.args = (censored(error.text, kept.plain),)
            raise


def _refuse_exports(paths: Sequence[Path]) -> None:
    """Anybody can write an export, so its runs, history and users count only at the terminal."""
    cause = (
        "only the operator can import a whole export, with `cemhub import`;"
        " here you can unpack it and send its tables and readings"
    )
    if problems := [Problem(str(path), None, cause) for path in paths if is_export(path)]:
        raise InputError(problems)


def _file_name(sent: str) -> str:
    name = "".join(sign for sign in re.split(r"[/\\:]", sent)[-1] if sign.isprintable())
    # The end is kept, as it tells the format. A file system takes 255 bytes.
    return name.encode()[-200:].decode(errors="ignore").strip(". ") or "upload"
