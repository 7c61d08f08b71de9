"""One PDF with the statements that wait to be given on paper. Nothing here checks rights."""

import io
from collections.abc import Sequence

from pypdf import PdfReader, PdfWriter
from pypdf.errors import PyPdfError

from hub.app.data_folder import DataFolder
from hub.billing.delivery.mailing import current_run, recipients
from hub.billing.delivery.payer_files import payer_statements
from hub.model.errors import HubError
from hub.model.text import Text

MAX_STATEMENTS = 1000


def print_file(hub: DataFolder, runs: Sequence[int], *, duplex: bool = True) -> bytes:
    """The statements as they were issued. With `duplex` each starts on a new sheet."""
    wanted: dict[int, list[str]] = {}
    for number in runs:
        known = recipients(hub, current_run(hub, number))
        wanted[number] = [payer for payer, own in known.items() if own.needs_paper]
        if sum(map(len, wanted.values())) > MAX_STATEMENTS:
            raise HubError(
                Text(
                    "a print file holds at most {count:,} statements; choose fewer buildings",
                    count=MAX_STATEMENTS,
                )
            )
    if not any(wanted.values()):
        raise HubError(Text("nobody is waiting for a statement on paper"))
    writer, whole = PdfWriter(), io.BytesIO()
    for number, payers in wanted.items():
        files = payer_statements(hub, number, payers) if payers else {}
        for payer in payers:
            try:
                name, content = files[payer]
                pages = PdfReader(io.BytesIO(content)).pages
                added = [writer.add_page(page, ["/Annots", "/StructParents"]) for page in pages]
            except (KeyError, PyPdfError):
                # A file with one missing would be posted as if it were whole.
                raise HubError(
                    Text("run {run} has no PDF statement of {payer}", run=str(number), payer=payer)
                ) from None
            writer.add_outline_item(title=name.removesuffix(".pdf"), page_number=added[0])
            if duplex and len(added) % 2:
                writer.add_blank_page()
    writer.write(whole)
    return whole.getvalue()
