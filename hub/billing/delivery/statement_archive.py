"""statements.zip, and telling whose each of its files is. Their order never decides that."""

import io
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count

from hub.model.bills import PayerBill

STATEMENTS = "statements.zip"
MAX_FILE_NAME = 80

_PAYER = b"payer:"
_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError)


@dataclass(frozen=True, slots=True)
class ArchiveEntry:
    """One file of the archive."""

    name: str
    content: bytes
    # The payer that its ZIP comment names, if any.
    payer: str | None


def entries(archive: bytes) -> list[ArchiveEntry]:
    """The archive's files; none if it cannot be read."""
    try:
        with zipfile.ZipFile(io.BytesIO(archive)) as opened:
            files = [info for info in opened.infolist() if not info.is_dir()]
            return [
                ArchiveEntry(info.filename, opened.read(info), _payer_of(info)) for info in files
            ]
    except _DAMAGED:
        return []


def _payer_of(info: zipfile.ZipInfo) -> str | None:
    if not info.comment.startswith(_PAYER):
        return None
    return info.comment.removeprefix(_PAYER).decode(errors="replace")


def by_comment(files: Sequence[ArchiveEntry]) -> dict[str, ArchiveEntry]:
    """By payer, the one file that says it is theirs."""
    claimed: dict[str, list[ArchiveEntry]] = {}
    for entry in files:
        if entry.payer is not None:
            claimed.setdefault(entry.payer, []).append(entry)
    return {payer: own[0] for payer, own in claimed.items() if len(own) == 1}


def by_usual_name(
    files: Sequence[ArchiveEntry], payers: Sequence[PayerBill]
) -> dict[str, ArchiveEntry]:
    """By payer, if the archive is just what 0.1.0 wrote for them, which had no comments."""
    if [entry.name for entry in files] != [f"{stem}.pdf" for stem in file_stems(payers)]:
        return {}
    return {payer.id: entry for payer, entry in zip(payers, files, strict=True)}


def file_stems(payers: Iterable[PayerBill]) -> Iterator[str]:
    """UNIT_PAYER_NAME in plain ASCII, distinct even where case does not count.

    The files that 0.1.0 issued are recognised by these names, so they must not change.
    """
    taken: set[str] = set()
    for payer in payers:
        unit = next((stay.unit for stay in payer.stays or payer.former_stays), "")
        pieces = [unit, payer.id.removeprefix(f"{unit}:")]
        if payer.name:
            pieces.append(payer.name)
        # The underscores also keep it from being a name that Windows reserves, such as CON.
        stem = "_".join(_slug(piece) or "x" for piece in pieces)
        stem = stem[:MAX_FILE_NAME]
        names = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
        name = next(name for name in names if name.lower() not in taken)
        taken.add(name.lower())
        yield name


def _slug(text: str) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "-".join(re.findall(r"[A-Za-z0-9]+", "".join(letters)))
