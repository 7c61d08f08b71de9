"""Running the exporters on bills, in the child process."""

from collections.abc import Sequence
from functools import partial

from hub.app.config import Config
from hub.app.export_worker import run_in_worker
from hub.billing.delivery.exporters import Exporter, render
from hub.billing.runs import snapshot
from hub.model.bills import Bill
from hub.model.language import Language
from hub.model.text import Text

# A plugin's files for each of the bills, or why it made none.
Answer = list[dict[str, bytes]] | Text


def run_exporters(
    config: Config, plugins: Sequence[str], bills: Sequence[Bill], language: Language
) -> dict[str, Answer]:
    work = partial(_files, [snapshot.encode(bill) for bill in bills], language)
    payers = sum(len(bill.payers) for bill in bills)
    return run_in_worker(config, "register_exporters", plugins, work, payers)


def _files(
    bills: Sequence[bytes], language: Language, exporters: list[Exporter]
) -> list[dict[str, bytes]]:
    return [render(snapshot.decode(bill), exporters, language) for bill in bills]
