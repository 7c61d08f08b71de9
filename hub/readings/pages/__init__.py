"""The pages for uploading files and correcting readings."""

from hub.model.text import Text
from hub.readings.pages import corrections, replacements, upload
from hub.web.routes import EVERY_ROLE as EVERY_ROLE
from hub.web.ui.page import Menu, staff_page
from hub.web.ui.page import PageRoute as PageRoute
from hub.web.ui.page import occupant_menu as occupant_menu

PAGES = [
    *replacements.PAGES,
    staff_page(
        "/manage/meter/correct", corrections.correct, under="/manage/places", form=True, heavy=True
    ),
    staff_page(
        "/manage/upload",
        upload.upload,
        menu=Menu(Text("Upload"), 19),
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
