"""Drafts and issued runs: their figures, files and explanations, and issuing them."""

from decimal import Decimal

from hub.auth.building_view import BuildingView
from hub.auth.errors import HttpError
from hub.billing.checks.confirmation import MAX_REASON_LENGTH
from hub.billing.next_plan import plan_settings
from hub.billing.pages.findings import shown_causes
from hub.billing.rounding import money_sum
from hub.billing.runs.corrected import CorrectedPayer
from hub.billing.runs.stale_drafts import is_edit_of
from hub.billing.runs.versions import Billed, newest_version
from hub.billing.service import RunService, WorkingPlan, titled_files
from hub.model.bills import PayerBill
from hub.model.periods import local
from hub.model.runs import Run
from hub.model.text import Fact, Text
from hub.model.toml_tables import flattened
from hub.web.routes import Reply
from hub.web.ui import buildings
from hub.web.ui.editor import require_editing
from hub.web.ui.forms import Form
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table, Tone
from hub.web.ui.urls import url

STATES: dict[str, tuple[Text, Tone]] = {
    "draft": (Text("draft"), "warning"),
    "issued": (Text("issued"), "good"),
    "superseded": (Text("superseded"), "plain"),
}


@buildings.for_building
def billing(page: Page, view: BuildingView) -> Reply:
    def row(run: Run) -> Row:
        return [
            Cell(title_of(run), url("/manage/run", number=run.number), *STATES[run.state]),
            ", ".join(run.scope.services),
            run.version,
            run.total,
            local(run.issued_at or run.made_at, view.zone).date(),
            run.issued_by or run.made_by,
        ]

    columns = [Column(Text("Period")), Column(Text("Services")), Column(Text("Version"), True)]
    columns += [Column(Text("Cost"), True, 2), Column(Text("When")), Column(Text("Who"))]
    rows = [row(run) for run in reversed(RunService(page.access).all(view.building))]
    table = Table(
        "runs",
        Text("Drafts and issued runs"),
        columns,
        rows,
        empty=Text("Nothing has been billed yet."),
    )
    text = WorkingPlan(page.access, view.building).text if page.access.may_edit else None
    return buildings.render_building(
        page,
        view,
        "billing/billing.html",
        table=table,
        plan=text and flattened(plan_settings(text)),
    )


def title_of(run: Run) -> Text:
    return Text("{first} to {last}", first=run.scope.period.first, last=run.scope.period.last)


def trail_of(run: Run) -> buildings.Trail:
    return [
        (Text("Billing"), url("/manage/billing", building=run.scope.building)),
        (title_of(run), url("/manage/run", number=run.number)),
    ]


def payer_name(payer: PayerBill) -> Fact:
    return Text("Owner of the flat") if payer.name is None else payer.name


def flats_of(payer: PayerBill) -> str | None:
    return (
        ", ".join(dict.fromkeys(stay.unit_name for stay in payer.stays or payer.former_stays))
        or None
    )


def run(page: Page) -> Reply:
    billed = RunService(page.access).show(page.number("number"))
    view, payers = page.access.building(billed.bill.building), billed.bill.payers
    tables = [_payers(billed), _differences(billed), _services(billed)]
    due = [_due(payer) for payer in payers]
    return page.render(
        "billing/run.html",
        billed=billed,
        causes=shown_causes(page, view, billed.warnings, billed.bill),
        newest=newest_version(RunService(page.access).all(view.building), billed.run),
        title=title_of(billed.run),
        state=STATES[billed.run.state],
        trail=trail_of(billed.run)[:1],
        advanced=money_sum(payer.advanced for payer in payers),
        is_correction=_is_correction(billed),
        refunds=money_sum(amount for amount in due if amount > 0),
        arrears=money_sum(-amount for amount in due if amount < 0),
        files=titled_files(page.access, billed.files),
        tables=[table for table in tables if table.rows],
    )


def _is_correction(billed: Billed) -> bool:
    return any(isinstance(payer, CorrectedPayer) for payer in billed.bill.payers)


def _due(payer: PayerBill) -> Decimal:
    """What this run leaves to be settled. Above zero it is refunded."""
    return payer.difference if isinstance(payer, CorrectedPayer) else payer.balance


def _money(*titles: Text) -> list[Column]:
    return [Column(title, numeric=True, places=2) for title in titles]


def _services(billed: Billed) -> Table:
    payers = billed.bill.payers
    rows: list[Row] = [
        [one.name, one.total, money_sum(payer.advances[one.id] for payer in payers)]
        for one in billed.bill.services
    ]
    if lump_sums := money_sum(payer.lump_sum for payer in payers):
        rows.append([Text("Advances paid as one sum"), None, lump_sums])
    columns = [Column(Text("Service")), *_money(Text("Cost"), Text("Advances"))]
    total: Row = [Text("Total"), billed.run.total, money_sum(payer.advanced for payer in payers)]
    return Table("services", Text("Services"), columns, rows, total)


def _amounts(payer: PayerBill) -> list[Decimal]:
    amounts = [payer.cost, payer.advanced, payer.balance]
    if isinstance(payer, CorrectedPayer):
        amounts[-1] += payer.kept_balance
        amounts += [payer.earlier_balance, payer.difference]
    return amounts


def _payers(billed: Billed) -> Table:
    def row(payer: PayerBill) -> Row:
        named = {"run": billed.run.number, "payer": payer.id}
        return [
            Cell(payer_name(payer), url("/statement", **named)),
            flats_of(payer),
            *_amounts(payer),
            Cell(Text("Statement as PDF"), url("/statement/file", **named)),
        ]

    payers = billed.bill.payers
    columns = [Column(Text("Payer")), Column(Text("Unit"))]
    columns += _money(Text("Cost"), Text("Advances"))
    if _is_correction(billed):
        left = Text("Left to refund (+) or collect (−)")
        columns += _money(Text("New balance"), Text("Earlier balance"), left)
    else:
        columns += _money(Text("Refund (+) or arrears (−)"))
    columns.append(Column(Text("Download"), numeric=True, exported=False))
    sums = [money_sum(column) for column in zip(*map(_amounts, payers), strict=True)]
    total: Row = [Text("Total"), None, *sums, None]
    return Table("payers", Text("Payers"), columns, [row(payer) for payer in payers], total)


def _differences(billed: Billed) -> Table:
    payers = {payer.id: payer_name(payer) for payer in billed.bill.payers}
    services = {service.id: service.name for service in billed.bill.services}
    rows: list[Row] = [
        [
            payers.get(one.payer, one.payer),
            services.get(one.service, one.service) or Text("Advances paid as one sum"),
            one.cost_before,
            one.cost_after,
            one.advances_after - one.advances_before,
            one.balance_change,
        ]
        for one in billed.differences
    ]
    columns = [Column(Text("Payer")), Column(Text("Service"))]
    columns += _money(
        Text("Cost before"),
        Text("Cost now"),
        Text("Change of advances"),
        Text("Change of the balance"),
    )
    return Table(
        "differences", Text("Differences from the version before"), columns, rows, page_size=30
    )


def file(page: Page) -> Reply:
    name = page.query("name")
    return page.download(name, RunService(page.access).file(page.number("number"), name))


def issue(page: Page) -> Reply:
    found = RunService(page.access).find(page.number("number"))
    require_editing(page)
    here, stale = url("/manage/run", number=found.number), None
    if not found.is_draft:
        return page.redirect(here)
    bill, view = (
        RunService(page.access).show(found.number).bill,
        page.access.building(found.scope.building),
    )
    causes = [one for one in shown_causes(page, view, bill.warnings, bill) if one.cause.grave]
    form = Form(page, {one.field: one.cause.reason for one in causes})
    reasons = {one.cause.code: form.text(one.field, MAX_REASON_LENGTH) for one in causes}
    kept, text = (
        WorkingPlan(page.access, view.building),
        RunService(page.access).plan(found.number),
    )
    if form.valid:
        with form.refusals():
            try:
                as_drafted = form.given("as_drafted")
                RunService(page.access).issue(
                    found.number, as_drafted=as_drafted, strict=True, reasons=reasons
                )
            except HttpError as refusal:
                if refusal.status != 409:
                    raise
                # A second click finds it issued by the first.
                if not RunService(page.access).find(found.number).is_draft:
                    return page.redirect(here)
                stale = refusal.text
                page.changed_nothing()
            else:
                kept.drop_if_same(text)
                return page.redirect(here, Text("The statements are issued."))
    return page.render(
        "billing/issue.html",
        form=form,
        run=found,
        causes=causes,
        reasons={one.field: reasons[one.cause.code] for one in causes},
        stale=stale,
        is_worked_on=bool(kept.text) and is_edit_of(kept.text or "", text),
        trail=trail_of(found),
    )


def discard(page: Page) -> Reply:
    found = RunService(page.access).find(page.number("number"))
    RunService(page.access).discard(found.number)
    return page.redirect(trail_of(found)[0][1], Text("The draft is discarded."))
