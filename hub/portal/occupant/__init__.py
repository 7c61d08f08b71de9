"""A flat, its meters and its statements: for its occupant, and for staff who see the place."""

from hub.model.text import Text
from hub.portal.occupant.consumption import consumption
from hub.portal.occupant.costs import costs
from hub.portal.occupant.dial import dial
from hub.portal.occupant.flat import flat
from hub.portal.occupant.meter import meter
from hub.portal.occupant.statements import statement, statement_file, statements
from hub.portal.occupant.temperatures import temperatures
from hub.portal.views import Menu, View
from hub.web.routes import EVERY_ROLE


def _menu(label: Text, order: int) -> Menu:
    return Menu(label, order, ["occupant"])


VIEWS = [
    View("/flat", flat, EVERY_ROLE, menu=_menu(Text("My flat"), 0), cost=2),
    View(
        "/consumption",
        consumption,
        EVERY_ROLE,
        menu=_menu(Text("Consumption"), 1),
        cost=5,
        heavy=True,
    ),
    View(
        "/temperatures",
        temperatures,
        EVERY_ROLE,
        menu=_menu(Text("Temperatures"), 2),
        cost=5,
        heavy=True,
    ),
    View("/costs", costs, EVERY_ROLE, menu=_menu(Text("Costs"), 3), cost=5, heavy=True),
    View(
        "/statements", statements, EVERY_ROLE, menu=_menu(Text("Statements"), 4), cost=5, heavy=True
    ),
    View("/statement", statement, EVERY_ROLE, under="/statements", cost=5, heavy=True),
    View("/statement/file", statement_file, EVERY_ROLE, cost=5, heavy=True),
    View("/meter", meter, EVERY_ROLE, under="/flat", cost=5, heavy=True),
    View("/dial", dial, EVERY_ROLE, form=True, under="/flat", cost=5),
]
