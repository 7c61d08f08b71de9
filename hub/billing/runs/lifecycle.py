"""Drafting, issuing and reading a customer's billing runs, for commands, APIs and the portal.

They check no rights: a caller that serves users tests `run.scope` first.
"""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

from hub.app.data_folder import DataFolder
from hub.billing.advances.lump_sums import refuse_settling_twice
from hub.billing.bill import next_bill
from hub.billing.checks.confirmation import Review
from hub.billing.delivery.exporters import ExportError, write_files
from hub.billing.delivery.files import bill_files, kept_as_draft, lacking_files
from hub.billing.plan import Plan
from hub.billing.plan_loading import SENT_PLAN
from hub.billing.runs import snapshot
from hub.billing.runs.stale_drafts import brought_up_to_date
from hub.billing.runs.versions import Billed, Difference, between, differences, earlier_versions
from hub.model.bills import Bill, PayerBill
from hub.model.changes import Author
from hub.model.errors import HubError
from hub.model.runs import Run
from hub.model.suggestions import suggestion
from hub.model.text import Text


class StaleDraftError(HubError):
    """The plan no longer gives the figures of its draft."""


def bill_plan(
    hub: DataFolder,
    plan: Plan,
    *,
    issue: bool = False,
    language: str | None = None,
    out: Path | None = None,
    author: str | None = None,
    review: Review | None = None,
) -> Billed:
    """Store a run in place of its older drafts, and write its files if `out` is given."""
    bill, scope = next_bill(hub, plan, language)
    bill = replace((review or Review()).confirmed(bill), draft=not issue)
    total = sum((service.total for service in bill.services), Decimal("0.00"))
    run = Run(0, scope, bill.version, total, bill.currency, _name(author), int(time.time()))
    # Slow work comes before the transaction, which holds up every other writer.
    try:
        files = bill_files(hub, bill, final=issue) if issue or out else {}
    except ExportError as error:
        kept = Review(bill.confirmations)
        draft = bill_plan(hub, plan, language=language, author=author, review=kept)
        raise kept_as_draft(hub, error, draft, out, issuing=issue) from error
    encoded, result = snapshot.encode(bill), _billed(hub, run, bill, tuple(sorted(files)))
    name = SENT_PLAN if plan.document.sent else str(Path(plan.document.name).absolute())
    store = hub.store.runs
    with hub.transaction():
        for other in _unchanged_runs(hub, run):
            if other.is_draft and other.scope.is_version_of(scope):
                store.discard(other.number)
        run = store.add(hub.customer, run, name, plan.document.text, encoded)
        if issue:
            refuse_settling_twice(hub, scope, bill)
            run = replace(run, issued_by=run.made_by, issued_at=run.made_at)
            store.issue(run, encoded, files)
        if out:
            write_files(files, out)
    return replace(result, run=run, warnings=(*result.warnings, *lacking_files(hub)))


def issue_run(
    hub: DataFolder,
    number: int,
    *,
    as_drafted: bool = False,
    out: Path | None = None,
    author: str | None = None,
    review: Review | None = None,
) -> Billed:
    """Issue a draft under today's date. A stale one is issued only `as_drafted`, date and all."""
    draft, review = _draft(hub, number), review or Review()
    bill, stale = brought_up_to_date(hub, draft)
    if stale and not as_drafted:
        raise StaleDraftError(stale.text)
    review = replace(review, reasons={**bill.confirmations, **review.reasons})
    bill = replace(review.confirmed(bill), draft=False)
    run = replace(draft, version=bill.version, issued_by=_name(author), issued_at=int(time.time()))
    files, encoded = bill_files(hub, bill, final=True), snapshot.encode(bill)
    result = _billed(hub, run, bill, tuple(sorted(files)))
    with hub.transaction():
        if draft not in _unchanged_runs(hub, run):
            raise HubError(
                Text(
                    "run {number} was changed by someone else meanwhile; look at it again",
                    number=str(number),
                )
            )
        refuse_settling_twice(hub, run.scope, bill)
        hub.store.runs.issue(run, encoded, files)
        if out:
            write_files(files, out)
    return replace(result, warnings=(*result.warnings, stale)) if stale else result


def confirm_run(hub: DataFolder, number: int, reasons: Mapping[str, str]) -> Billed:
    """Keep the reasons for a draft's grave findings, until it is issued."""
    with hub.transaction():
        bill = run_bill(hub, _draft(hub, number).number)
        grave = {finding.code for finding in bill.warnings if finding.grave}
        if unknown := sorted(reasons.keys() - grave):
            facts = {"run": str(number), "code": unknown[0], "hint": suggestion(unknown[0], grave)}
            raise HubError(Text("run {run} has no grave finding '{code}'{hint}", **facts))
        hub.store.runs.amend_draft(number, snapshot.encode(Review(reasons).confirmed(bill)))
    return load_run(hub, number)


def discard_run(hub: DataFolder, number: int) -> None:
    with hub.transaction():
        hub.store.runs.discard(_draft(hub, number).number)


def list_runs(hub: DataFolder, building: str | None = None) -> list[Run]:
    return hub.store.runs.of(hub.customer, building)


def find_run(hub: DataFolder, number: int) -> Run:
    building = hub.store.runs.building_of(number) if 0 < number < 2**63 else None
    for run in list_runs(hub, building) if building else []:
        if run.number == number:
            return run
    raise HubError(
        Text(
            "there is no run {number}; a draft is gone once a newer one replaces it",
            number=str(number),
        )
    )


def run_bill(hub: DataFolder, number: int) -> Bill:
    with hub.store.snapshot():
        return snapshot.of_run(hub.store.runs, find_run(hub, number).number)


def run_plan(hub: DataFolder, number: int) -> str:
    """The text of the plan as it was billed."""
    with hub.store.snapshot():
        return hub.store.runs.plan(find_run(hub, number).number)[1]


def load_run(hub: DataFolder, number: int) -> Billed:
    with hub.store.snapshot():
        run, files = find_run(hub, number), hub.store.runs.file_names(number)
        return _billed(hub, run, run_bill(hub, number), tuple(files))


def run_files(hub: DataFolder, number: int) -> dict[str, bytes]:
    """As they were issued. A draft's and an erased run's are made from the stored figures."""
    store = hub.store.runs
    with hub.store.snapshot():
        names = store.file_names(find_run(hub, number).number)
        files = {name: store.file(number, name) for name in names}
    return files or bill_files(hub, run_bill(hub, number))


def payer_of(bill: Bill, payer_id: str) -> PayerBill:
    payers = {payer.id: payer for payer in bill.payers}
    if payer_id not in payers:
        of_flat = [p.id for p in bill.payers if any(stay.unit == payer_id for stay in p.stays)]
        hint = (
            Text("; that flat's are {names}", names=", ".join(of_flat))
            if of_flat
            else suggestion(payer_id, payers)
        )
        raise HubError(
            Text("'{id}' is not among the payers{hint}", id=payer_id, hint=hint), field="payer"
        )
    return payers[payer_id]


def compare_runs(hub: DataFolder, before: int, after: int) -> tuple[Difference, ...]:
    return between(run_bill(hub, before), run_bill(hub, after))


def erase_payer(hub: DataFolder, payer_id: str, censor: Callable[[str], str] = str) -> list[int]:
    """Take a payer's name, address and e-mail out of every run, and drop those runs' files.

    `censor` rewrites the reasons for grave findings, in all runs of the buildings that billed
    them. Every figure stays. Returns the numbers of the runs that changed.
    """

    def erased(bill: Bill) -> Bill:
        return snapshot.with_reasons(snapshot.without_person(bill, payer_id), censor)

    runs = list_runs(hub)
    buildings = {run.scope.building for run in runs if payer_id in run.scope.payers}
    numbers = [run.number for run in runs if run.scope.building in buildings]
    return [number for number in numbers if rewrite_bill(hub, number, erased)]


def rewrite_bill(
    hub: DataFolder, number: int, erased: Callable[[Bill], Bill], *, even_if_same: bool = False
) -> bool:
    """Erase people from one run, and drop its files, in a short transaction. True if it did."""
    runs = hub.store.runs
    with hub.store.short_transaction():
        # A draft may have been replaced.
        if runs.building_of(number) is None:
            return False
        new = erased(old := snapshot.of_run(runs, number))
        if is_due := even_if_same or new != old:
            runs.erase(number, snapshot.encode(new), int(time.time()))
    return is_due


def _name(author: str | None) -> str:
    return author or Author.system_user("").name


def _draft(hub: DataFolder, number: int) -> Run:
    if not (run := find_run(hub, number)).is_draft:
        raise HubError(
            Text(
                "run {number} is already issued; bill its plan again for a new version",
                number=str(number),
            )
        )
    return run


def _unchanged_runs(hub: DataFolder, run: Run) -> list[Run]:
    """The building's runs, provided that none has taken the version printed on this one."""
    runs = list_runs(hub, run.scope.building)
    if earlier_versions(runs, run.scope).version != run.version:
        raise HubError(
            Text("someone else has issued a version of this run meanwhile; look at it first")
        )
    return runs


def _billed(hub: DataFolder, run: Run, bill: Bill, files: tuple[str, ...]) -> Billed:
    # A run in another currency has no figures to set beside these.
    runs = [other for other in list_runs(hub, bill.building) if other.currency == run.currency]
    earlier = earlier_versions(runs, run.scope, below=run.version)
    replaces = tuple(sorted({other.number for other in earlier.replaced.values()}))
    bills = {number: run_bill(hub, number) for number in replaces}
    before = earlier.billed_in(earlier.replaced, bills.__getitem__)
    changes = differences(before, bill) if before else ()
    return Billed(run, bill, replaces, changes, bill.warnings, files)
