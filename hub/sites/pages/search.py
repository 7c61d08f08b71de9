"""The search for a flat, a person or a meter in all of a manager's buildings."""

from hub.model.text import Text
from hub.sites.search import MAX_RESULTS, Kind, Match
from hub.sites.service import SiteService
from hub.web.routes import Reply
from hub.web.ui.forms import Form
from hub.web.ui.labels import medium_name
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table
from hub.web.ui.urls import url


def search(page: Page) -> Reply:
    form, found = Form(page, query=True), None
    if form.given("q"):
        with form.refusals("q"):
            found = SiteService(page.access).search(form.typed("q"))
    tables = [table for table in _tables(found.results) if table.rows] if found else []
    return page.render("sites/search.html", form=form, found=found, tables=tables, most=MAX_RESULTS)


def _tables(matches: list[Match]) -> list[Table]:
    def table(kind: Kind, title: Text, *titles: Text) -> Table:
        rows = [_row(match) for match in matches if match.kind == kind]
        return Table(f"{kind}s", title, [Column(one) for one in titles], rows)

    building, details = Text("Building"), Text("Details")
    return [
        table("place", Text("Buildings and units"), Text("Place"), building, Text("Id"), details),
        table("occupant", Text("Occupants"), Text("Occupant"), building, Text("Unit"), details),
        table("meter", Text("Meters"), Text("Meter"), building, Text("Place"), details),
    ]


def _row(match: Match) -> Row:
    link, details = url(f"/manage/{match.kind}", id=match.id), ", ".join(match.details) or None
    if match.place is None:
        return [Cell(match.name, link), match.building_name, match.id, details]
    until = Text("until {day}", day=match.until) if match.until else None
    place = Cell(match.place_name, url("/manage/place", id=match.place))
    if match.kind == "occupant":
        return [Cell(match.name, link, until), match.building_name, place, details]
    about = Cell(details, badge=medium_name(match.name))
    return [Cell(match.id, link, until), match.building_name, place, about]
