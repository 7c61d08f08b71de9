"""The export of all houses' results, and the form that picks and saves its columns."""

from zoneinfo import ZoneInfo

from hub.billing.next_plan import last_year
from hub.billing.results_export import (
    DEFAULT_COLUMNS,
    MAX_COLUMNS,
    MAX_NAME_LENGTH,
    ResultsService,
    column_names,
    column_title,
)
from hub.billing.service import RunService
from hub.model.messages import now
from hub.model.periods import Period, local
from hub.model.places import DEFAULT_TIMEZONE
from hub.model.text import Text
from hub.web.routes import Reply
from hub.web.ui.editor import SAVED, Editor
from hub.web.ui.fields import Field, Group, check_order
from hub.web.ui.forms import Form
from hub.web.ui.labels import DELETED
from hub.web.ui.page import Page
from hub.web.ui.urls import url

TITLE = Text("Export of results")
SPARE_COLUMNS = 8


def export(page: Page) -> Reply:
    service = ResultsService(page.access)
    ends = [run.scope.period.last for run in RunService(page.access).all() if not run.is_draft]
    year = last_year(local(now(), ZoneInfo(DEFAULT_TIMEZONE)).date())
    if ends:
        year = Period(max(ends).replace(month=1, day=1), max(ends).replace(month=12, day=31))
    form, layouts = Form(page, {"from": year.first, "to": year.last}, query=True), service.layouts()
    days = {name: form.day(name) for name in ("from", "to")}
    check_order(form, days, "from", "to")
    layout = form.choice("layout", layouts) if form.given("layout") else None
    found = service.export(Period(*days.values()), layout=layout) if form.valid else None
    names = page.access._building_names()
    return page.render(
        "billing/export.html",
        form=form,
        layout=layout,
        layouts=[(name, name) for name in layouts],
        table=found and found.table,
        missing=", ".join(names.get(one, one) for one in found.missing) if found else "",
    )


def layout(page: Page) -> Reply:
    service, name = ResultsService(page.access), page.query("layout")
    stored = service.layout(name) if name else list(DEFAULT_COLUMNS)
    offered = dict.fromkeys([*column_names(service.services()), *stored])
    options = [(column, column_title(column)) for column in offered]
    slots = [
        Field(f"column{at}", Text("Column {number}", number=at), "select", options=options)
        for at in range(1, min(len(stored) + SPARE_COLUMNS, MAX_COLUMNS) + 1)
    ]
    hint = Text("Under a new name it is saved as a copy.") if name else None
    groups = [
        Group(
            None, [Field("name", Text("Name"), required=True, hint=hint, longest=MAX_NAME_LENGTH)]
        ),
        Group(Text("Columns"), slots, Text("In this order. Save it to get room for more.")),
    ]
    initial = {slot.name: column for slot, column in zip(slots, stored, strict=False)}
    editor = Editor(page, groups, initial | {"name": name})
    if name and editor.form.sent and editor.form.given("delete"):
        service.remove_layout(name)
        return page.redirect("/manage/export", DELETED)
    typed = editor.values.pop("name")
    if typed != name and typed in service.layouts():
        editor.form.reject("name", Text("Another layout has this name."))
    if editor.form.valid:
        with editor.form.refusals():
            service.save_layout(typed, list(filter(None, editor.values.values())))
            return page.redirect(url("/manage/export", layout=typed), SAVED)
    trail = [(TITLE, url("/manage/export", layout=name or None))]
    return editor.render(Text("Layout"), trail, removal=name and Text("Delete the layout"))
