"""What goes on paper besides a bill: reading sheets, letters and protocols."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal, Protocol, TypeAlias

from hub.model.language import Language
from hub.model.text import Fact


@dataclass(frozen=True, slots=True)
class Heading:
    text: Fact


@dataclass(frozen=True, slots=True)
class Facts:
    """Labels with their values. A value of None is a line to write on."""

    pairs: Sequence[tuple[Fact, "Fact | None"]]


@dataclass(frozen=True, slots=True)
class GridColumn:
    title: Fact
    # A "blank" one is to be filled in by hand, and makes the rows tall enough for that.
    kind: Literal["text", "number", "blank"] = "text"
    # Its share of the page's width.
    width: float = 1


@dataclass(frozen=True, slots=True)
class Grid:
    """A table. A row of one cell is a subheading, and a cell that is a tuple has small print."""

    columns: Sequence[GridColumn]
    rows: Sequence[Sequence["Fact | tuple[Fact, Fact] | None"]]


@dataclass(frozen=True, slots=True)
class Code:
    """A code in large type, beside the QR code of `url`."""

    label: Fact
    code: str
    url: str | None = None


@dataclass(frozen=True, slots=True)
class Signatures:
    """A line for each signature, side by side."""

    labels: Sequence[Fact]


# A `Fact` alone is a paragraph.
Block: TypeAlias = "Fact | Heading | Facts | Grid | Code | Signatures"


@dataclass(frozen=True, slots=True)
class Sheet:
    """One letter or form. It starts a page, and its pages are counted apart."""

    title: Fact
    blocks: Sequence[Block]
    subtitle: "Fact | None" = None
    # For the letterhead: a name, and lines under it.
    sender: Sequence[str] = ()
    # A name and a postal address, which go behind an envelope's window.
    addressee: Sequence[str] = ()


@dataclass(frozen=True, slots=True)
class Printout:
    title: Fact
    sheets: Sequence[Sheet]
    # The day in the footer.
    day: date
    landscape: bool = False

    def worded(self, language: Language) -> dict[str, Any]:
        """As a `Printer` gets it."""
        return {
            "title": language.say(self.title),
            "day": self.day.isoformat(),
            "landscape": self.landscape,
            "sheets": [
                {
                    "title": language.say(sheet.title),
                    "subtitle": _said(sheet.subtitle, language),
                    "sender": list(sheet.sender),
                    "addressee": list(sheet.addressee),
                    "blocks": [_block(block, language) for block in sheet.blocks],
                }
                for sheet in self.sheets
            ],
        }


class Printer(Protocol):
    """What turns a printout into a PDF file."""

    def pdf(self, printout: Mapping[str, Any], language: Language) -> bytes:
        """The printout is JSON data, already worded: `title`, `day`, `landscape` and `sheets`."""


def _said(fact: "Fact | tuple[Fact, Fact] | None", language: Language) -> str | list[str] | None:
    if isinstance(fact, tuple):
        return [language.say(line) for line in fact]
    return None if fact is None else language.say(fact)


def _block(block: Block, language: Language) -> dict[str, Any]:
    say = language.say
    match block:
        case Heading(text):
            return {"kind": "heading", "text": say(text)}
        case Facts(pairs):
            return {"kind": "facts", "pairs": [[say(k), _said(v, language)] for k, v in pairs]}
        case Grid(columns, rows):
            return {
                "kind": "grid",
                "columns": [
                    {"title": say(c.title), "kind": c.kind, "width": c.width} for c in columns
                ],
                "rows": [[_said(cell, language) or "" for cell in row] for row in rows],
            }
        case Code(label, code, url):
            return {"kind": "code", "label": say(label), "code": code, "url": url}
        case Signatures(labels):
            return {"kind": "signatures", "labels": [say(label) for label in labels]}
    return {"kind": "paragraph", "text": say(block)}
