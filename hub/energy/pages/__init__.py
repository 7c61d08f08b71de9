"""The pages that show what meters measure: for staff, and for a flat's occupant."""

from hub.energy.pages import (
    consumption,
    dial,
    flat,
    latest_readings,
    meter,
    meter_details,
    monthly,
    overview,
    temperatures,
    water_balance,
)
from hub.model.text import Text
from hub.web.routes import EVERY_ROLE
from hub.web.ui.page import Menu, PageRoute, occupant_menu, staff_page

PAGES = [
    staff_page("/manage", overview.overview, menu=Menu(Text("Overview"), 10), heavy=True),
    staff_page("/manage/alarms", overview.past_alarms, under="/manage"),
    staff_page("/manage/alarms/acknowledge", overview.acknowledge, under="/manage", method="POST"),
    staff_page("/manage/meter", meter_details.meter, under="/manage/places"),
    staff_page("/manage/meter/change", meter_details.change, under="/manage/places"),
    staff_page(
        "/manage/readings", latest_readings.live, menu=Menu(Text("Readings"), 20), heavy=True
    ),
    staff_page(
        "/manage/balance", water_balance.balance, menu=Menu(Text("Water balance"), 21), heavy=True
    ),
    PageRoute("/flat", flat.flat, EVERY_ROLE, menu=occupant_menu(Text("My flat"), 0), cost=2),
    PageRoute(
        "/consumption",
        consumption.consumption,
        EVERY_ROLE,
        menu=occupant_menu(Text("Consumption"), 1),
        cost=5,
        heavy=True,
    ),
    PageRoute(
        "/temperatures",
        temperatures.temperatures,
        EVERY_ROLE,
        menu=occupant_menu(Text("Temperatures"), 2),
        cost=5,
        heavy=True,
    ),
    PageRoute(
        "/monthly",
        monthly.own_months,
        ["occupant"],
        menu=occupant_menu(Text("Monthly information"), 5),
        cost=5,
        heavy=True,
    ),
    staff_page(
        monthly.PATH,
        monthly.manage,
        under="/manage/invitations",
        form=True,
        heavy=True,
        repeatable=True,
    ),
    PageRoute("/meter", meter.meter, EVERY_ROLE, under="/flat", cost=5, heavy=True),
    PageRoute("/dial", dial.dial, EVERY_ROLE, form=True, under="/flat", cost=5),
]
