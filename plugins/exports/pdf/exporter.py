"""The six files, typeset side by side."""

import io
import os
import re
import tempfile
import zipfile
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from itertools import count
from pathlib import Path

from hub import Bill, Language, PayerBill

from .glyphs import printable
from .payment import iban, unaccented
from .reports import reports
from .settings import PdfSettings
from .statements import Statements
from .typesetting import Typesetter
from .wording import Wording

MOST_THREADS = 4
LONGEST_FILE_NAME = 80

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
            pool = ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_THREADS))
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
        from .joining import PrintFile

        to_print, to_mail = PrintFile(duplex=self.settings.duplex), io.BytesIO()
        with zipfile.ZipFile(to_mail, "w") as archive:
            for name, (subject, single) in zip(_file_names(bill.payers), singles, strict=True):
                to_print.add(single.result(), bookmark=subject)
                entry = zipfile.ZipInfo(name, bill.issued_on.timetuple()[:6])
                entry.external_attr = 0o644 << 16
                archive.writestr(entry, single.result(), zipfile.ZIP_DEFLATED, compresslevel=1)
        if not bill.payers:
            return {}
        return {"statements.pdf": to_print.content(), "statements.zip": to_mail.getvalue()}


def _started_ahead(singles: Iterable[_Single]) -> Iterator[_Single]:
    """Start some statements early: enough to keep the threads busy, and few enough for memory."""
    started: deque[_Single] = deque()
    for single in singles:
        started.append(single)
        if len(started) > 4 * MOST_THREADS:
            yield started.popleft()
    yield from started


def _file_names(payers: Iterable[PayerBill]) -> Iterator[str]:
    """UNIT_PAYER_NAME.pdf in plain ASCII, distinct even where case does not count."""
    taken: set[str] = set()
    for payer in payers:
        unit = next((stay.unit for stay in payer.stays or payer.former_stays), "")
        pieces = [unit, payer.id.removeprefix(f"{unit}:")]
        if payer.name:
            pieces.append(payer.name)
        # The underscores also keep it from being a name that Windows reserves, such as CON.
        stem = "_".join(_slug(piece) or "x" for piece in pieces)
        stem = stem[:LONGEST_FILE_NAME]
        names = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
        name = next(name for name in names if name.lower() not in taken)
        taken.add(name.lower())
        yield f"{name}.pdf"


def _slug(text: str) -> str:
    return "-".join(re.findall(r"[A-Za-z0-9]+", unaccented(text)))
