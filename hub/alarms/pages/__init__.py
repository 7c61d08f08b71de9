"""The pages of sensors' limits. Open alarms are on the overview."""

from hub.alarms.pages import thresholds
from hub.model.text import Text as Text
from hub.web.routes import EVERY_ROLE as EVERY_ROLE
from hub.web.ui.page import Menu as Menu
from hub.web.ui.page import PageRoute as PageRoute
from hub.web.ui.page import occupant_menu as occupant_menu
from hub.web.ui.page import staff_page

PAGES = [
    staff_page("/manage/limits", thresholds.thresholds, under="/manage/places"),
    staff_page("/manage/limits/edit", thresholds.edit_threshold, under="/manage/places", form=True),
]
