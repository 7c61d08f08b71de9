"""The season on one page, and its steps for many buildings at once."""

from collections import Counter
from dataclasses import replace
from datetime import date
from zoneinfo import ZoneInfo

from hub.billing.next_plan import last_year
from hub.billing.objections.service import ObjectionService
from hub.billing.pages.mailing import PAPER_WAYS, PRINT_FILE
from hub.billing.season.overview import HouseSeason
from hub.billing.season.service import SeasonService
from hub.billing.season.steps import SeasonStep, StepOutcome
from hub.mail.service import MailService
from hub.model.messages import now
from hub.model.periods import Period, local
from hub.model.places import DEFAULT_TIMEZONE
from hub.model.sorting import by_name
from hub.model.text import Text
from hub.model.toml_tables import flattened
from hub.web.routes import Reply
from hub.web.ui.editor import require_editing
from hub.web.ui.forms import Form
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table, Tone
from hub.web.ui.urls import url

_STATES: dict[str, tuple[Text, Tone]] = {
    "readings": (Text("awaits readings"), "plain"),
    "invoices": (Text("awaits costs"), "plain"),
    "draft": (Text("draft"), "warning"),
    "issued": (Text("issued"), "warning"),
    "delivered": (Text("delivered"), "good"),
}
_DEADLINES = {
    "delivery": Text("to deliver"),
    "answer": Text("to answer"),
    "objections": Text("objections end"),
    "settlement": Text("balances are due"),
}
_NEXT = {
    "read": (Text("Enter the readings"), "/manage/round"),
    "plan": (Text("Start the plan"), "/manage/plan/new"),
    "costs": (Text("Enter the costs"), "/manage/plan"),
    "draft": (Text("Check and draft"), "/manage/plan/check"),
    "issue": (Text("Review and issue"), "/manage/run"),
    "correct": (Text("Issue the rest anew"), "/manage/run"),
    "deliver": (Text("Deliver"), "/manage/mail"),
    "answer": (Text("Answer"), "/manage/objections"),
}
_STEPS: dict[SeasonStep, Text] = {
    "start": Text("Start the plans"),
    "pay": Text("Record as paid"),
    "draft": Text("Make the drafts"),
    "issue": Text("Issue the drafts"),
    "mail": Text("Mail the statements"),
    "print": Text("Prepare the printing"),
    "record": Text("Record the delivery"),
    "adopt": Text("Prescribe the proposed advances"),
}
_RESULTS: dict[str, tuple[Text, Tone]] = {
    "done": (Text("done"), "good"),
    "skipped": (Text("no change"), "plain"),
    "refused": (Text("needs attention"), "bad"),
    "left": (Text("not begun yet"), "warning"),
}


def _today() -> date:
    return local(now(), ZoneInfo(DEFAULT_TIMEZONE)).date()


def asked_period(page: Page) -> tuple[Form, Period]:
    usual = last_year(_today())
    form = Form(page, {"from": usual.first, "to": usual.last}, query=True)
    first, last = form.day("from"), form.day("to")
    if form.valid:
        with form.refusals("to"):
            return form, Period(first, last)
    return form, usual


def season(page: Page) -> Reply:
    service, (filters, period) = SeasonService(page.access), asked_period(page)
    houses = sorted(service.houses(period), key=lambda house: by_name(house.name))
    if not houses:
        return page.render("welcome.html")
    state = page.query("state") if page.query("state") in _STATES else None
    shown = [house for house in houses if state in (None, house.state)]
    ticked = [] if page.query("ticked") == "none" else [house.building for house in shown]
    form = Form(page, defaults={"houses": ticked, "day": _today(), "way": "post", "duplex": True})
    if form.sent and filters.valid and (reply := _take_step(page, form, period)):
        return reply
    counts: Counter[str] = Counter(house.state for house in houses)
    labels = {None: Text("All buildings")} | {
        key: Text("{name} ({how})", name=label, how=counts[key])
        for key, (label, _) in _STATES.items()
        if counts[key] or key == state
    }
    return page.render(
        "billing/season.html",
        filters=filters,
        form=form,
        houses=shown,
        ticked=set(form.all("houses")),
        table=_table(page, shown),
        tabs=[(label, page.here(state=key, ticked=None)) for key, label in labels.items()],
        current=page.here(state=state, ticked=None),
        overdue=sum(house.overdue for house in houses),
        objections=sum(case.is_open for case in ObjectionService(page.access).all()),
        models=[(house.building, house.name) for house in houses],
        steps=_STEPS,
        ways=list(PAPER_WAYS.items()),
        mails=MailService(page.access).is_configured,
        days={"from": period.first, "to": period.last},
        months={"from": f"{period.first:%Y-%m}", "to": f"{period.last:%Y-%m}"},
        no_provider=sum(
            house.plan is not None and "provider.name" not in flattened(house.plan)
            for house in houses
        ),
    )


def print_all(page: Page) -> Reply:
    form, period = asked_period(page)
    if not form.valid:
        return page.redirect("/manage/season")
    return page.download(PRINT_FILE, SeasonService(page.access).print_file(period))


def _take_step(page: Page, form: Form, period: Period) -> Reply | None:
    require_editing(page)
    service, chosen = SeasonService(page.access), form.all("houses")
    step = form.choice("step", [*_STEPS, "download"])
    if not chosen:
        form.reject(None, Text("Tick at least one building."))
    way = form.choice("way", PAPER_WAYS) if step == "record" else "post"
    day = form.day("day") if step == "record" else None
    if not form.valid:
        return None
    with form.refusals():
        if (known := next((one for one in _STEPS if one == step), None)) is None:
            content = service.print_file(period, chosen, duplex=form.given("duplex"))
            page.changed_nothing()
            return page.download(PRINT_FILE, content)
        like = form.typed("like") or None
        outcomes = service.take(known, period, chosen, like=like, way=way, day=day)
        houses = {house.building: house for house in service.houses(period)}
        return page.render(
            "billing/season_outcome.html",
            title=_STEPS[known],
            trail=[(Text("Season"), page.here())],
            table=_outcomes(page, outcomes, houses),
            left=[one.building for one in outcomes if one.result == "left"],
            to_print=[one.building for one in outcomes if (known, one.result) == ("print", "done")],
            again={name: form.typed(name) for name in ("step", "like", "way", "day", "duplex")},
        )
    return None


def _outcomes(page: Page, outcomes: list[StepOutcome], houses: dict[str, HouseSeason]) -> Table:
    rows: list[Row] = [
        [
            _house_cell(houses[one.building]),
            Cell(None, None, *_RESULTS[one.result]),
            " ".join(map(page.explain, one.messages)) or None,
            _next_cell(page, houses[one.building]),
        ]
        for one in sorted(outcomes, key=lambda one: (one.result != "refused", one.result == "left"))
    ]
    titles = (Text("Building"), Text("Result"), Text("Details"), Text("Next step"))
    return Table("outcomes", Text("Result"), [*map(Column, titles)], rows, page_size=len(rows))


def _house_cell(house: HouseSeason) -> Cell:
    return Cell(house.name, url("/manage/billing", building=house.billed_with or house.building))


def _next_cell(page: Page, house: HouseSeason) -> Cell:
    if house.billed_with:
        return replace(_house_cell(house), value=Text("With {id}", id=house.billed_with))
    if (step := house.next_step) is None:
        return Cell()
    (label, path), run = _NEXT[step[0]], step[1]
    if run:
        return Cell(label, url(path, number=run.number))
    if step[0] != "answer" and not page.access.may_edit:
        return Cell(label)
    days = {
        "read": {"day": house.period.last},
        "plan": {"from": house.period.first, "to": house.period.last},
    }
    return Cell(label, url(path, building=house.building, **days.get(step[0], {})))


def _table(page: Page, houses: list[HouseSeason]) -> Table:
    def share(part: int, whole: int) -> Text | None:
        return Text("{part} of {whole}", part=part, whole=whole) if whole else None

    def deadline(house: HouseSeason) -> Cell:
        if house.deadline is None:
            return Cell()
        what = _DEADLINES[house.deadline.kind]
        if house.overdue:
            return Cell(house.deadline.day, None, Text("overdue: {what}", what=what), "bad")
        return Cell(house.deadline.day, None, what)

    rows: list[Row] = [
        [
            _house_cell(house),
            Cell(None, None, *_STATES[house.state]),
            share(*house.meters or (0, 0)),
            Cell(house.invoices, url("/manage/invoices", building=house.building)),
            share(sum(house.delivered.values()), house.payers),
            Cell(house.open_objections or None, url("/manage/objections", building=house.building)),
            deadline(house),
            _next_cell(page, house),
        ]
        for house in houses
    ]
    columns = [Column(Text("Building")), Column(Text("State")), Column(Text("Meters read"))]
    columns += map(Column, (Text("Invoices"), Text("Delivered"), Text("Open objections")))
    columns += [Column(Text("Next deadline")), Column(Text("Next step"))]
    return Table("season", Text("Season"), columns, rows)
