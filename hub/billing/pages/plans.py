"""The plan that is being worked on: starting it, its period and provider, its text, its check."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, cached_property

from hub.auth.building_view import BuildingView
from hub.billing.checks.refusals import Check
from hub.billing.next_plan import (
    correction_of,
    following_period,
    lacks_cost,
    last_year,
    plan_settings,
    service_name,
)
from hub.billing.pages.findings import shown_causes
from hub.billing.pages.methods import Method, method_name, method_of, offered_methods
from hub.billing.pages.sale_fields import sale_group, sale_values, with_sales
from hub.billing.pages.service_form import ServiceForm
from hub.billing.plan import MAX_PERIOD_DAYS
from hub.billing.plan_start import PlanStart, latest_runs, own_start
from hub.billing.runs.versions import newest_version
from hub.billing.service import MAX_PLAN_LENGTH, RunService, WorkingPlan
from hub.model import toml_tables
from hub.model.field_names import with_labels, without_subject
from hub.model.periods import ONE_DAY, Period
from hub.model.text import Fact, Finding, Text
from hub.model.toml_tables import Settings, day_in, flattened, tables_in
from hub.web.routes import Reply
from hub.web.ui import buildings, dates
from hub.web.ui.editor import SAVED, Editor, ask_first
from hub.web.ui.fields import CURRENCY, Field, Group, check_order, listed
from hub.web.ui.forms import Form
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table
from hub.web.ui.urls import url

_REFUNDS: dict[str, Fact] = {
    "transfer": Text("by bank transfer"),
    "offset": Text("off the next advances"),
    "cash": Text("in cash"),
}
_DAYS = Group(
    None, [Field("from", Text("From"), "day", True), Field("to", Text("To"), "day", True)]
)


@dataclass(frozen=True)
class PlanEditor:
    """The plan that is being worked on, in one request."""

    page: Page
    view: BuildingView
    kept: WorkingPlan
    plan: Settings

    @property
    def services(self) -> list[Settings]:
        return tables_in(self.plan, "service")

    @cached_property
    def methods(self) -> dict[str, Method]:
        return offered_methods(self.kept.rules)

    @property
    def trail(self) -> buildings.Trail:
        return [(Text("Billing"), self.at("/manage/billing")), (Text("The plan"), self.at())]

    def at(self, path: str = "/manage/plan", **query: object) -> str:
        return url(path, building=self.view.building, **query)

    def keep(self) -> Reply:
        self.kept.keep(toml_tables.written(self.plan, "service"))
        return self.page.redirect(self.at(), SAVED)


def on_plan(show: Callable[[PlanEditor], Reply]) -> Callable[[Page], Reply]:
    def handle(page: Page) -> Reply:
        view = page.access.building(page.query("building"))
        kept = WorkingPlan(page.access, view.building)
        if (text := kept.text) is None:
            return page.redirect(url("/manage/plan/new", building=view.building))
        return show(PlanEditor(page, view, kept, plan_settings(text)))

    return handle


def new_plan(page: Page) -> Reply:
    view = page.access.building(page.query("building"))
    kept, runs = (
        WorkingPlan(page.access, view.building),
        RunService(page.access).all(view.building),
    )
    runs = sorted((r for r in runs if not r.superseded), key=lambda r: (r.scope.period, r.number))
    starts: list[tuple[str, Fact]] = [
        (
            str(r.number),
            Text(
                "The plan of {first} to {last} (no. {run})",
                first=r.scope.period.first,
                last=r.scope.period.last,
                run=str(r.number),
            ),
        )
        for r in reversed(runs)
    ]
    starts.append(("blank", Text("An empty plan")))
    starts += _other_buildings(page, view.building)
    hint = Text("Its services and rules are taken over. Costs and penalties are not.")
    start = Field(
        "start", Text("Start from"), "select", True, hint if starts[1:] else None, options=starts
    )
    days = following_period(runs[-1].scope.period) if runs else last_year(dates.today(view))
    initial = {"from": days.first, "to": days.last, "start": starts[0][0]}
    with suppress(ValueError):
        initial |= {name: date.fromisoformat(page.query(name)) for name in ("from", "to")}
    editor = Editor(page, [_DAYS, Group(None, [start])], defaults=initial)
    editor.form.watch(Text("Plan in progress"), kept.text)
    _check_period(editor)
    if editor.form.valid:
        period = Period(editor.values["from"], editor.values["to"])
        source = _start(page, view.building, editor.values["start"])
        there = url("/manage/plan", building=view.building)
        if notes := source.apply(page.access, view.building, period):
            return page.redirect(there, " ".join(map(page.say, notes)), tone="warning")
        return page.redirect(there, SAVED)
    lead = Text("This replaces the plan that is being worked on.") if kept.text else None
    trail = [(Text("Billing"), url("/manage/billing", building=view.building))]
    return editor.render(Text("Bill a new period"), trail, lead=lead, submit=Text("Continue"))


def _other_buildings(page: Page, own: str) -> list[tuple[str, Fact]]:
    """Those that have a plan to start from."""
    runs = RunService(page.access)
    planned = {*latest_runs(runs.all()), *runs._hub.store.runs.working_plans(runs._hub.customer)}
    return [
        (f"building:{key}", Text("The latest plan of {building}", building=name))
        for key, name in page.access._building_names().items()
        if key in planned and key != own
    ]


def _start(page: Page, building: str, chosen: str) -> PlanStart:
    if chosen.isdigit():
        return PlanStart(building, RunService(page.access).plan(int(chosen)))
    other = chosen.partition(":")[2]
    return (own_start(page.access, other) if other else None) or PlanStart(building, "")


def reopen(page: Page) -> Reply:
    """A run's own plan becomes the one that is worked on, for a new draft or a correction."""
    run = RunService(page.access).find(page.number("number"))
    runs = RunService(page.access).all(run.scope.building)
    if run.superseded:
        note = Text("That version has been replaced. This is the one in force, to be corrected.")
        return page.redirect(url("/manage/run", number=newest_version(runs, run).number), note)
    kept, text = (
        WorkingPlan(page.access, run.scope.building),
        RunService(page.access).plan(run.number),
    )
    if not run.is_draft:
        text = correction_of(run, runs, text)
    there = url("/manage/plan", building=run.scope.building)
    if kept.text not in (None, text) and not page.call.form.get("confirm"):
        loss = Text("Another plan is being worked on. What was entered in it will be lost.")
        return ask_first(page, Text("Replace the plan"), loss, [(Text("The plan"), there)])
    kept.keep(text)
    return page.redirect(there)


def _check_period(editor: Editor) -> None:
    check_order(editor.form, editor.values, "from", "to")
    days = (editor.values["to"] - editor.values["from"]).days
    if editor.form.valid and days >= MAX_PERIOD_DAYS:
        editor.form.reject("to", Text("Enter at most ten years at once."))


@on_plan
def plan(work: PlanEditor) -> Reply:
    def row(service: Settings) -> Row:
        shown = flattened(service)
        cost = Cell(shown.get("cost"))
        if service.get("invoices"):
            cost = Cell(badge=Text("from invoices"))
        elif "rate" in shown:
            cost = Cell(Text("{price} a unit", price=shown["rate"]))
        elif lacks_cost(service, work.kept.rules):
            cost = Cell(badge=Text("cost is missing"), tone="warning")
        link = work.at("/manage/plan/service", row=service.get("id", "?"))
        method = method_name(service, method_of(service, work.methods))
        return [Cell(service_name(service), link), shown.get("id"), method, cost]

    columns = [*map(Column, (Text("Service"), Text("Id"), Text("Allocation method")))]
    rows = [row(service) for service in work.services]
    empty = Text("Add the first service, such as heating or water.")
    table = Table(
        "services", Text("Services"), [*columns, Column(Text("Cost"), True, 2)], rows, empty=empty
    )
    building = buildings.name_of(work.view, work.view.building)
    return work.page.render(
        "billing/plan.html", work=work, shown=flattened(work.plan), building=building, table=table
    )


@on_plan
def details(work: PlanEditor) -> Reply:
    provider = [
        Field("provider.name", Text("Name")),
        Field("provider.address", Text("Postal address")),
        Field("provider.contact", Text("Contact details")),
        Field("provider.account", Text("Bank account"), hint=Text("For the payment code.")),
        Field(
            "provider.refund",
            Text("Refunds are paid"),
            "select",
            hint=Text("Empty is by bank transfer."),
            options=listed(_REFUNDS),
        ),
    ]
    languages = list(work.page.theme.language_names.items())
    statements = [
        Field("language", Text("Language"), "select", options=languages),
        Field(
            "issued",
            Text("Date of issue"),
            "day",
            hint=Text("Empty is the day of issuing."),
        ),
        Field("due", Text("Due date"), "day", hint=Text("Empty is four months from delivery.")),
        CURRENCY,
    ]
    own = list(work.page.access._building_names().items())
    own += buildings.place_options(work.view, "section", "floor")
    named = flattened(work.plan).get("places")
    own += [
        (one, one) for one in (named if isinstance(named, list) else []) if one not in dict(own)
    ]
    unit = Field(
        "places",
        Text("Bill together"),
        "several",
        hint=Text("With none ticked, the whole building."),
        options=own,
    )
    groups = [
        _DAYS,
        Group(Text("Service provider"), provider, style="across-2"),
        Group(Text("Statements"), statements, style="across-2"),
        sale_group(work.view, work.plan),
        Group(Text("A part of the building, or several buildings"), [unit], folded=True),
    ]
    editor = Editor(work.page, groups, flattened(work.plan) | sale_values(work.plan))
    _check_period(editor)
    due, earliest = editor.values["due"], editor.values["issued"] or editor.values["to"]
    if due and editor.form.valid and due < earliest:
        editor.form.reject("due", Text("Write a day after {day}.", day=earliest - ONE_DAY))
    if editor.form.valid:
        toml_tables.put(work.plan, with_sales(editor.values))
        return work.keep()
    return editor.render(Text("Period and provider"), work.trail)


@on_plan
def text(work: PlanEditor) -> Reply:
    form = Form(work.page, {"text": work.kept.text})
    typed = form.text("text", MAX_PLAN_LENGTH).replace("\r\n", "\n") + "\n"
    if form.valid:
        with form.refusals(with_lines=True):
            given = plan_settings(typed)
            if given.get("building") != work.view.building:
                form.reject(
                    "text", Text("The plan must name the building {id}.", id=work.view.building)
                )
            elif not (day_in(given, "from") and day_in(given, "to")):
                form.reject("text", Text("The plan needs its days, in “from” and “to”."))
            else:
                work.kept.keep(typed)
                return work.page.redirect(work.at(), SAVED)
    return work.page.render("billing/plan_text.html", work=work, form=form)


@on_plan
def check(work: PlanEditor) -> Reply:
    """The page of the check before billing.

    Its form makes the draft.
    """
    page, form = work.page, Form(work.page)
    if form.valid:
        with form.refusals():
            draft = RunService(page.access).draft(work.kept.text or "")
            return page.redirect(url("/manage/run", number=draft.run.number))
    found = Check(_unfinished(work))
    if not found.refusals:
        found = RunService(page.access).check(work.kept.text or "")
    refusals = _with_form_labels(work, found)
    return page.render(
        "billing/check.html",
        work=work,
        form=form,
        refused=buildings.findings_table(
            "refusals", Text("Errors that block billing"), refusals, work.view
        ),
        causes=shown_causes(page, work.view, found.warnings, found.bill),
        currency=found.bill and found.bill.currency,
    )


def _with_form_labels(work: PlanEditor, found: Check) -> list[Finding]:
    """A refusal names a service's setting as its form does, and is about that service."""
    services = work.services
    ids = [str(service.get("id")) for service in services]

    @cache
    def labels(index: int) -> dict[str, Fact]:
        method = method_of(services[index], work.methods)
        return ServiceForm(work.page, work.view, work.plan, services[index], method).labels

    def labelled(refusal: Finding) -> Finding:
        index = ids.index(refusal.subject) if refusal.subject in ids else None

        def label_of(name: str) -> "Fact | None":
            nonlocal index
            if (path := re.fullmatch(r"service\.([0-9]+)\.(.+)", name)) and int(path[1]) < len(ids):
                index, name = int(path[1]), path[2]
            known = {} if index is None else labels(index)
            inner = (label for path, label in known.items() if path.endswith(f".{name}"))
            return known.get(name) or next(inner, None)

        label = label_of(found._settings.get(refusal, ""))
        text = with_labels(refusal.text, label_of)
        cause = dict(text.facts).get("cause")
        if label and text == refusal.text and isinstance(cause, Text):
            named = Text("{field}: {cause}", field=label, cause=without_subject(cause))
            text = Text("{cause}", cause=named)
        return replace(refusal, text=text, subject=refusal.subject if index is None else ids[index])

    return list(map(labelled, found.refusals))


def _unfinished(work: PlanEditor) -> list[Finding]:
    if not work.services:
        return [Finding("no-service", "", Text("The plan has no service yet."))]
    return [
        Finding(
            "no-cost",
            str(s.get("id", "")),
            Text("{service} has no cost yet.", service=service_name(s)),
        )
        for s in work.services
        if lacks_cost(s, work.kept.rules)
    ]
