"""The list of an export's files, by which the import tells that it is whole and unchanged."""

import hashlib
import json
import re
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from hub.model.errors import InputError, Problem
from hub.model.text import Text
from hub.readings.importing.export_detection import IN_ARCHIVE, MANIFEST, UNREADABLE

# A hub of format 1 knows no roles or prescribed advances, and would bill them wrongly.
FORMAT = 2
MAX_MANIFEST_BYTES = 64 << 20
MAX_NAMED = 10

TABLES_ALONE = Text("to import only tables and readings, name their CSV files one by one")

_NAME = re.compile(r"\w[\w.-]*(/\w[\w.-]*)*", re.ASCII)
# What file managers and spreadsheets leave beside files.
_LITTER = re.compile(r"(^|/)(\.|~\$|__MACOSX/|Thumbs\.db$|desktop\.ini$)")


def write_manifest(folder: Path, keys_left_out: int) -> str:
    """Returns the export's checksum."""
    files = {}
    for name in _files_in(folder):
        with (folder / name).open("rb") as file:
            files[name] = _digest(file)
    listed = {"format": FORMAT, "keys_left_out": keys_left_out, "files": files}
    checksum = _checksum(listed)
    (folder / MANIFEST).write_text(json.dumps(listed | {"checksum": checksum}, indent=1) + "\n")
    return checksum


@dataclass(frozen=True, slots=True)
class Export:
    """An export whose files have been checked against its manifest."""

    root: Path | zipfile.Path
    files: Mapping[str, str]
    checksum: str
    keys_left_out: int
    # Files that lie in it, but are no part of it.
    strays: list[str]

    def open(self, name: str) -> IO[bytes]:
        if name not in self.files:
            raise KeyError(name)
        return (self.root / name).open("rb")

    def read(self, name: str) -> bytes:
        with self.open(name) as file:
            return file.read()


@contextmanager
def opened(path: Path) -> Iterator[Export]:
    """A folder, its manifest or a ZIP file, which is read where it is."""
    folder = path.parent if path.name == MANIFEST else path
    if folder.is_dir():
        yield _checked(folder, folder, _files_in(folder))
        return
    try:
        archive = zipfile.ZipFile(path)
    except (*UNREADABLE, ValueError) as error:
        raise _refusal(
            path, Text("it is not a whole ZIP file; copy or download it again")
        ) from error
    with archive:
        names = [name for name in archive.namelist() if not name.endswith("/")]
        top = min((found[1] or "" for n in names if (found := IN_ARCHIVE.fullmatch(n))), key=len)
        inside = [name.removeprefix(top) for name in names if name.startswith(top)]
        yield _checked(path, zipfile.Path(archive, top), inside)


def _checked(path: Path, root: Path | zipfile.Path, present: list[str]) -> Export:
    listed, there = _manifest(path, root), set(present)
    files = listed["files"]
    problems = [
        Problem(str(path / name), None, cause)
        for name, digest in files.items()
        if (cause := _fault(root / name, digest) if name in there else Text("it is missing"))
    ]
    if problems:
        advice = Text(
            "{count:,} of the export's {total:,} files are not as they were written, so nothing is"
            " imported. Use an untouched copy; or, {tables_alone}",
            count=len(problems),
            total=len(files),
            tables_alone=TABLES_ALONE,
        )
        raise InputError([*problems[:MAX_NAMED], Problem(str(path), None, advice)])
    strays = [name for name in sorted(there - {*files, MANIFEST}) if not _LITTER.search(name)]
    return Export(root, files, listed["checksum"], listed["keys_left_out"], strays)


def _manifest(path: Path, root: Path | zipfile.Path) -> dict[str, Any]:
    where = path / MANIFEST
    if not (root / MANIFEST).is_file():
        raise _refusal(
            where,
            Text(
                "it is missing. Use a whole copy of the export; or, {tables_alone}",
                tables_alone=TABLES_ALONE,
            ),
        )
    try:
        with (root / MANIFEST).open("rb") as file:
            listed: dict[str, Any] = json.loads(file.read(MAX_MANIFEST_BYTES))
        if listed["format"] > FORMAT:
            newer = Text(
                "the export has format {format}, and this CEM Hub reads {own}; upgrade the hub",
                format=str(listed["format"]),
                own=FORMAT,
            )
            raise _refusal(where, newer)
        own = {name: listed[name] for name in ("format", "keys_left_out", "files")}
        if listed["checksum"] == _checksum(own) and all(map(_NAME.fullmatch, own["files"].keys())):
            return listed
    except (*UNREADABLE, AttributeError, KeyError, TypeError, ValueError):
        pass
    raise _refusal(
        where,
        Text(
            "it is damaged or edited. Use an untouched copy; or, {tables_alone}",
            tables_alone=TABLES_ALONE,
        ),
    )


def _fault(path: Path | zipfile.Path, digest: str) -> Text | None:
    try:
        with path.open("rb") as file:
            return None if _digest(file) == digest else Text("it has been changed or damaged")
    except UNREADABLE as error:
        why = getattr(error, "strerror", None) or Text("the archive is damaged")
        return Text("it cannot be read ({cause})", cause=why)


def _files_in(folder: Path) -> list[str]:
    return sorted(
        path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()
    )


def _digest(file: IO[bytes]) -> str:
    digest = hashlib.sha256()
    while chunk := file.read(1 << 20):
        digest.update(chunk)
    return digest.hexdigest()


def _checksum(listed: Mapping[str, object]) -> str:
    return hashlib.sha256(json.dumps(listed, sort_keys=True).encode()).hexdigest()


def _refusal(path: Path, cause: Text) -> InputError:
    return InputError([Problem(str(path), None, cause)])
