"""Billing with a hub's own settings, plugins and store. Nothing here stores a run."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

from hub.billing.calculation import OtherRuns, compute_bill
from hub.billing.comparison import with_comparisons
from hub.billing.exporting import Exporter, ExportError, add_files, render, write_partial
from hub.billing.handover import issued_handovers
from hub.billing.invoices import with_invoices
from hub.billing.plan import Plan
from hub.billing.settlement_terms import due_findings
from hub.billing.verification import meters_behind
from hub.billing.versions import Billed
from hub.corrections.estimating.formulas import formulas_used
from hub.corrections.faults import open_faults
from hub.metering.measurements import Measurements
from hub.model.bills import Allocation, Bill
from hub.model.errors import HubError, InputError, Problem
from hub.model.settings import MAX_BYTES, Document
from hub.model.site import Site
from hub.model.text import Finding, Text
from hub.runtime.billing.device_findings import device_findings
from hub.runtime.billing.export_worker import Answer, run_exporters
from hub.runtime.hub import Hub
from hub.store.read_ahead import ReadAhead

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
    saved = hub.store.price_lists.of(customers[own[0]]) if own else {}
    return replace(plan, shelves=(*own, *common), price_lists=saved)


def site_for(hub: Hub, plan: Plan) -> Site:
    building = plan.settings.building
    try:
        return hub.store.sites.load_around(hub.customer, "place", building, *plan.places)
    except HubError as error:
        raise InputError([plan.document.problem(("building",), str(error))]) from error


def measurements_for(hub: Hub, plan: Plan, site: Site | None = None) -> Measurements:
    """Use them within one snapshot of the store."""
    customer, site = hub.customer, site or site_for(hub, plan)
    readings = hub.store.readings
    if hub.is_shared:
        counters = [rows[0] for rows in site.meters.values() if rows[0].kind == "counter"]
        readings = ReadAhead(readings, [m.number for m in sorted(counters, key=lambda m: m.medium)])
    services = [service.id for service in plan.settings.services]
    handovers = issued_handovers(hub.store.runs, customer, site, services)
    return Measurements(site, readings, hub.config.settings.metering, handovers)


def bill_language(hub: Hub, plan: Plan, language: str | None) -> str:
    return language or plan.settings.language or hub.config.settings.language


def make_bill(
    hub: Hub,
    plan: Plan,
    language: str | None = None,
    others: OtherRuns | None = None,
    site: Site | None = None,
) -> Bill:
    language = bill_language(hub, plan, language)
    with hub.store.snapshot():
        source = measurements_for(hub, plan, site)
        costed = with_invoices(plan, source.site, hub.store.invoices.of(hub.customer))
        if costed.problems:
            raise InputError(costed.problems)
        bill = compute_bill(source, costed.plan, language, others or OtherRuns())
        bill = with_comparisons(_with_formulas(hub, source.site, bill))
        faults = faults_in(hub, plan, source.site)
        faults += device_findings(hub, source.site, bill)
    warnings = dict.fromkeys([*bill.warnings, *costed.findings, *faults, *due_findings(bill)])
    return replace(bill, invoices=tuple(costed.shares), warnings=tuple(warnings))


def faults_in(hub: Hub, plan: Plan, site: Site) -> list[Finding]:
    """Those in the billing unit, on the way up to its buildings, and of their outdoor sensors."""
    above = [place for place_id in plan.places for place in site.lineage(place_id)]
    places = {below for place_id in plan.places for below in site.ever_below(place_id)}
    places.update(place.id for place in above)
    meters = {meter.id for place in places for meter in site.meters_at(place)}
    lent = {
        m for place in above for m in (place.outdoor, place.outdoor_backup, place.heating_meter)
    }
    return [f for f in open_faults(hub.store, site, plan.period) if f.subject in meters | lent]


def _with_formulas(hub: Hub, site: Site, bill: Bill) -> Bill:
    """Tell those whose devices rest on an estimate how it was made."""
    devices = [("", device) for device in bill.main_meters]
    devices += [(payer.id, device) for payer in bill.payers for device in payer.devices]
    told = {service.id: [service.allocation] for service in bill.services}
    for payer, device in (pair for pair in devices if pair[1].estimated):
        meters = meters_behind(site, [device])
        used = tuple(f for meter in meters for f in formulas_used(hub.store, site, *meter))
        stage = Allocation((), payer_figures={payer: used}) if payer else Allocation((), used)
        for service_id in device.services if used else ():
            told[service_id].append(stage)
    services = (
        replace(service, allocation=Allocation.joined(stages)) if stages[1:] else service
        for service, stages in zip(bill.services, told.values(), strict=True)
    )
    return replace(bill, services=tuple(services))


def bill_files(hub: Hub, bill: Bill, *, final: bool = False) -> dict[str, bytes]:
    """All exporters' files, made in a child process. Raises ExportError if any of them fails.

    `final` files are kept for good, so they do not go without a plugin that failed to load either.
    """
    files: dict[str, bytes] = {}
    cause: Text | None = None
    for plugin, answer in export_bills(hub, [bill], final=final).items():
        try:
            if isinstance(answer, Text):
                raise HubError(answer)
            add_files(files, answer[0])
        except HubError as error:
            own = Text("The plugin {name} made no files: {cause}", name=plugin, cause=error.text)
            cause = Text("{one}\n{other}", one=cause, other=own) if cause else own
    if cause:
        raise ExportError(cause, files)
    return files


def export_bills(hub: Hub, bills: Sequence[Bill], *, final: bool = False) -> dict[str, Answer]:
    """By plugin, the files of each of some bills in one language, or why it made none."""
    plugins = [name for name, own in _exporters(hub, final=final).items() if own]
    return run_exporters(hub.config, plugins, bills, hub.language(bills[0].language))


def bill_files_in_process(hub: Hub, bill: Bill) -> dict[str, bytes]:
    """For a program that uses the hub as a library, and may watch or debug its exporters."""
    exporters = chain.from_iterable(_exporters(hub, final=False).values())
    return render(bill, exporters, hub.language(bill.language))


def _exporters(hub: Hub, *, final: bool) -> dict[str, list[Exporter]]:
    """It refuses to go without a failed plugin that is built in or has a table in hub.toml."""
    plugins = hub.plugins
    exporters = plugins.answers("register_exporters")
    for name, cause in _failed_exporters(hub).items():
        if final or name in plugins.installed.built_in or plugins.is_configured(name):
            table = f"[plugins.{name}]" if name.isidentifier() else f'[plugins."{name}"]'
            raise HubError(
                f"the bill may need files from the plugin '{name}', which failed to load: {cause}\n"
                f"Mend or uninstall it, or write `enabled = false` under {table} in hub.toml."
            )
    return exporters


def kept_as_draft(
    hub: Hub, error: ExportError, draft: Billed, out: Path | None, *, issuing: bool
) -> HubError:
    """Write what the working exporters make of a stored draft, and say what is left to do."""
    told = Text(
        "{cause}\nNothing is issued. The figures are kept as draft {run}: `cemhub runs show {run}`"
        " shows them, and `cemhub runs files {run} --out DIR` tries the files again.",
        cause=error.text,
        run=str(draft.run.number),
    )
    if out is None:
        return HubError(told)
    try:
        # The files at hand must not say that they are issued.
        files = bill_files(hub, draft.bill) if issuing else error.files
    except ExportError as again:
        files = again.files
    return HubError(write_partial(told, files, out, draft.run.number))


def lacking_files(hub: Hub) -> list[Finding]:
    """A warning for each plugin that `bill_files` went without."""
    return [
        Finding(
            "plugin-failed",
            name,
            Text("The plugin {name} failed to load, so any files of its are missing.", name=name),
        )
        for name in _failed_exporters(hub)
    ]


def _failed_exporters(hub: Hub) -> dict[str, str]:
    """One that could not even be imported may be an exporter too."""
    plugins = hub.plugins
    others = plugins.installed.versions.keys() - plugins.installed.hooks("register_exporters")
    harmless = others | plugins.disabled
    return {name: cause for name, cause in plugins.failures.items() if name not in harmless}
