"""The pages of places, occupants and meters' rows."""

from functools import partial

from hub.model.text import Text
from hub.sites.pages import (
    advances,
    heating_days,
    meter_forms,
    occupants,
    place_forms,
    places,
    search,
)
from hub.sites.pages.moves import then_handover
from hub.web.routes import EVERY_ROLE as EVERY_ROLE
from hub.web.ui.page import Menu, staff_page
from hub.web.ui.page import PageRoute as PageRoute
from hub.web.ui.page import occupant_menu as occupant_menu

_under = partial(staff_page, under="/manage/places")

PAGES = [
    staff_page("/manage/places", places.places, menu=Menu(Text("Buildings and units"), 11)),
    staff_page("/manage/search", search.search),
    _under("/manage/place", places.place),
    _under("/manage/place/new", place_forms.new_place, form=True),
    _under("/manage/place/edit", place_forms.edit_place, form=True),
    _under("/manage/occupant", occupants.occupant),
    _under(
        "/manage/occupant/new", then_handover(occupants.new_occupant, "place", "unit"), form=True
    ),
    _under(
        "/manage/occupant/edit", then_handover(occupants.edit_occupant, "occupant", "id"), form=True
    ),
    _under("/manage/advances/new", advances.new_advances, form=True),
    _under("/manage/advances/remove", advances.remove_advance, method="POST"),
    _under("/manage/meter/new", meter_forms.new_meter, form=True),
    _under("/manage/meter/edit", meter_forms.edit_meter, form=True),
    _under("/manage/meter/move", meter_forms.move_meter, form=True),
    _under("/manage/heating", heating_days.calendar),
    _under("/manage/heating/set", heating_days.set_days, form=True),
]
