"""Files that a web user sends, put where an import can read them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from hub.model.errors import HubError, InputError, Problem
from hub.model.text import Text, TranslatableString, censored
from hub.readings.importing.export_detection import is_export
from hub.sites.importing.report import Imported

MAX_FILES = 50


class UploadedFiles:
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
        def plain(lines: list[str]) -> list[str]:
            return [TranslatableString(censored(line, self.plain)) for line in lines]

        return replace(done, warnings=plain(done.warnings), notes=plain(done.notes))


@contextmanager
def uploaded(files: Sequence[tuple[str, bytes]]) -> Iterator[UploadedFiles]:
    """Errors from within name each file as its sender knows it."""
    if not 0 < len(files) <= MAX_FILES:
        raise HubError(Text("send 1 to {most} files", most=MAX_FILES), field="files")
    with TemporaryDirectory(prefix="cemhub-upload-") as folder:
        kept = UploadedFiles(Path(folder), files)
        try:
            _refuse_exports(kept.paths)
            yield kept
        except InputError as error:
            raise InputError(
                Problem(kept.plain(p.file), p.line, censored(p.text, kept.plain), p.field)
                for p in error.problems
            ) from None
        except HubError as error:
            error.args = (censored(error.text, kept.plain),)
            raise


def _refuse_exports(paths: Sequence[Path]) -> None:
    """Anybody can write an export, so its runs, history and users count only at the terminal."""
    cause = Text(
        "only the operator can import a whole export, with `cemhub import`; here you"
        " can unpack it and send its tables and readings"
    )
    if problems := [Problem(str(path), None, cause) for path in paths if is_export(path)]:
        raise InputError(problems)


def _file_name(sent: str) -> str:
    name = "".join(sign for sign in re.split(r"[/\\:]", sent)[-1] if sign.isprintable())
    # The end is kept, as it tells the format. A file system takes 255 bytes.
    return name.encode()[-200:].decode(errors="ignore").strip(". ") or "upload"
