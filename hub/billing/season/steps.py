"""The steps that can be done for many buildings at once. Each does one, and is safe to repeat."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from hub.app.data_folder import DataFolder
from hub.auth.access import Access
from hub.billing.advances.service import AdvanceService
from hub.billing.checks.findings import causes_of
from hub.billing.delivery.mailing import current_run, issued_run, recipients
from hub.billing.delivery.records import deliveries, record_delivery
from hub.billing.next_plan import lacking_costs, lacks_cost, plan_settings, service_name
from hub.billing.plan_start import own_start
from hub.billing.runs.lifecycle import run_bill
from hub.billing.runs.stale_drafts import brought_up_to_date
from hub.billing.season.overview import HouseSeason, period_of
from hub.billing.service import InvoiceService, RunService, WorkingPlan
from hub.model import toml_tables
from hub.model.deliveries import DeliveryWay
from hub.model.errors import HubError
from hub.model.json import Json
from hub.model.messages import now
from hub.model.periods import local
from hub.model.runs import Run
from hub.model.text import Text
from hub.model.toml_tables import tables_in

SeasonStep = Literal["start", "pay", "draft", "issue", "mail", "print", "record", "adopt"]
# "left" is for those that a call had no time for.
Result = Literal["done", "skipped", "refused", "left"]
# Whether anything was done, and what to tell of it.
Report = tuple[bool, list[Text]]


@dataclass(frozen=True, slots=True)
class StepOutcome:
    """What a step did to one building."""

    building: str
    result: Result
    messages: tuple[Text, ...] = ()

    def as_json(self) -> Json:
        """As the commands of `cemhub season` print it."""
        told = " ".join(map(str, self.messages))
        return {"building": self.building, "result": self.result, "message": told}


def start(access: Access, house: HouseSeason, like: str | None) -> Report:
    """From the building's own latest plan, or else from that of the building `like`."""
    if house.runs or house.plan is not None:
        return False, [Text("It already has a plan for this period.")]
    kept, runs = WorkingPlan(access, house.building), RunService(access)
    source = own_start(access, house.building)
    if kept.text and not (source and source.run and _is_billed(runs, source.run, kept.text)):
        raise HubError(Text("A plan for another period is being worked on, and would be lost."))
    if not (source := source or (own_start(access, like) if like else None)):
        raise HubError(Text("It has no earlier plan. Choose a building to start from."))
    notes = source.apply(access, house.building, house.period)
    notes += _take_invoices(access, house.building)
    if (run := source.run) and any(
        other.scope.period == run.scope.period and other.state == "issued" and other != run
        for other in runs.all(source.building)
    ):
        note = Text(
            "That period had several runs, and only the plan of no. {run} is taken over.",
            run=str(run.number),
        )
        notes.append(note)
    return True, [Text("The plan is started."), *notes]


def _take_invoices(access: Access, building: str) -> list[Text]:
    """Let the plan's services that have no cost take it from their invoices of the period."""
    kept = WorkingPlan(access, building)
    with access._editing().transaction():
        plan = plan_settings(kept.text or "")
        if (period := period_of(plan)) is None:
            return []
        invoiced = {
            one.service
            for one in InvoiceService(access).all(building)
            if one.first_day <= period.last and period.first <= one.last_day
        }
        services = tables_in(plan, "service")
        taking = [s for s in services if str(s.get("id")) in invoiced and lacks_cost(s, kept.rules)]
        for service in taking:
            toml_tables.put(service, {"invoices": True, "quantity": None, "unit": None})
        if taking:
            kept.keep(toml_tables.written(plan | {"service": services}, "service"))
    told = []
    if taking:
        names = ", ".join(map(service_name, taking))
        told.append(Text("These take their cost from the invoices: {names}.", names=names))
    if unplanned := sorted(invoiced - {str(one.get("id")) for one in services}):
        names = ", ".join(unplanned)
        told.append(Text("These have invoices, but are not in the plan: {names}.", names=names))
    return told


def pay(access: Access, house: HouseSeason) -> Report:
    """Record the prescription as paid, in a building that has no payment in the period.

    Where there are some, a month without one may be a debt, which must not be filled unseen.
    """
    if house.issued:
        return False, [Text("It is already issued.")]
    today = local(now(), access.building(house.building).zone).date()
    if house.period.last.replace(day=1) > today:
        raise HubError(Text("Some months of this period are still to come."))
    service = AdvanceService(access)
    with access._editing().transaction():
        access._building_views.clear()
        payers = service.by_payer(house.building, house.period)
        if any(one.of("paid") for one in payers):
            short = sum(one.total("paid") < one.total("prescribed") for one in payers)
            told = Text(
                "It has payments on record, so none is added. Payers who paid less than"
                " prescribed: {count}.",
                count=short,
            )
            return False, [told]
        if not (due := [one.total("prescribed") for one in payers if one.due]):
            raise HubError(Text("No advances are prescribed for this period."))
        service.pay_as_prescribed(house.building, house.period)
    told = Text("Recorded as paid: {amount}. Payers: {count}.", amount=sum(due), count=len(due))
    return True, [told]


def _is_billed(runs: RunService, run: Run, text: str) -> bool:
    return plan_settings(runs.plan(run.number)) == plan_settings(text)


def draft(access: Access, house: HouseSeason) -> Report:
    runs, kept = RunService(access), WorkingPlan(access, house.building)
    texts = [runs.plan(run.number) for run in house.drafts]
    # A correction may be half edited, so it is first drafted from its own page.
    if house.issued and not house.drafts:
        return False, [Text("It is already issued.")]
    told = [] if house.plan is None else _take_invoices(access, house.building)
    if house.plan is not None and (text := kept.text):
        if lacking := lacking_costs(plan_settings(text), kept.rules):
            raise HubError(Text("These have no cost yet: {names}.", names=", ".join(lacking)))
        if not any(_is_billed(runs, run, text) for run in house.issued):
            texts = [text]
    if not texts:
        raise HubError(Text("It has no plan for this period."))
    done = False
    for text in texts:
        same = next((run for run in house.drafts if _is_billed(runs, run, text)), None)
        # A new draft would lose the reasons that were given for its findings.
        if same and not brought_up_to_date(runs._hub, same)[1]:
            told.append(Text("Its draft is up to date."))
            continue
        bill, done = runs.draft(text).bill, True
        told.append(Text("Drafted for {count} payers.", count=len(bill.payers)))
        if grave := [one for one in causes_of(bill.warnings, bill) if one.grave]:
            told.append(Text("Grave findings to look at: {count}.", count=len(grave)))
    return done, told


def issue(access: Access, house: HouseSeason) -> Report:
    runs = RunService(access)
    if not house.drafts:
        return False, [Text("It is already issued.") if house.issued else Text("It has no draft.")]
    for run in house.drafts:
        bill = run_bill(runs._hub, run.number)
        if left := [c for c in causes_of(bill.warnings, bill) if c.grave and not c.reason]:
            raise HubError(Text("Grave findings to look at: {count}.", count=len(left)))
    for run in house.drafts:
        runs.issue(run.number, strict=True)
        WorkingPlan(access, house.building).drop_if_same(runs.plan(run.number))
    return True, [Text("The statements are issued.")]


def mail(access: Access, house: HouseSeason) -> Report:
    if not house.issued:
        return False, [Text("Nothing is issued yet.")]
    mailed = [RunService(access).mail(run.number) for run in to_deliver(access, house)]
    if lacking := [payer for one in mailed for payer in one.no_statement]:
        raise HubError(Text("Not mailed, as their file is not known: {count}.", count=len(lacking)))
    told = Text(
        "Statements on their way: {queued}. Waiting or sent before: {already}. On paper: {paper}.",
        queued=(queued := sum(len(one.queued) for one in mailed)),
        already=sum(len(one.already) for one in mailed),
        paper=sum(len(one.no_address) + len(one.on_paper) for one in mailed),
    )
    return queued > 0, [told]


def count_paper(access: Access, house: HouseSeason) -> Report:
    """What the print file would have of a building. It changes nothing."""
    if not house.issued:
        return False, [Text("Nothing is issued yet.")]
    hub = RunService(access)._hub
    payers = [own for run in to_deliver(access, house) for own in recipients(hub, run).values()]
    told = [Text("On paper: {count}.", count=(count := sum(own.needs_paper for own in payers)))]
    if waiting := sum(bool(own.hub_mails and own.latest("waiting")) for own in payers):
        told.append(Text("Mail that is still being sent, and may fail: {count}.", count=waiting))
    return count > 0, told


def record(access: Access, house: HouseSeason, way: DeliveryWay, day: date) -> Report:
    """For those who wait for paper."""
    if not house.issued:
        return False, [Text("Nothing is issued yet.")]
    hub, author = access._editing(), access.user.name
    with hub.transaction():
        runs = to_deliver(access, house)
        count = sum(len(record_delivery(hub, r.number, None, way, day, author)) for r in runs)
    if not count:
        return False, [Text("Nobody was waiting for paper on that day.")]
    return True, [Text("Payers recorded: {count}.", count=count)]


def adopt(access: Access, house: HouseSeason) -> Report:
    """Prescribe the advances that the issued statements propose, for twelve months."""
    if not house.issued:
        return False, [Text("Nothing is issued yet.")]
    service, hub = AdvanceService(access), access._editing()
    starts = {run.number: run_bill(hub, run.number).new_advances_from for run in house.issued}
    proposing = {number: first for number, first in starts.items() if first}
    if not proposing:
        return False, [Text("Its statements propose no advances.")]
    told = []
    with hub.transaction():
        for number, first in proposing.items():
            access._building_views.clear()
            if service.adoption(number, None):
                service.adopt(number)
                told.append(Text("The new advances are prescribed from {day}.", day=first))
                told += _too_early_for(hub, number, first)
    return bool(told), told or [Text("The proposed advances are prescribed already.")]


def _too_early_for(hub: DataFolder, run: int, first: date) -> list[Text]:
    """New advances hold only from the month after the statement is delivered."""
    days = [one.delivered for one in deliveries(hub, issued_run(hub, run)).values()]
    if not (count := sum(day is None or day >= first for day in days)):
        return []
    return [
        Text(
            "They hold only for those who have their statement before that day. Payers who do not"
            " yet: {count}.",
            count=count,
        )
    ]


def to_deliver(access: Access, house: HouseSeason) -> list[Run]:
    """The issued runs that hold. An outdated one is refused only if somebody still lacks it."""
    hub = RunService(access)._hub

    def is_delivered(run: Run) -> bool:
        records = hub.store.deliveries.of(run.number).values()
        return sum(one.way != "returned" for one in records) >= len(run.scope.payers)

    waiting = (run for run in house.issued if not (run.outdated and is_delivered(run)))
    return [current_run(hub, run.number) for run in waiting]
