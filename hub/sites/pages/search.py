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
            found = SiteService(page.access).search(form.typed("q"), all_customers=True)
    tables = [table for table in _tables(page, found.results) if table.rows] if found else []
    return page.render("sites/search.html", form=form, found=found, tables=tables, most=MAX_RESULTS)


def _tables(page: Page, matches: list[Match]) -> list[Table]:
    def table(kind: Kind, title: Text, *titles: Text) -> Table:
        rows = [_row(page, match) for match in matches if match.kind == kind]
        return Table(f"{kind}s", title, [Column(one) for one in titles], rows)

    building, details = Text("Building"), Text("Details")
    return [
        table("place", Text("Buildings and units"), Text("Place"), building, Text("Id"), details),
        table("occupant", Text("Occupants"), Text("Occupant"), building, Text("Unit"), details),
        table("meter", Text("Meters"), Text("Meter"), building, Text("Place"), details),
    ]


def _row(page: Page, match: Match) -> Row:
    is_here = match.customer == page.access.customer_id

    def link(name: str | None, kind: Kind, key: str, badge: Text | None = None) -> Cell:
        address = url(f"/manage/{kind}", id=key)
        if is_here:
            return Cell(name, address, badge)
        # Two customers may have the same ids, so the way there switches to that customer.
        return Cell(name, url("/customer", next=address), badge, post={"chosen": match.customer})

    building = Cell(match.building_name, badge=None if is_here else match.customer)
    details = ", ".join(match.details) or None
    if match.place is None:
        return [link(match.name, "place", match.id), building, match.id, details]
    until = Text("until {day}", day=match.until) if match.until else None
    place = link(match.place_name, "place", match.place)
    if match.kind == "occupant":
        return [link(match.name, "occupant", match.id, until), building, place, details]
    about = Cell(details, badge=medium_name(match.name))
    return [link(match.id, "meter", match.id, until), building, place, about]
