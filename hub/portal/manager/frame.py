"""What the manager's pages share: the chosen building, names of places, and the way back."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar
from urllib.parse import quote, unquote

from hub.access.access import RowKind
from hub.access.building.sight import Sight
from hub.access.refusals import Refusal, not_found
from hub.model.messages import now
from hub.model.meters import Meter
from hub.model.places import Place
from hub.model.text import Fact, Finding, Text
from hub.portal.dated import place_on, today
from hub.portal.links import url
from hub.portal.page import Page
from hub.portal.tables import Cell, Column, Row, Table, in_order
from hub.web.routes import Reply

T = TypeVar("T")
Trail = Sequence[tuple[Fact, str]]

BUILDING_COOKIE = "cemhub_building"


def for_building(show: Callable[[Page, Sight], Reply]) -> Callable[[Page], Reply]:
    """A page of one building: the one that the address names, or else the one seen last."""

    def handle(page: Page) -> Reply:
        own = page.access.buildings()
        if not own:
            return page.render("manager/welcome.html")
        last = unquote(page.call.cookies.get(BUILDING_COOKIE, ""))
        sight = page.access.building(page.query("building") or (last if last in own else own[0]))
        reply = show(page, sight)
        reply.cookies[BUILDING_COOKIE] = quote(sight.building)
        return reply

    return handle


def render_building(page: Page, sight: Sight, template: str, **context: Any) -> Reply:
    """With the other buildings to choose from."""
    buildings = [(s.building, name_of(s, s.building)) for s in page.access.sights()]
    shown = place_now(sight, sight.building)
    return page.render(template, building=shown, buildings=buildings, **context)


def place_now(sight: Sight, place_id: str) -> Place:
    return place_on(sight, place_id, today(sight))


def name_of(sight: Sight, place_id: str) -> str:
    """A room is named with its flat."""
    place = place_now(sight, place_id)
    if place.kind == "room" and place.parent:
        return f"{place_now(sight, place.parent).label}, {place.label}"
    return place.label


def tree(sight: Sight, top: str) -> Iterator[tuple[Place, int]]:
    """A place and all under it today, each with its depth."""
    children: dict[str | None, list[Place]] = {}
    for place_id in sorted(sight.places, key=in_order):
        place = place_now(sight, place_id)
        children.setdefault(place.parent, []).append(place)

    def walk(place: Place, depth: int) -> Iterator[tuple[Place, int]]:
        yield place, depth
        for child in children.get(place.id, []):
            yield from walk(child, depth + 1)

    return walk(place_now(sight, top), 0)


def place_options(sight: Sight, *kinds: str) -> list[tuple[str, str]]:
    places = (place for place, _ in tree(sight, sight.building))
    return [(p.id, name_of(sight, p.id)) for p in places if not kinds or p.kind in kinds]


def in_service(sight: Sight) -> list[Meter]:
    """In the order of the tree."""
    order = {place.id: at for at, (place, _) in enumerate(tree(sight, sight.building))}
    moment = now()
    meters = [m for rows in sight.meters.values() for m in rows if m.start <= moment < m.end]
    return sorted(meters, key=lambda meter: (order.get(meter.place, 0), in_order(meter.id)))


def place_cell(sight: Sight, place_id: str) -> Cell:
    return Cell(name_of(sight, place_id), url("/manage/place", id=place_id))


def meter_cell(meter_id: str) -> Cell:
    return Cell(meter_id, url("/manage/meter", id=meter_id))


def trail_to(sight: Sight, place_id: str | None) -> list[tuple[Fact, str]]:
    steps: list[tuple[Fact, str]] = []
    while place_id is not None:
        place = place_now(sight, place_id)
        steps.insert(0, (place.label, url("/manage/place", id=place_id)))
        place_id = place.parent
    return [(Text("Places"), url("/manage/places", building=sight.building)), *steps]


def is_taken(page: Page, kind: RowKind, row_id: str) -> bool:
    """Saving a new row under such an id would change the old one."""
    try:
        page.access.holding(kind, row_id)
    except Refusal:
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


def findings_table(name: str, title: Text, findings: Iterable[Finding], sight: Sight) -> Table:
    def subject(finding: Finding) -> Cell:
        if finding.subject in sight.meters:
            return meter_cell(finding.subject)
        if finding.subject in sight.places:
            return place_cell(sight, finding.subject)
        return Cell(finding.subject or None)

    def said(finding: Finding) -> Fact:
        """A refusal's line in the plan's text means nothing to someone who filled in forms."""
        return dict(finding.text.facts)["cause"] if finding.code == "refused" else finding.text

    rows: list[Row] = [[said(finding), subject(finding)] for finding in findings]
    return Table(name, title, [Column(Text("Finding")), Column(Text("Concerns"))], rows)
