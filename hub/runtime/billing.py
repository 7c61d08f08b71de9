"""Billing with a hub's own settings, plugins and store. Nothing here stores a run."""

from dataclasses import replace
from pathlib import Path

from hub.billing.billing import compute_bill
from hub.billing.exporting import render
from hub.billing.invoices import with_invoices
from hub.billing.plan import Plan
from hub.billing.verification import unverified
from hub.metering.measurements import Measurements
from hub.model.bills import Bill
from hub.model.errors import HubError, InputError, Problem
from hub.model.settings import MAX_BYTES, Document
from hub.runtime.hub import Hub

SENT_PLAN = "the plan"


def read_plan(hub: Hub, path: Path) -> Plan:
    return _plan(hub, Document.read(path))


def parse_plan(hub: Hub, text: str, name: str = "plan.toml") -> Plan:
    """Messages call it `name`, and the files that it names are looked for beside that."""
    return _plan(hub, _parsed(name, text))


def parse_sent_plan(hub: Hub, text: str) -> Plan:
    """A web user's plan. It can name no file, and no price list but its customer's."""
    return _plan(hub, replace(_parsed(SENT_PLAN, text), sent=True))


def _parsed(name: str, text: str) -> Document:
    if len(text) > MAX_BYTES:
        raise InputError([Problem(name, None, f"it is over {MAX_BYTES >> 20} MB")])
    return Document.parse(name, text.removeprefix("\ufeff"))


def _plan(hub: Hub, document: Document) -> Plan:
    plan = Plan.of(document, {rule.name: rule for rule in hub.plugins.collect("register_rules")})
    customers = hub.store.sites.customers()
    own = [name for name in customers if hub.customer_id in (None, name)][:1]
    # Beside other customers, nobody can tell whose a file outside the subfolders is.
    common = [] if document.sent and len(customers) > 1 else [""]
    return replace(plan, shelves=(*own, *common))


def measurements_for(hub: Hub, plan: Plan) -> Measurements:
    """Use them within one snapshot of the store."""
    customer = hub.customer
    try:
        site = hub.store.sites.load_around(customer, "place", plan.settings.building, *plan.places)
    except HubError as error:
        raise InputError([plan.document.problem(("building",), str(error))]) from error
    return Measurements(site, hub.store.readings, hub.config.settings.metering)


def make_bill(hub: Hub, plan: Plan, language: str | None = None) -> Bill:
    language = language or plan.settings.language or hub.config.settings.language
    with hub.store.snapshot():
        source = measurements_for(hub, plan)
        costed = with_invoices(plan, source.site, hub.store.invoices.of(hub.customer))
        if costed.problems:
            raise InputError(costed.problems)
        bill = compute_bill(source, costed.plan, language)
    devices = [*bill.main_meters, *(device for payer in bill.payers for device in payer.devices)]
    warnings = dict.fromkeys([*bill.warnings, *costed.findings, *unverified(source.site, devices)])
    return replace(bill, invoices=tuple(costed.shares), warnings=tuple(warnings))


def bill_files(hub: Hub, bill: Bill) -> dict[str, bytes]:
    return render(bill, hub.plugins.collect("register_exporters"), hub.language(bill.language))
