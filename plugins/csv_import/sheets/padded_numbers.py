"""Numbers that a workbook shows with leading zeros, as it does ids. calamine drops formats."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias
from xml.etree import ElementTree

# The format of each such cell, by its line and by its column from 0.
Masks: TypeAlias = dict[int, dict[int, str]]

# Zeros, with fixed text before them and separators among them: 00000000 or "W"000\-000.
_PADDING = re.compile(r'(?:"[^"0#]*"|\\[^0#])*#*0(?:(?:\\?[-/ ]|"[-/ ]")?0)+')
_ADDRESS = re.compile(r"([A-Za-z]+)([0-9]+)")


def padded_cells(path: Path) -> dict[str, Masks]:
    """The cells whose format adds leading zeros, by the sheet's name."""
    with zipfile.ZipFile(path) as archive:
        if not (styles := _padding_styles(archive)):
            return {}
        return {name: _masks(archive, part, styles) for name, part in _sheet_parts(archive)}


def padded(cell: object, mask: str) -> str | None:
    """A whole number as its format shows it."""
    if not isinstance(cell, int | float) or isinstance(cell, bool):
        return None
    if not 0 <= cell < 10**15 or cell % 1:
        return None
    gaps = mask.split("0")
    digits = str(int(cell)).zfill(len(gaps) - 1)
    extra = len(digits) - len(gaps) + 1
    return gaps[0] + digits[:extra] + "".join(map(str.__add__, digits[extra:], gaps[1:]))


def column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number


def _padding_styles(archive: zipfile.ZipFile) -> dict[str, str]:
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    masks = {}
    for found in styles.iterfind("{*}numFmts/{*}numFmt"):
        code = re.sub(r"\[[^\]]*\]", "", found.get("formatCode", "")).split(";")[0]
        if _PADDING.fullmatch(code):
            masks[found.get("numFmtId")] = re.sub(r'["\\#]', "", code)
    formats = (style.get("numFmtId") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(at): masks[number] for at, number in enumerate(formats) if number in masks}


def _sheet_parts(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        for attribute, link in sheet.items():
            if attribute.endswith("}id") and link in targets:
                part = posixpath.normpath(posixpath.join("/xl", targets[link]))
                yield sheet.get("name", ""), part.lstrip("/")


def _masks(archive: zipfile.ZipFile, part: str, styles: dict[str, str]) -> Masks:
    masks: Masks = {}
    line = 0
    with archive.open(part) as file:
        for _, row in ElementTree.iterparse(file):
            if row.tag.rpartition("}")[2] != "row":
                continue
            # A row or a cell with no address follows the one before it.
            line, column = int(row.get("r", line + 1)), -1
            for cell in row:
                address = _ADDRESS.fullmatch(cell.get("r", ""))
                column = column_number(address[1]) - 1 if address else column + 1
                if mask := styles.get(cell.get("s", "0")):
                    masks.setdefault(line, {})[column] = mask
            row.clear()
    return masks
