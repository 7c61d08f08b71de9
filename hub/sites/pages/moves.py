"""A saved move leads on to its handover readings."""

from collections.abc import Callable
from datetime import date

from hub.auth.access import RowKind
from hub.auth.building_view import BuildingView
from hub.metering.moves import flat_of, moves_at
from hub.model.periods import local
from hub.web.routes import Reply
from hub.web.ui.page import Page
from hub.web.ui.urls import url


def then_handover(
    handle: Callable[[Page], Reply], kind: RowKind, parameter: str
) -> Callable[[Page], Reply]:
    """A form about the row that a parameter names, which may add a move to its building."""

    def answer(page: Page) -> Reply:
        if not page.posted:
            return handle(page)
        view = page.access.holding(kind, page.query(parameter))
        before, reply = _moves(view), handle(page)
        if reply.status == 303 and (new := _moves(page.access.building(view.building)) - before):
            day, unit = min(new)
            reply.headers["Location"] = url("/manage/handover", unit=unit, day=day)
        return reply

    return answer


def _moves(view: BuildingView) -> set[tuple[date, str]]:
    """Those at which a counter is to be read."""
    site = view._source.site
    return {
        (local(move, view.zone).date(), unit)
        for rows in view.meters.values()
        for meter in rows
        if meter.kind == "counter" and (unit := flat_of(site, meter))
        for move in moves_at(site, meter)
        if meter.start <= move < meter.end
    }
