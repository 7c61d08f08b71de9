"""Loading a plan with the hub's rules and price lists, and the data that it bills."""

from dataclasses import replace
from pathlib import Path

from hub.app.data_folder import DataFolder
from hub.billing.plan import Plan
from hub.billing.price_list_files import PriceListSearch
from hub.billing.runs.handover import issued_handovers
from hub.metering.measurements import Measurements
from hub.model.errors import HubError, InputError, Problem
from hub.model.periods import DAY
from hub.model.settings import MAX_BYTES, Document
from hub.model.site import Site
from hub.model.text import Text
from hub.store.read_ahead import ReadAhead

SENT_PLAN = "the plan"
# Damaged readings this near to the period stop a bill, as its checks look at them.
DAMAGE_MARGIN = 62 * DAY


def read_plan(hub: DataFolder, path: Path) -> Plan:
    return _plan(hub, Document.read(path))


def parse_plan(hub: DataFolder, text: str, name: str = "plan.toml") -> Plan:
    """Messages call it `name`, and the files that it names are looked for beside that."""
    return _plan(hub, _parsed(name, text))


def parse_sent_plan(hub: DataFolder, text: str) -> Plan:
    """A web user's plan. It can name no file, and no price list but its customer's."""
    return _plan(hub, replace(_parsed(SENT_PLAN, text), sent=True))


def _parsed(name: str, text: str) -> Document:
    if len(text) > MAX_BYTES:
        raise InputError([Problem(name, None, Text("it is over {size} MB", size=MAX_BYTES >> 20))])
    return Document.parse(name, text.removeprefix("\ufeff"))


def _plan(hub: DataFolder, document: Document) -> Plan:
    plan = Plan.of(document, {rule.name: rule for rule in hub.plugins.collect("register_rules")})
    customers = hub.store.sites.customers()
    own = next((name for name in customers if hub.customer_id in (None, name)), None)
    # Beside other customers, nobody can tell whose a file outside the subfolders is.
    return replace(plan, price_lists=PriceListSearch.of(hub, own, common=not document.sent))


def site_for(hub: DataFolder, plan: Plan) -> Site:
    building = plan.settings.building
    try:
        return hub.store.sites.load_around(hub.customer, "place", building, *plan.places)
    except HubError as error:
        raise InputError([plan.document.problem(("building",), error.text)]) from error


def measurements_for(hub: DataFolder, plan: Plan, site: Site | None = None) -> Measurements:
    """Use them within one snapshot of the store."""
    customer, site = hub.customer, site or site_for(hub, plan)
    readings = hub.store.readings
    if hub.is_shared:
        counters = [rows[0] for rows in site.meters.values() if rows[0].kind == "counter"]
        readings = ReadAhead(readings, [m.number for m in sorted(counters, key=lambda m: m.medium)])
    services = [service.id for service in plan.settings.services]
    handovers = issued_handovers(hub.store, customer, site, services)
    start, end = plan.period.edges(site.zone(plan.settings.building), None)
    needed = start - DAMAGE_MARGIN, end + DAMAGE_MARGIN
    settings, swaps = hub.config.settings.metering, hub.store.changes.predecessors
    return Measurements(site, readings, settings, handovers, needed=needed, predecessors=swaps)


def bill_language(hub: DataFolder, plan: Plan, language: str | None) -> str:
    code = language or plan.settings.language or hub.config.settings.language
    if cause := hub.language_fault(code):
        raise InputError([plan.document.problem(("language",), cause)])
    return code
