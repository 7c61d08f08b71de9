"""Billing with a hub's own settings, plugins and store."""

from pathlib import Path

from hub.billing.billing import compute_bill
from hub.billing.exporting import render
from hub.billing.plan import Plan
from hub.metering.measurements import Measurements
from hub.model.bills import Bill
from hub.model.errors import HubError, InputError
from hub.model.settings import Document
from hub.runtime.hub import Hub


def read_plan(hub: Hub, path: Path) -> Plan:
    rules = {rule.name: rule for rule in hub.plugins.collect("register_rules")}
    return Plan.of(Document.read(path), rules)


def make_bill(hub: Hub, plan: Plan, language: str | None = None) -> Bill:
    settings, customer = hub.config.settings, hub.customer
    with hub.store.snapshot():
        try:
            places = [plan.settings.building, *plan.places]
            site = hub.store.sites.load_around(customer, "place", *places)
        except HubError as error:
            raise InputError([plan.document.problem(("building",), str(error))]) from error
        source = Measurements(site, hub.store.readings, settings.metering)
        return compute_bill(source, plan, language or plan.settings.language or settings.language)


def bill_files(hub: Hub, bill: Bill) -> dict[str, bytes]:
    return render(bill, hub.plugins.collect("register_exporters"), hub.language(bill.language))
