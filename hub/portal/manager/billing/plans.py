"""The plan that is being worked on: starting it, its period and provider, its text, its check."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta

from hub.access.billing.plans import LONGEST_PLAN, WorkingPlan
from hub.access.building.sight import Sight
from hub.billing.plan import LONGEST_PERIOD_DAYS
from hub.billing.precheck import Check
from hub.billing.versions import newest_version
from hub.model.periods import ONE_DAY, Period
from hub.model.runs import Run, in_force
from hub.model.settings import Document
from hub.model.text import Fact, Finding, Text
from hub.portal import dated
from hub.portal.forms import Form
from hub.portal.links import url
from hub.portal.manager import frame
from hub.portal.manager.billing import documents
from hub.portal.manager.billing.documents import Settings, day_in, flattened, tables_in
from hub.portal.manager.billing.findings import shown_causes
from hub.portal.manager.billing.methods import method_name, needs_cost
from hub.portal.manager.editor import SAVED, Editor, ask_first
from hub.portal.manager.fields import CURRENCY, Field, Group, check_order, listed
from hub.portal.page import Page
from hub.portal.tables import Cell, Column, Row, Table
from hub.portal.theme import LANGUAGES
from hub.web.routes import Reply

# What was true of one period only. A penalty, above all, is never carried on unseen.
_OF_ONE_PERIOD = {
    *("cost", "quantity", "refused", "resumed", "common_rooms", "previous_units", "degree_days"),
    *("off_season", "supplier", "late", "delivered"),
}
_REFUNDS: dict[str, Fact] = {
    "transfer": Text("by bank transfer"),
    "offset": Text("off the next advances"),
    "cash": Text("in cash"),
}
_OF_ONE_VERSION = ("issued", "due", "corrects")
_DAYS = Group(
    None, [Field("from", Text("From"), "day", True), Field("to", Text("To"), "day", True)]
)


@dataclass(frozen=True, slots=True)
class Work:
    page: Page
    sight: Sight
    kept: WorkingPlan
    plan: Settings

    @property
    def services(self) -> list[Settings]:
        return tables_in(self.plan, "service")

    @property
    def trail(self) -> frame.Trail:
        return [(Text("Billing"), self.at("/manage/billing")), (Text("The plan"), self.at())]

    def at(self, path: str = "/manage/plan", **query: object) -> str:
        return url(path, building=self.sight.building, **query)

    def keep(self) -> Reply:
        self.kept.keep(documents.written(self.plan, "service"))
        return self.page.redirect(self.at(), SAVED)


def on_plan(show: Callable[[Work], Reply]) -> Callable[[Page], Reply]:
    def handle(page: Page) -> Reply:
        sight = page.access.building(page.query("building"))
        kept = WorkingPlan(page.access, sight.building)
        if (text := kept.text) is None:
            return page.redirect(url("/manage/plan/new", building=sight.building))
        return show(Work(page, sight, kept, parsed(text)))

    return handle


def parsed(text: str) -> Settings:
    return Document.parse("plan", text.removeprefix("\ufeff")).data


def new_plan(page: Page) -> Reply:
    sight = page.access.building(page.query("building"))
    kept, runs = WorkingPlan(page.access, sight.building), page.access.runs.all(sight.building)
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
    hint = Text("Its services and rules are taken over. Costs and penalties are not.")
    start = Field(
        "start", Text("Start from"), "select", True, hint if runs else None, options=starts
    )
    days = _following(runs[-1].scope.period) if runs else _last_year(dated.today(sight))
    initial = {"from": days.first, "to": days.last, "start": starts[0][0]}
    editor = Editor(page, [_DAYS, Group(None, [start])], initial)
    _check_period(editor)
    if editor.form.valid:
        chosen = editor.values.pop("start")
        plan = {} if chosen == "blank" else parsed(page.access.runs.plan(int(chosen)))
        plan = {"building": sight.building, **plan, **editor.values}
        plan["service"] = [_carried_on(service) for service in tables_in(plan, "service")]
        for name in _OF_ONE_VERSION:
            plan.pop(name, None)
        return Work(page, sight, kept, plan).keep()
    lead = Text("This replaces the plan that is being worked on.") if kept.text else None
    trail = [(Text("Billing"), url("/manage/billing", building=sight.building))]
    return editor.render(Text("Bill a new period"), trail, lead=lead, submit=Text("Continue"))


def reopen(page: Page) -> Reply:
    """A run's own plan becomes the one that is worked on, for a new draft or a correction."""
    run = page.access.runs.find(page.number("number"))
    runs = page.access.runs.all(run.scope.building)
    if run.superseded:
        note = Text("That version has been replaced. This is the one in force, to be corrected.")
        return page.redirect(url("/manage/run", number=newest_version(runs, run).number), note)
    kept, text = WorkingPlan(page.access, run.scope.building), page.access.runs.plan(run.number)
    if not run.is_draft:
        text = _correction_of(run, runs, text)
    there = url("/manage/plan", building=run.scope.building)
    if kept.text not in (None, text) and not page.call.form.get("confirm"):
        loss = Text("Another plan is being worked on. What was entered in it will be lost.")
        return ask_first(page, Text("Replace the plan"), loss, [(Text("The plan"), there)])
    kept.keep(text)
    return page.redirect(there)


def _correction_of(run: Run, runs: list[Run], text: str) -> str:
    """Without the earlier version's dates, and without services that a later run has replaced."""
    plan = {name: value for name, value in parsed(text).items() if name not in _OF_ONE_VERSION}
    standing = {item.service for item, last in in_force(runs).items() if last.number == run.number}
    plan["service"] = [one for one in tables_in(plan, "service") if one.get("id") in standing]
    return documents.written({"corrects": run.number, **plan}, "service")


def _last_year(today: date) -> Period:
    return Period(date(today.year - 1, 1, 1), date(today.year - 1, 12, 31))


def _following(period: Period) -> Period:
    """As many months, if it is of whole months, and else as many days."""
    first = period.last + ONE_DAY
    if period.first.day != 1 or first.day != 1:
        return Period(first, period.last + timedelta(len(period)))
    years, month = divmod(first.month - 1 + len(period.months()), 12)
    return Period(first, date(first.year + years, month + 1, 1) - ONE_DAY)


def _carried_on(settings: Settings) -> Settings:
    def inner(name: str, value: object) -> object:
        if name == "split":
            return [_carried_on(stage) for stage in tables_in(settings, name)]
        return _carried_on(value) if isinstance(value, dict) and name != "shares" else value

    return {
        name: inner(name, value) for name, value in settings.items() if name not in _OF_ONE_PERIOD
    }


def _check_period(editor: Editor) -> None:
    check_order(editor.form, editor.values, "from", "to")
    days = (editor.values["to"] - editor.values["from"]).days
    if editor.form.valid and days >= LONGEST_PERIOD_DAYS:
        editor.form.reject("to", Text("Enter at most ten years at once."))


@on_plan
def plan(work: Work) -> Reply:
    def row(service: Settings) -> Row:
        shown = flattened(service)
        cost = Cell(shown.get("cost"))
        if service.get("invoices"):
            cost = Cell(badge=Text("from invoices"))
        elif "rate" in shown:
            cost = Cell(Text("{price} a unit", price=shown["rate"]))
        elif _lacks_cost(service):
            cost = Cell(badge=Text("cost is missing"), tone="warning")
        link = work.at("/manage/plan/service", row=service.get("id", "?"))
        return [Cell(_name(service), link), shown.get("id"), method_name(service), cost]

    columns = [*map(Column, (Text("Service"), Text("Id"), Text("How it is split")))]
    rows = [row(service) for service in work.services]
    empty = Text("Add the first service, such as heating or water.")
    table = Table(
        "services", Text("Services"), [*columns, Column(Text("Cost"), True, 2)], rows, empty=empty
    )
    building = frame.name_of(work.sight, work.sight.building)
    return work.page.render(
        "manager/plan.html", work=work, shown=flattened(work.plan), building=building, table=table
    )


def _name(service: Settings) -> str:
    return str(service.get("name") or service.get("id") or "?")


def _lacks_cost(service: Settings) -> bool:
    return needs_cost(service) and "cost" not in service and not service.get("invoices")


@on_plan
def details(work: Work) -> Reply:
    provider = [
        Field("provider.name", Text("Title")),
        Field("provider.address", Text("Postal address")),
        Field("provider.contact", Text("How to reach them")),
        Field("provider.account", Text("Bank account"), hint=Text("For the payment code.")),
        Field(
            "provider.refund",
            Text("Refunds are paid"),
            "select",
            hint=Text("Empty is by bank transfer."),
            options=listed(_REFUNDS),
        ),
    ]
    statements = [
        Field("language", Text("Language"), "select", options=list(LANGUAGES.items())),
        Field(
            "issued",
            Text("Date on the statements"),
            "day",
            hint=Text("Empty is the day of issuing."),
        ),
        Field("due", Text("Due date"), "day", hint=Text("Empty is four months from delivery.")),
        CURRENCY,
    ]
    own = [one for s in work.page.access.sights() for one in frame.place_options(s, "building")]
    own += frame.place_options(work.sight, "section", "floor")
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
        Group(Text("Who issues the statements"), provider, style="across-2"),
        Group(Text("Statements"), statements, style="across-2"),
        Group(Text("A part of the building, or several buildings"), [unit], folded=True),
    ]
    editor = Editor(work.page, groups, flattened(work.plan))
    _check_period(editor)
    due, earliest = editor.values["due"], editor.values["issued"] or editor.values["to"]
    if due and editor.form.valid and due < earliest:
        editor.form.reject("due", Text("Write a day after {day}.", day=earliest - ONE_DAY))
    if editor.form.valid:
        documents.put(work.plan, editor.values)
        return work.keep()
    return editor.render(Text("Period and provider"), work.trail)


@on_plan
def text(work: Work) -> Reply:
    form = Form(work.page, {"text": work.kept.text})
    typed = form.text("text", LONGEST_PLAN).replace("\r\n", "\n") + "\n"
    if form.valid:
        with form.refusals(with_lines=True):
            given = parsed(typed)
            if given.get("building") != work.sight.building:
                form.reject(
                    "text", Text("The plan must name the building {id}.", id=work.sight.building)
                )
            elif not (day_in(given, "from") and day_in(given, "to")):
                form.reject("text", Text("The plan needs its days, in “from” and “to”."))
            else:
                work.kept.keep(typed)
                return work.page.redirect(work.at(), SAVED)
    return work.page.render("manager/plan_text.html", work=work, form=form)


@on_plan
def check(work: Work) -> Reply:
    """Its form makes the draft."""
    page, form = work.page, Form(work.page)
    if form.valid:
        with form.refusals():
            draft = page.access.runs.draft(work.kept.text or "")
            return page.redirect(url("/manage/run", number=draft.run.number))
    found = Check(_unfinished(work))
    if not found.refusals:
        found = page.access.runs.check(work.kept.text or "")
    return page.render(
        "manager/check.html",
        work=work,
        form=form,
        refused=frame.findings_table(
            "refusals", Text("What stops the billing"), found.refusals, work.sight
        ),
        causes=shown_causes(page, work.sight, found.warnings, found.bill),
        currency=found.bill and found.bill.currency,
    )


def _unfinished(work: Work) -> list[Finding]:
    if not work.services:
        return [Finding("no-service", "", Text("The plan has no service yet."))]
    return [
        Finding(
            "no-cost", str(s.get("id", "")), Text("{service} has no cost yet.", service=_name(s))
        )
        for s in work.services
        if _lacks_cost(s)
    ]
