"""What the manager's pages share: the chosen building, names of places, and the way back."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, TypeVar
from urllib.parse import quote, unquote

from markupsafe import Markup, escape

from hub.auth.access import RowKind
from hub.auth.building_view import BuildingView
from hub.auth.errors import HttpError, not_found
from hub.model.messages import now
from hub.model.meters import Meter
from hub.model.places import Place
from hub.model.text import Fact, Finding, Text
from hub.web.routes import Reply
from hub.web.ui.dates import place_on, today
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table, in_order
from hub.web.ui.urls import url

T = TypeVar("T")
Trail = Sequence[tuple[Fact, str]]

BUILDING_COOKIE = "cemhub_building"


def for_building(show: Callable[[Page, BuildingView], Reply]) -> Callable[[Page], Reply]:
    """A page of one building: the one that the address names, or else the one seen last."""

    def handle(page: Page) -> Reply:
        access, asked = page.access, page.query("building")
        if not (asked and access._sees(asked)):
            if not (own := list(access._building_names())):
                return page.render("welcome.html")
            last = unquote(page.call.cookies.get(BUILDING_COOKIE, ""))
            asked = asked or (last if last in own else own[0])
        view = access.building(asked)
        reply = show(page, view)
        reply.cookies[BUILDING_COOKIE] = quote(view.building)
        return reply

    return handle


def one_or_all_buildings(page: Page) -> tuple[str | None, dict[str, str]]:
    """The building that the address names, or the only one, or else None; and the names of all."""
    names = page.access._building_names()
    if (asked := page.query("building")) and asked not in names:
        raise not_found("building")
    return asked or (next(iter(names)) if len(names) == 1 else None), names


def render_building(page: Page, view: BuildingView, template: str, **context: Any) -> Reply:
    """Render a building's page, with the other buildings to choose from."""
    buildings = _Choice(page.access._building_names().items())
    shown = place_now(view, view.building)
    return page.render(template, building=shown, buildings=buildings, **context)


class _Choice(tuple[tuple[str, str], ...]):
    """Buildings' ids and names. Making hundreds of options anew would cost more than most pages."""

    def options(self, selected: str) -> Markup:
        opening = f'<option value="{escape(selected)}"'
        return Markup(_options(self).replace(opening, f"{opening} selected"))


@lru_cache(maxsize=64)
def _options(choice: _Choice) -> str:
    return "".join(f'<option value="{escape(key)}">{escape(name)}</option>' for key, name in choice)


def place_now(view: BuildingView, place_id: str) -> Place:
    return place_on(view, place_id, today(view))


def name_of(view: BuildingView, place_id: str) -> str:
    """A place's name. A room is named with its flat."""
    place = place_now(view, place_id)
    if place.kind == "room" and place.parent:
        return f"{place_now(view, place.parent).label}, {place.label}"
    return place.label


def tree(view: BuildingView, top: str) -> Iterator[tuple[Place, int]]:
    """A place and all under it today, each with its depth."""
    children: dict[str | None, list[Place]] = {}
    for place_id in sorted(view.places, key=in_order):
        place = place_now(view, place_id)
        children.setdefault(place.parent, []).append(place)
    pending = [(place_now(view, top), 0)]
    while pending:
        place, depth = pending.pop()
        yield place, depth
        pending += [(child, depth + 1) for child in reversed(children.get(place.id, []))]


def place_options(view: BuildingView, *kinds: str) -> list[tuple[str, str]]:
    places = (place for place, _ in tree(view, view.building))
    return [(p.id, name_of(view, p.id)) for p in places if not kinds or p.kind in kinds]


def in_service(view: BuildingView) -> list[Meter]:
    """The meters in service, in the order of the tree."""
    order = {place.id: at for at, (place, _) in enumerate(tree(view, view.building))}
    moment = now()
    meters = [m for rows in view.meters.values() for m in rows if m.start <= moment < m.end]
    return sorted(meters, key=lambda meter: (order.get(meter.place, 0), in_order(meter.id)))


def place_cell(view: BuildingView, place_id: str) -> Cell:
    return Cell(name_of(view, place_id), url("/manage/place", id=place_id))


def meter_cell(meter_id: str) -> Cell:
    return Cell(meter_id, url("/manage/meter", id=meter_id))


def trail_to(view: BuildingView, place_id: str | None) -> list[tuple[Fact, str]]:
    steps: list[tuple[Fact, str]] = []
    while place_id is not None:
        place = place_now(view, place_id)
        steps.insert(0, (place.label, url("/manage/place", id=place_id)))
        place_id = place.parent
    return [(Text("Buildings and units"), url("/manage/places", building=view.building)), *steps]


def is_taken(page: Page, kind: RowKind, row_id: str) -> bool:
    """Saving a new row under such an id would change the old one."""
    try:
        page.access.holding(kind, row_id)
    except HttpError:
        return False
    return True


def row_named(page: Page, rows: Sequence[T], name: Callable[[T], object]) -> T | None:
    """The one that the address names, if any. A position could shift under an open form."""
    named = [row for row in rows if str(name(row)) == page.query("row")]
    if page.query("row") and not named:
        raise not_found("row")
    return named[0] if named else None


def editing_column(page: Page) -> list[Column]:
    return [Column(Text("Actions"), numeric=True, exported=False)] if page.access.may_edit else []


def editing_cell(page: Page, cell: Cell) -> list[Cell]:
    return [cell] if page.access.may_edit else []


def findings_table(
    name: str, title: Text, findings: Iterable[Finding], view: BuildingView
) -> Table:
    def subject(finding: Finding) -> Cell:
        if finding.subject in view.meters:
            return meter_cell(finding.subject)
        if finding.subject in view.places:
            return place_cell(view, finding.subject)
        return Cell(finding.subject or None)

    def said(finding: Finding) -> Fact:
        """A refusal's line in the plan's text means nothing to someone who filled in forms."""
        return dict(finding.text.facts)["cause"] if finding.code == "refused" else finding.text

    rows: list[Row] = [[said(finding), subject(finding)] for finding in findings]
    return Table(name, title, [Column(Text("Finding")), Column(Text("Concerns"))], rows)
