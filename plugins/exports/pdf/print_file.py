"""The print file, put together from the single statements so that none is typeset twice."""

import io
import re
from hashlib import blake2b
from itertools import pairwise
from typing import Any

from pypdf import PageObject, PdfReader, PdfWriter
from pypdf.generic import IndirectObject, NameObject, NumberObject, PdfObject

# What makes the whole a PDF/A file in the right language.
_KEPT = {"/Type", "/Pages", "/Metadata", "/OutputIntents", "/Lang", "/ViewerPreferences"}
_USELESS_ON_PAPER = ("/StructParents", "/Tabs", "/Annots")
_REFERENCE = re.compile(rb"\b(\d+) 0 R\b")
_STREAM = re.compile(rb">>\s*stream\r?\n")


class _Verbatim(PdfObject):
    """An object as Typst wrote it. Parsing the fonts' widths would be most of the work."""

    def __init__(self, content: bytes) -> None:
        self._content = content

    def write_to_stream(self, stream: Any, encryption_key: Any = None) -> None:
        stream.write(self._content)


class PrintFile:
    """The single statements, merged into one PDF for printing."""

    def __init__(self, *, duplex: bool) -> None:
        self._duplex = duplex
        self._writer = PdfWriter()
        # By content: every statement brings its own logo and colour profile, and one is enough.
        self._stored: dict[bytes, IndirectObject] = {}

    def add(self, statement: bytes, bookmark: str) -> None:
        if not self._writer.pages:
            self._writer = _emptied(statement)
        # A lenient reader first visits every object, and most of them are tags that are dropped.
        writer, reader = self._writer, PdfReader(io.BytesIO(statement), strict=True)
        offsets = sorted((offset, number) for number, offset in reader.xref[0].items())
        objects = {
            number: statement[start:end]
            for (start, number), (end, _) in pairwise([*offsets, (len(statement), 0)])
        }
        pages = [self._add_page(page, objects) for page in reader.pages]
        writer.add_outline_item(title=bookmark, page_number=pages[0])
        if self._duplex and len(pages) % 2:
            writer.add_blank_page()
        # Or the writer would keep all that the reader has parsed.
        writer.reset_translation(reader)
        reader.close()

    def _add_page(self, page: PageObject, objects: dict[int, bytes]) -> PageObject:
        for key in _USELESS_ON_PAPER:
            page.pop(key, None)
        for key in map(NameObject, ("/Resources", "/Contents")):
            # Whatever is laid out otherwise, pypdf copies by itself.
            if isinstance(own := page.raw_get(key), IndirectObject) and own.idnum in objects:
                page[key] = self._copied(own.idnum, objects)
        return self._writer.add_page(page)

    def _copied(self, number: int, objects: dict[int, bytes]) -> IndirectObject:
        """Copy an object with all that it refers to.

        Outside their streams these objects hold no users' text.
        """
        source = objects[number]
        source = source[source.index(b"obj") + len(b"obj") : source.rindex(b"endobj")].strip()
        cut = stream.start() if (stream := _STREAM.search(source)) else len(source)
        head = _REFERENCE.sub(
            lambda found: b"%d 0 R" % self._copied(int(found[1]), objects).idnum, source[:cut]
        )
        content = head + source[cut:]
        if (key := blake2b(content).digest()) not in self._stored:
            # pypdf has no public way to add an object.
            self._stored[key] = self._writer._add_object(_Verbatim(content))
        return self._stored[key]

    def content(self) -> bytes:
        writer, whole = self._writer, io.BytesIO()
        metadata = writer.xmp_metadata
        assert metadata is not None
        pages = b"%d" % len(writer.pages)
        writer.xmp_metadata = re.sub(rb"(?<=<xmpTPg:NPages>)\d+", pages, metadata.stream.get_data())
        writer.write(whole)
        return whole.getvalue()


def _emptied(document: bytes) -> PdfWriter:
    """A document's metadata, identifier and colour profile, with no pages."""
    reader = PdfReader(io.BytesIO(document))
    root: Any = reader.root_object
    for key in root.keys() - _KEPT:
        del root[key]
    root["/Pages"]["/Kids"].clear()
    root["/Pages"][NameObject("/Count")] = NumberObject(0)
    return PdfWriter(clone_from=reader, keep_initial_header=True)
