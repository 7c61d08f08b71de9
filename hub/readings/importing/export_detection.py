"""Telling a customer's whole export from files of tables."""

import re
import zipfile
import zlib
from pathlib import Path

MANIFEST, RECORDS = "export.json", "records"
IN_ARCHIVE = re.compile(rf"([^/]+/)?(?:{re.escape(MANIFEST)}|{RECORDS}/place\.jsonl)")
UNREADABLE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


def is_export(path: Path) -> bool:
    """Whether it is a whole export, even one that is too damaged to import."""
    try:
        if path.is_dir():
            return (path / MANIFEST).exists() or (path / RECORDS / "place.jsonl").exists()
        if path.name == MANIFEST or not path.is_file():
            return path.is_file()
        with zipfile.ZipFile(path) as archive:
            return any(map(IN_ARCHIVE.fullmatch, archive.namelist()))
    except (*UNREADABLE, ValueError):
        return path.suffix.lower() == ".zip"
