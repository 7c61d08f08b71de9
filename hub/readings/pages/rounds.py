"""A building's reading round: its grid, its printed sheet and its file."""

from datetime import date
from functools import partial

from hub.auth.building_view import BuildingView
from hub.auth.errors import HttpError
from hub.model.text import Fact, Text
from hub.readings.pages.entry_grid import EntryGrid, answer_script, is_from_script, saved_text
from hub.readings.rounds.service import RoundService
from hub.readings.rounds.sheet_file import sheet_table
from hub.web.routes import Reply
from hub.web.ui import dates
from hub.web.ui.buildings import for_building, render_building
from hub.web.ui.editor import Editor
from hub.web.ui.fields import Field, Group
from hub.web.ui.forms import Form
from hub.web.ui.page import Page
from hub.web.ui.parsing import Mistake, parse_day
from hub.web.ui.urls import url

TITLE = Text("Reading rounds")


def tabs(building: str | None = None, day: date | None = None) -> list[tuple[Fact, str]]:
    return [
        (Text("Round"), url("/manage/round", building=building, day=day)),
        (Text("Occupants' readings"), "/manage/dial-readings"),
        (Text("Not answered"), url("/manage/dial-readings/missing", day=day)),
        (Text("Handovers"), url("/manage/handovers", building=building)),
    ]


def day_asked(page: Page, default: date | None = None) -> date:
    """The parameter `day`. A value is never stored under a day that was guessed."""
    if default and not page.query("day") and not page.posted:
        return default
    try:
        return parse_day(page.query("day"), page.language)
    except Mistake as mistake:
        raise HttpError(400, mistake.text) from None


def day_filter(page: Page, default: date) -> tuple[Form, date]:
    """The filter with the field `day`, which shows the day as its reader writes one."""
    try:
        day = day_asked(page, default)
    except HttpError as refusal:
        if page.posted:
            raise
        form = Form(page, query=True)
        form.reject("day", refusal.text)
        return form, default
    form = Form(page, query=True)
    form._typed["day"] = page.say(day)
    return form, day


@for_building
def reading_round(page: Page, view: BuildingView) -> Reply:
    filters, day = day_filter(page, dates.today(view))
    service, everything = RoundService(page.access), bool(page.query("all"))
    saver = partial(service.enter, view.building, day)
    if is_from_script(page):
        return answer_script(page, saver)
    sheet = service.sheet(view.building, day, every_meter=everything)
    own = {"building": view.building, "day": day, "all": "on" if everything else None}
    grid = EntryGrid(page, sheet, url("/manage/round", building=view.building, day=day))
    if page.posted and (saved := grid.save(saver, url("/manage/round", **own))):
        return saved
    buildings = list(page.access._building_names())
    later = buildings[buildings.index(view.building) + 1 :]
    return render_building(
        page,
        view,
        "readings/round.html",
        tabs=tabs(view.building, day),
        filters=filters,
        grid=None if filters.has_mistakes else grid,
        table=sheet_table(sheet),
        own=own,
        next_building=url("/manage/round", **own | {"building": later[0]}) if later else None,
    )


def print_sheets(page: Page) -> Reply:
    """Of one building, or without that parameter of all."""
    building, day = page.query("building"), day_asked(page)
    content = RoundService(page.access).sheet_pdf(
        [building] if building else list(page.access._building_names()),
        day,
        page.language.code,
        every_meter=bool(page.query("all")),
    )
    name = " ".join(filter(None, (page.say(Text("Reading sheet")), building, str(day))))
    return page.download(f"{name}.pdf", content)


@for_building
def upload_sheet(page: Page, view: BuildingView) -> Reply:
    day = day_asked(page, dates.today(view))
    confirm = Text("Take odd values too, and those that replace stored ones")
    fields = [
        Field("files", Text("The filled-in sheet, as CSV"), "file", True),
        Field("confirm", confirm, "flag"),
    ]
    editor = Editor(page, [Group(None, fields)])
    back = url("/manage/round", building=view.building, day=day)
    if editor.form.valid:
        file = editor.form.files("files")[0]
        with editor.form.refusals(with_lines=True):
            results = RoundService(page.access).enter_file(
                view.building, day, file.filename, file.content, confirmed=editor.values["confirm"]
            )
            return page.redirect(back, saved_text(results))
    lead = Text("Fill in the column “New value”. A row without one is passed over.")
    return editor.render(Text("Upload a reading sheet"), [(TITLE, back)], lead=lead)
