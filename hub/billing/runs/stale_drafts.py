"""Whether a draft is stale: its data or its plan have changed since it was made."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from hub.app.data_folder import DataFolder
from hub.billing.bill import next_bill
from hub.billing.plan import Plan
from hub.billing.plan_loading import SENT_PLAN, parse_plan, parse_sent_plan
from hub.billing.runs import snapshot
from hub.billing.runs.versions import between
from hub.model.bills import Bill, Carryover
from hub.model.errors import HubError
from hub.model.runs import Run
from hub.model.settings import Document
from hub.model.text import Finding, Text, worded


def brought_up_to_date(hub: DataFolder, draft: Run) -> tuple[Bill, Finding | None]:
    """The draft with today's date and deadlines; or else as it is, and why it is stale."""
    number = str(draft.number)
    with hub.store.snapshot():
        drafted = snapshot.of_run(hub.store.runs, draft.number)
        name, text = hub.store.runs.plan(draft.number)
        if how := _edit(hub, draft, drafted):
            stale = Text("The plan was edited after draft {run}: {how}.", run=number, how=how)
            return drafted, Finding("stale-draft", number, stale)
        if how := _change(hub, drafted, name, text):
            stale = Text("The data has changed since draft {run}: {how}.", run=number, how=how)
            return drafted, Finding("stale-draft", number, stale)
        bill = next_bill(hub, _parsed(hub, name, text), drafted.language).bill
    return replace(bill, confirmations=drafted.confirmations), None


def _parsed(hub: DataFolder, name: str, text: str) -> Plan:
    return parse_sent_plan(hub, text) if name == SENT_PLAN else parse_plan(hub, text, name)


def _edit(hub: DataFolder, draft: Run, drafted: Bill) -> Text | None:
    try:
        edited = _edited_plans(hub, draft, *hub.store.runs.plan(draft.number))
    except HubError as error:
        return _refused(error)
    return next(filter(None, (_change(hub, drafted, *plan) for plan in edited)), None)


def _refused(error: HubError) -> Text:
    return Text("its plan is now refused ({cause})", cause=worded(error))


def _edited_plans(hub: DataFolder, draft: Run, name: str, text: str) -> list[tuple[str, str]]:
    """The name and text of the draft's plan as it now stands, in its file and in the portal."""
    store, building, found = hub.store.runs, draft.scope.building, []
    if name != SENT_PLAN and Path(name).is_file():
        found.append((name, Document.read(Path(name)).text))
    # Version 0.1.0 did not note when the working plan was saved, and an export does not carry it.
    saved_after = store.plan_edits(hub.customer).get(building, draft.number * (name == SENT_PLAN))
    working = store.working_plans(hub.customer).get(building)
    if working and saved_after >= draft.number:
        found.append((SENT_PLAN, working))
    return [(where, now) for where, now in found if now != text and is_edit_of(now, text)]


def is_edit_of(now: str, then: str) -> bool:
    """One file may serve for one plan after another, which is no edit of the first."""
    new, old = (Document.parse("plan", text.removeprefix("\ufeff")).data for text in (now, then))
    days = any(str(new.get(day)) == str(old.get(day)) for day in ("from", "to"))
    shared = (
        not one or not other or not one.isdisjoint(other)
        for one, other in ((_places(new), _places(old)), (_services(new), _services(old)))
    )
    return new.get("building") == old.get("building") and days and all(shared)


def _listed(plan: Mapping[str, Any], name: str) -> list[Any]:
    return found if isinstance(found := plan.get(name), list) else []


def _places(plan: Mapping[str, Any]) -> set[str]:
    return set(map(str, _listed(plan, "places")))


def _services(plan: Mapping[str, Any]) -> set[str]:
    """Their ids and names."""
    tables = (one for one in _listed(plan, "service") if isinstance(one, dict))
    return {str(one[label]) for one in tables for label in ("id", "name") if label in one}


def _change(hub: DataFolder, drafted: Bill, name: str, text: str) -> Text | None:
    """How a plan's bill would now differ from the draft, if at all."""
    try:
        again = next_bill(hub, _parsed(hub, name, text), drafted.language, today=drafted.issued_on)
        if snapshot.same(_essence(again.bill), _essence(drafted)):
            # A grave finding that has gone, as when another plan is billed, stops nobody.
            known = {(one.code, str(one)) for one in drafted.warnings if one.grave}
            new = (f for f in again.bill.warnings if f.grave and (f.code, str(f)) not in known)
            if finding := next(new, None):
                return Text("there is a new grave finding ({code})", code=finding.code)
            return None
        if payers := dict.fromkeys(change.payer for change in between(drafted, again.bill)):
            return Text("the amounts differ for {payers}", payers=", ".join(payers))
    except HubError as error:
        return _refused(error)
    return Text("the amounts are the same, but other details are not")


def _essence(bill: Bill) -> Bill:
    """Without its findings, of which the slight ones come and go as meters fall silent.

    What passes between periods follows from the rest, and a draft of 0.1.0 lacks it.
    """
    bill = replace(bill, brought_forward=Carryover(), carried_forward=Carryover())
    return replace(bill, warnings=(), draft=True, confirmations={})
