"""Each payer's own statement of a run. Nothing here checks rights."""

import io
import zipfile
from collections.abc import Mapping
from dataclasses import replace

from hub.model.errors import HubError
from hub.runtime.billing.bills import bill_files
from hub.runtime.billing.runs import find_run, payer_of, run_bill, run_files
from hub.runtime.hub import Hub

STATEMENTS = "statements.zip"


def payer_statement(hub: Hub, number: int, payer_id: str) -> tuple[str, bytes]:
    """One payer's statement and nobody else's: its file name and content."""
    with hub.store.snapshot():
        payers = find_run(hub, number).scope.payers
        kept = payer_id in payers and STATEMENTS in hub.store.runs.file_names(number)
        files = {STATEMENTS: hub.store.runs.file(number, STATEMENTS)} if kept else {}
    if not kept:
        bill, payers = run_bill(hub, number), (payer_id,)
        files = bill_files(hub, replace(bill, payers=(payer_of(bill, payer_id),)))
    return _from_archive(files, payers, payer_id)


def payer_statements(hub: Hub, number: int) -> dict[str, tuple[str, bytes]]:
    """The same for every payer, by id."""
    payers, files = find_run(hub, number).scope.payers, run_files(hub, number)
    return {payer: _from_archive(files, payers, payer) for payer in payers}


def _from_archive(
    files: Mapping[str, bytes], payers: tuple[str, ...], payer_id: str
) -> tuple[str, bytes]:
    """The archive has one file for each payer, in their order."""
    if STATEMENTS in files:
        with zipfile.ZipFile(io.BytesIO(files[STATEMENTS])) as archive:
            if len(names := archive.namelist()) == len(payers):
                name = names[payers.index(payer_id)]
                return name, archive.read(name)
    raise HubError("no enabled export plugin makes a statement for each payer")
