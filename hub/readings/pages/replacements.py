"""Replacing meters: what is due in each building, its work list, and its protocols."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import date

from hub.auth.building_view import BuildingView
from hub.auth.errors import not_found
from hub.model.errors import in_field
from hub.model.periods import Period, local
from hub.model.text import Fact, Text, joined
from hub.readings.pages.upload import MAX_UPLOAD_BYTES, keep_upload
from hub.readings.replacements.due import BuildingDue, DueMeter, due_day, lacks_verification
from hub.readings.replacements.protocols import Done
from hub.readings.replacements.service import ReplacementService
from hub.sites.pages.meter_forms import CONSTRUCTION, VERIFIED, row_key
from hub.sites.pages.row_editor import RowEditor
from hub.web.routes import Reply
from hub.web.ui import buildings, dates
from hub.web.ui.fields import Field, Group
from hub.web.ui.forms import Form
from hub.web.ui.labels import medium_name
from hub.web.ui.page import Menu, Page, staff_page
from hub.web.ui.tables import Cell, Column, Row, Table
from hub.web.ui.urls import url

HOME = "/manage/replacements"
TITLE = Text("Replacing meters")


def replacements(page: Page) -> Reply:
    """All buildings, or the one that the address names."""
    service, form = ReplacementService(page.access), Form(page)
    if page.posted:
        files = [(sent.filename, sent.content) for sent in form.files("files")]
        if form.valid:
            with form.refusals():
                return keep_upload(page, files, {})
    own = page.access.buildings()
    if not own:
        return page.render("welcome.html")
    if not (building := page.query("building", own[0] if len(own) == 1 else "")):
        table = _buildings(service.buildings())
        return page.render("readings/replacements.html", table=table, form=form)
    view = page.access.building(building)
    everything, today = service.due(building), dates.today(view)
    years = sorted({day.year for one in everything if (day := due_day(one.meter))})
    until = _until(page, max(years[0], today.year) if years else None)
    media = dict.fromkeys(one.meter.medium for one in everything)
    chosen = [medium for medium in media if medium in page.query("medium").split(",")]
    due = service.due(building, until, chosen)
    asked = {"building": building, "until": until or "all", "medium": ",".join(chosen) or None}
    by_year: list[tuple[Fact, str]] = [
        (Text("Due by the end of {year}", year=str(year)), url(HOME, **asked | {"until": year}))
        for year in sorted({max(y, today.year) for y in years[:4]} | ({until} if until else set()))
    ]
    by_medium = [(medium_name(one), url(HOME, **asked | {"medium": one})) for one in media]
    if {"cold_water", "hot_water"} < media.keys():
        water = ",".join(one for one in media if one.endswith("_water"))
        by_medium.insert(0, (Text("Cold and hot water"), url(HOME, **asked | {"medium": water})))
    return buildings.render_building(
        page,
        view,
        "readings/replacements_building.html",
        form=form,
        asked=asked,
        by_year=[*by_year, (Text("All meters"), url(HOME, **asked | {"until": "all"}))],
        by_medium=[(Text("All media"), url(HOME, **asked | {"medium": None})), *by_medium],
        unknown=sum(lacks_verification(one.meter) for one in everything),
        doubts=list(dict.fromkeys(e.doubt for one in due if (e := one.meter.expiry) and e.doubt)),
        due=_meters(due, today),
        done=_done(view, service._swaps(building)),
    )


def _until(page: Page, usual: int | None = None) -> int | None:
    asked = page.query("until")
    return int(asked) if re.fullmatch("2[0-9]{3}", asked) else None if asked == "all" else usual


def _buildings(found: Sequence[BuildingDue]) -> Table:
    def row(one: BuildingDue) -> Row:
        years = [joined([str(year), count], ":\u00a0") for year, count in one.by_year.items()]
        return [
            Cell(one.name, url(HOME, building=one.building)),
            one.earliest,
            joined(years, " · ") if years else None,
            one.unknown or None,
            one.meters,
        ]

    columns = [
        Column(Text("Building")),
        Column(Text("First due")),
        Column(Text("Meters due by year")),
        Column(Text("Verification not known"), numeric=True),
        Column(Text("Meters"), numeric=True),
    ]
    return Table("buildings", Text("What expires when"), columns, [*map(row, found)])


def _meters(found: Sequence[DueMeter], today: date) -> Table:
    def day(last: date | None, remark: Text | None = None) -> Cell:
        if last and last < today:
            return Cell(last, badge=Text("expired"), tone="bad")
        return Cell(last, badge=remark)

    def row(one: DueMeter) -> Row:
        meter, expiry = one.meter, one.meter.expiry
        return [
            Cell(one.location, url("/manage/place", id=meter.place)),
            buildings.meter_cell(meter.id),
            medium_name(meter.medium),
            meter.serial,
            day(expiry.day, expiry.doubt and Text("at the earliest")) if expiry else None,
            *([day(meter.battery_until)] if battery else []),
            *([meter.warranty_until] if warranty else []),
        ]

    battery = any(one.meter.battery_until for one in found)
    warranty = any(one.meter.warranty_until for one in found)
    titles = [Text("Unit and room"), Text("Meter"), Text("Medium"), Text("Serial number")]
    titles += [Text("Verified until"), *[Text("Battery until")] * battery]
    titles += [Text("Warranty until")] * warranty
    title, empty = Text("Meters to replace: {count}", count=len(found)), Text("No meter is due.")
    return Table("due", title, [*map(Column, titles)], [*map(row, found)], None, empty, 25)


def _done(view: BuildingView, swaps: Sequence[Done]) -> Table:
    """A row for each year's swaps, and for the last day's, which are often a few stragglers."""
    days = Counter(local(pair.new.start, view.zone).date() for _, pair in swaps)
    spans = []
    for year in sorted({day.year for day in days}, reverse=True):
        own = [day for day in days if day.year == year]
        spans.append(Period(min(own), max(own)))
    if spans and len(spans[0]) > 1:
        spans.insert(1, Period(spans[0].last, spans[0].last))

    def row(span: Period) -> Row:
        link = url(f"{HOME}/protocols", building=view.building, first=span.first, last=span.last)
        count = sum(number for day, number in days.items() if day in span)
        return [span.first, span.last, count, Cell(Text("Protocols (PDF)"), link)]

    columns = [
        Column(Text("From")),
        Column(Text("To")),
        Column(Text("Meters"), numeric=True),
        Column(Text("Actions"), numeric=True, exported=False),
    ]
    empty = Text("No meter has been replaced yet.")
    return Table("replaced", Text("Replaced meters"), columns, [*map(row, spans)], empty=empty)


def work_list(page: Page) -> Reply:
    media = list(filter(None, page.query("medium").split(",")))
    name, content = ReplacementService(page.access).work_list(
        page.query("building"),
        _until(page),
        media,
        "pdf" if page.query("kind") == "pdf" else "xlsx",
        page.language.code,
    )
    return page.download(name, content)


def protocols(page: Page) -> Reply:
    try:
        first, last = (date.fromisoformat(page.query(name)) for name in ("first", "last"))
    except ValueError:
        raise not_found("page") from None
    with in_field("last"):
        days = Period(first, last)
    service = ReplacementService(page.access)
    return page.download(*service.protocols(page.query("building"), days, page.language.code))


def set_verification(page: Page) -> Reply:
    """One year of verification for all of a building's meters that have none."""
    view = page.access.building(page.query("building"))
    found = ReplacementService(page.access).due(view.building)
    meters = [one.meter for one in found if lacks_verification(one.meter)]
    back = url(HOME, building=view.building)
    if not meters:
        return page.redirect(back)

    def sort(medium: str, role: str) -> str:
        return f"{medium}-{role}"

    counts = Counter((meter.medium, meter.role) for meter in meters)
    options = [
        (sort(medium, role), _sort_name(medium, role, count))
        for (medium, role), count in counts.items()
    ]
    fields = [
        Field("sorts", Text("Meters"), "several", True, options=options),
        Field(VERIFIED.name, VERIFIED.label, required=True, hint=VERIFIED.hint),
        CONSTRUCTION,
    ]
    editor = RowEditor(page, [Group(None, fields)])
    cells = dict(editor.values)
    if not (sorts := cells.pop("sorts")) and editor.form.sent:
        editor.form.reject("sorts", Text("Choose one of the options."))
    cells = {name: value for name, value in cells.items() if value}
    rows = [row_key(view, m) | cells for m in meters if sort(m.medium, m.role) in sorts]
    if editor.form.valid and editor.save(meters=rows):
        return page.redirect(back, Text("Meters that got the year: {count}.", count=len(rows)))
    lead = Text("It is for the meters that have none. The others stay as they are.")
    return editor.render(Text("Enter the year of verification"), [(TITLE, back)], lead=lead)


def _sort_name(medium: str, role: str, count: int) -> Text:
    if role == "main":
        return Text("{medium}, main meters: {count}", medium=medium_name(medium), count=count)
    return Text("{medium}, sub-meters: {count}", medium=medium_name(medium), count=count)


PAGES = [
    staff_page(
        HOME,
        replacements,
        menu=Menu(TITLE, 22),
        form=True,
        heavy=True,
        repeatable=True,
        largest_body=MAX_UPLOAD_BYTES,
    ),
    staff_page(f"{HOME}/work-list", work_list, under=HOME, heavy=True),
    staff_page(f"{HOME}/protocols", protocols, under=HOME, heavy=True),
    staff_page(f"{HOME}/verification", set_verification, under=HOME, form=True, heavy=True),
]
