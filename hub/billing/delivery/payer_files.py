"""Each payer's own statement of a run. Nothing here checks rights."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import PurePosixPath

from hub.app.data_folder import DataFolder
from hub.billing.delivery.exporters import ExportError
from hub.billing.delivery.files import bill_files, export_bills
from hub.billing.delivery.statement_archive import (
    STATEMENTS,
    ArchiveEntry,
    by_comment,
    by_usual_name,
    entries,
)
from hub.billing.runs.lifecycle import find_run, payer_of, run_bill
from hub.model.bills import Bill, PayerBill
from hub.model.errors import HubError
from hub.model.text import Text

UNKNOWN_OWNER = Text(
    "the run's files do not tell which statement is this payer's, so none is given out"
)


def payer_statement(hub: DataFolder, number: int, payer_id: str) -> tuple[str, bytes]:
    """One payer's statement and nobody else's: its file name and content."""
    if payer_id not in find_run(hub, number).scope.payers:
        payer_of(run_bill(hub, number), payer_id)
    if found := payer_statements(hub, number, [payer_id]):
        return found[payer_id]
    raise HubError(UNKNOWN_OWNER)


def payer_statements(
    hub: DataFolder, number: int, payers: Collection[str]
) -> dict[str, tuple[str, bytes]]:
    """The same for some payers, by id. Those whose file cannot be told for sure are left out."""
    with hub.store.snapshot():
        kept = STATEMENTS in hub.store.runs.file_names(find_run(hub, number).number)
        files = entries(hub.store.runs.file(number, STATEMENTS)) if kept else []
    if not (found := by_comment(files)):
        bill = run_bill(hub, number)
        if kept:
            found = by_usual_name(files, bill.payers) or _recognised(hub, bill, files, payers)
        else:
            found = _made_anew(hub, bill, payers)
    own = {payer: found[payer] for payer in payers if payer in found}
    return {payer: (PurePosixPath(e.name).name, e.content) for payer, e in own.items()}


def _made_anew(hub: DataFolder, bill: Bill, wanted: Collection[str]) -> dict[str, ArchiveEntry]:
    """For a draft, or a run whose files were dropped."""
    payers = tuple(payer for payer in bill.payers if payer.id in wanted)
    try:
        made = bill_files(hub, replace(bill, payers=payers))
    except ExportError as error:
        if STATEMENTS not in (made := error.files):
            raise
    if STATEMENTS not in made:
        raise HubError(Text("no enabled export plugin makes a statement for each payer"))
    files = entries(made[STATEMENTS])
    if found := by_comment(files):
        return found
    return {payers[0].id: files[0]} if len(payers) == len(files) == 1 else _alone(hub, bill, payers)


def _recognised(
    hub: DataFolder, bill: Bill, files: Sequence[ArchiveEntry], wanted: Collection[str]
) -> dict[str, ArchiveEntry]:
    """For an archive that names no payers: compare it with what is exported for one at a time."""
    if len(bill.payers) == len(files) == 1:
        return {bill.payers[0].id: files[0]}
    alone = _alone(hub, bill, [payer for payer in bill.payers if payer.id in wanted])
    by_content, by_name = {e.content: e for e in files}, {e.name: e for e in files}
    found, doubtful = {}, {}
    for payer, own in alone.items():
        if own.content in by_content:
            # Where several are alike, the name is still the payer's own.
            unique = sum(entry.content == own.content for entry in files) == 1
            found[payer] = by_content[own.content] if unique else own
        elif own.name in by_name:
            doubtful[payer] = own.name
    if not doubtful:
        return found
    # A file that differs each time, as by a timestamp, goes by a name that is nobody else's.
    alone |= _alone(hub, bill, [payer for payer in bill.payers if payer.id not in alone])
    names = Counter(own.name for own in alone.values())
    if len(alone) == len(bill.payers) == len(by_name) == len(files):
        found |= {payer: by_name[name] for payer, name in doubtful.items() if names[name] == 1}
    return found


def _alone(hub: DataFolder, bill: Bill, payers: Sequence[PayerBill]) -> dict[str, ArchiveEntry]:
    """By payer, the one file in the archive of a bill that has no other payer."""
    bills = [replace(bill, payers=(payer,)) for payer in payers]
    for answer in export_bills(hub, bills).values() if bills else ():
        if not isinstance(answer, Text) and any(STATEMENTS in files for files in answer):
            archives = (entries(files.get(STATEMENTS, b"")) for files in answer)
            return {p.id: own[0] for p, own in zip(payers, archives, strict=True) if len(own) == 1}
    return {}
