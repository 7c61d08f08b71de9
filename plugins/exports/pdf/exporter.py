"""The six files, typeset side by side."""

import io
import os
import tempfile
import zipfile
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from hub import Bill, Language, PayerBill

from .formatting import Wording
from .glyphs import printable
from .payment import iban
from .reports import reports
from .settings import PdfSettings
from .statements import Statements
from .typesetting import Typesetter

MAX_THREADS = 4

# Whose statement it is, and the PDF to come.
_Single = tuple[str, Future[bytes]]


@dataclass(frozen=True, slots=True)
class PdfExporter:
    settings: PdfSettings

    def __post_init__(self) -> None:
        # So that `cemhub check` finds a wrong logo or folder, and a run does before it starts.
        with tempfile.TemporaryDirectory(prefix="cemhub-") as folder:
            Typesetter(Path(folder), self.settings, date.min)

    def export(self, bill: Bill, language: Language) -> dict[str, bytes]:
        with tempfile.TemporaryDirectory(prefix="cemhub-") as folder:
            typesetter = Typesetter(Path(folder), self.settings, bill.issued_on)
            pool = ThreadPoolExecutor(min(os.cpu_count() or 1, MAX_THREADS))
            try:
                return self._files(bill, Wording(language, bill.currency), typesetter, pool)
            finally:
                pool.shutdown(cancel_futures=True)

    def _files(
        self, bill: Bill, words: Wording, typesetter: Typesetter, pool: ThreadPoolExecutor
    ) -> dict[str, bytes]:
        account = bill.provider.account if self.settings.payment_code else None
        statements = Statements(bill, words, iban(account) if account else None)
        document = words.document(bill)
        shared = printable(document | statements.shared())

        def typeset(payer: PayerBill) -> _Single:
            statement = statements.of(payer)
            data = {**shared, "statement": statement}
            return statement["subject"], pool.submit(
                typesetter.pdf, "statements.typ", data, tagged=True
            )

        overviews: dict[str, Future[bytes]] = {}

        def in_turn() -> Iterator[_Single]:
            yield from map(typeset, bill.payers)
            # Last, as each finished PDF ages Typst's one cache, and a long report needs it.
            for name, report in reports(bill, words).items():
                data = printable(document | report)
                overviews[f"{name}.pdf"] = pool.submit(typesetter.pdf, "report.typ", data)

        files = self._gathered(bill, _started_ahead(in_turn()))
        return files | {name: overview.result() for name, overview in overviews.items()}

    def _gathered(self, bill: Bill, singles: Iterable[_Single]) -> dict[str, bytes]:
        from .print_file import PrintFile

        to_print, to_mail = PrintFile(duplex=self.settings.duplex), io.BytesIO()
        with zipfile.ZipFile(to_mail, "w") as archive:
            for payer, (subject, single) in zip(bill.payers, singles, strict=True):
                to_print.add(single.result(), bookmark=subject)
                entry = zipfile.ZipInfo(f"{payer.file_stem}.pdf", bill.issued_on.timetuple()[:6])
                entry.external_attr = 0o644 << 16
                entry.comment = f"payer:{payer.id}".encode()
                archive.writestr(entry, single.result(), zipfile.ZIP_DEFLATED, compresslevel=1)
        if not bill.payers:
            return {}
        return {"statements.pdf": to_print.content(), "statements.zip": to_mail.getvalue()}


def _started_ahead(singles: Iterable[_Single]) -> Iterator[_Single]:
    """Start some statements early: enough to keep the threads busy, and few enough for memory."""
    started: deque[_Single] = deque()
    for single in singles:
        started.append(single)
        if len(started) > 4 * MAX_THREADS:
            yield started.popleft()
    yield from started
