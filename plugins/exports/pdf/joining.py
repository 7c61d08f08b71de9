"""The print file, put together from the single statements so that none is typeset twice."""

import io
import re
from hashlib import blake2b
from typing import Any

from pypdf import PageObject, PdfReader, PdfWriter
from pypdf.generic import NameObject, NumberObject, PdfObject

# What makes the whole a PDF/A file in the right language.
_KEPT = {"/Type", "/Pages", "/Metadata", "/OutputIntents", "/Lang", "/ViewerPreferences"}
_USELESS_ON_PAPER = ("/StructParents", "/Tabs", "/Annots")


class PrintFile:
    def __init__(self, *, duplex: bool) -> None:
        self._duplex = duplex
        self._writer = PdfWriter()
        self._pictures: dict[tuple[int, bytes], PdfObject] = {}

    def add(self, statement: bytes, bookmark: str) -> None:
        if not self._writer.pages:
            self._writer = _emptied(statement)
        writer, reader = self._writer, PdfReader(io.BytesIO(statement))
        pages = [self._add_page(page) for page in reader.pages]
        writer.add_outline_item(title=bookmark, page_number=pages[0])
        if self._duplex and len(pages) % 2:
            writer.add_blank_page()
        # Or the writer would keep all that the reader has parsed.
        writer.reset_translation(reader)
        reader.close()

    def _add_page(self, page: PageObject) -> PageObject:
        for key in _USELESS_ON_PAPER:
            page.pop(key, None)
        resources: Any = page["/Resources"]
        drawn = resources.get("/XObject", {})
        for name, reference in drawn.items():
            if reference["/Subtype"] == "/Image":
                drawn[name] = self._shared(reference)
        return self._writer.add_page(page)

    def _shared(self, reference: Any) -> PdfObject:
        """Every statement brings its own copy of the logo, and the file needs one."""
        picture = reference.get_object()
        layers = [picture, picture["/SMask"]] if "/SMask" in picture else [picture]
        key = picture["/Width"], b"".join(blake2b(layer.get_data()).digest() for layer in layers)
        if key not in self._pictures:
            self._pictures[key] = reference.clone(self._writer)
        return self._pictures[key]

    def content(self) -> bytes:
        writer, whole = self._writer, io.BytesIO()
        metadata = writer.xmp_metadata
        assert metadata is not None
        pages = b"%d" % len(writer.pages)
        writer.xmp_metadata = re.sub(rb"(?<=<xmpTPg:NPages>)\d+", pages, metadata.stream.get_data())
        writer.write(whole)
        return whole.getvalue()


def _emptied(document: bytes) -> PdfWriter:
    """Its metadata, identifier and colour profile, with no pages."""
    reader = PdfReader(io.BytesIO(document))
    root: Any = reader.root_object
    for key in root.keys() - _KEPT:
        del root[key]
    root["/Pages"]["/Kids"].clear()
    root["/Pages"][NameObject("/Count")] = NumberObject(0)
    return PdfWriter(clone_from=reader, keep_initial_header=True)
