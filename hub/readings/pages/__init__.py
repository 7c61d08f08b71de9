"""The pages for reading rounds, uploading files and correcting readings."""

from hub.model.text import Text
from hub.readings.pages import corrections, dial_readings, handover, replacements, rounds, upload
from hub.web.routes import EVERY_ROLE as EVERY_ROLE
from hub.web.ui.page import Menu, staff_page
from hub.web.ui.page import PageRoute as PageRoute
from hub.web.ui.page import occupant_menu as occupant_menu

_ROUND = "/manage/round"

PAGES = [
    *replacements.PAGES,
    staff_page(
        _ROUND,
        rounds.reading_round,
        menu=Menu(rounds.TITLE, 23),
        form=True,
        heavy=True,
        repeatable=True,
        cost=1,
    ),
    staff_page("/manage/round/sheet", rounds.print_sheets, under=_ROUND, heavy=True),
    staff_page(
        "/manage/round/upload",
        rounds.upload_sheet,
        under=_ROUND,
        form=True,
        heavy=True,
        repeatable=True,
    ),
    staff_page(
        "/manage/dial-readings", dial_readings.dial_readings, under=_ROUND, form=True, heavy=True
    ),
    staff_page("/manage/dial-readings/missing", dial_readings.unanswered, under=_ROUND, heavy=True),
    staff_page("/manage/handovers", handover.handovers, under=_ROUND),
    staff_page("/manage/handover", handover.handover, under=_ROUND, form=True, repeatable=True),
    staff_page("/manage/handover/record", handover.print_record, under=_ROUND, heavy=True),
    staff_page(
        "/manage/meter/correct", corrections.correct, under="/manage/places", form=True, heavy=True
    ),
    staff_page(
        "/manage/upload",
        upload.upload,
        menu=Menu(Text("Upload"), 12),
        form=True,
        heavy=True,
        repeatable=True,
        largest_body=upload.MAX_UPLOAD_BYTES,
    ),
    staff_page(
        "/manage/upload/preview", upload.preview, under="/manage/upload", form=True, heavy=True
    ),
    staff_page("/manage/upload/blank", upload.blank, under="/manage/upload"),
]
