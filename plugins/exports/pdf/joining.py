"""Joining batches of statements into one PDF/A file."""

import io
import re
from collections.abc import Sequence


def joined(batches: Sequence[bytes]) -> bytes:
    """The first batch gives the whole its metadata and colour profile."""
    if len(batches) == 1:
        return batches[0]
    from pypdf import PdfWriter

    writer = PdfWriter(clone_from=io.BytesIO(batches[0]), keep_initial_header=True)
    for batch in batches[1:]:
        writer.append(io.BytesIO(batch))
    metadata = writer.xmp_metadata
    assert metadata is not None
    pages = b"%d" % len(writer.pages)
    writer.xmp_metadata = re.sub(rb"(?<=<xmpTPg:NPages>)\d+", pages, metadata.stream.get_data())
    whole = io.BytesIO()
    writer.write(whole)
    return whole.getvalue()
