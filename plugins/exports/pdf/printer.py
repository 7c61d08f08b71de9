"""Reading sheets, letters and protocols as PDF."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from hub import Language, Text

from .formatting import address_lines
from .glyphs import printable
from .payment import qr_svg
from .settings import PdfSettings
from .tables import Data, row
from .typesetting import Typesetter


@dataclass(frozen=True, slots=True)
class PdfPrinter:
    settings: PdfSettings

    def pdf(self, printout: Mapping[str, Any], language: Language) -> bytes:
        day = date.fromisoformat(printout["day"])
        page = Text("Page {page} of {pages}", page="{page}", pages="{pages}")
        data = {
            "title": printable(printout["title"]),
            "landscape": printout["landscape"],
            "language": language.code,
            "issued": language.say(day),
            "page": language.say(page),
            "duplex": self.settings.duplex,
            "sheets": [_sheet(sheet) for sheet in printout["sheets"]],
        }
        with tempfile.TemporaryDirectory(prefix="cemhub-") as folder:
            return Typesetter(Path(folder), self.settings, day).pdf("printout.typ", data)


def _sheet(sheet: Data) -> Data:
    addressee = sheet["addressee"]
    lines = [*addressee[:1], *(line for part in addressee[1:] for line in address_lines(part))]
    frame: Data = printable({**sheet, "addressee": lines, "blocks": []})
    return frame | {"blocks": [_block(block) for block in sheet["blocks"]]}


def _block(block: Data) -> Data:
    if block["kind"] == "grid":
        block = block | {"rows": [row(*cells)["cells"] for cells in block["rows"]]}
    shown: Data = printable(block)
    return shown | {"qr": qr_svg(block["url"])} if block.get("url") else shown
