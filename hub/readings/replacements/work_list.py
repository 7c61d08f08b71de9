"""The fitter's work list as it goes out: a workbook to fill in, and a printout."""

import io
import re
from collections.abc import Sequence
from datetime import date
from typing import Literal
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from hub.app.data_folder import DataFolder
from hub.app.printing import to_pdf
from hub.model.display_names import key_name, unit_symbol
from hub.model.errors import HubError
from hub.model.language import Language
from hub.model.messages import now
from hub.model.periods import local
from hub.model.places import Place
from hub.model.printouts import Grid, GridColumn, Printout, Sheet, Signatures
from hub.model.site import Site
from hub.model.text import Fact, Text, joined
from hub.readings.replacements.due import DueMeter

Format = Literal["xlsx", "pdf"]

# The headings by which an importer knows the returned list, each with its column's width.
# A column of text keeps a serial number's leading zeros, and a key's digits.
_GIVEN = (
    (Text("Meter"), 16),
    (Text("Unit and room"), 28),
    (Text("Medium"), 16),
    (Text("Unit of measure"), 10),
    (Text("Old serial number"), 18),
)
_CONSTRUCTION = (Text("Construction"), 14, "@")
_TO_FILL = (
    (Text("Date of swap"), 14, "General"),
    (Text("Final reading"), 14, "General"),
    (Text("New serial number"), 18, "@"),
    (Text("First reading"), 14, "General"),
    (Text("Seal numbers"), 16, "@"),
    (Text("Year of verification"), 12, "@"),
    _CONSTRUCTION,
    (Text("Radio address"), 20, "@"),
    (Text("Encryption key"), 36, "@"),
)


def work_list(
    hub: DataFolder,
    site: Site,
    building: str,
    meters: Sequence[DueMeter],
    kind: Format,
    language: Language,
) -> tuple[str, bytes]:
    """The file's name and content. It has no keys, and no last values for a fitter to copy."""
    if not meters:
        raise HubError(Text("no meter is due; choose a later year, or all meters"), field="until")
    name = f"{language.say(Text('work-list'))}-{building}.{kind}"
    if kind == "xlsx":
        return name, _workbook(meters, language)
    today = local(now(), site.zone(building)).date()
    return name, to_pdf(hub, _printout(site.building(building), meters, today), language)


def _workbook(meters: Sequence[DueMeter], language: Language) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font, PatternFill
    from openpyxl.worksheet.datavalidation import DataValidation

    book = Workbook()
    sheet = book.worksheets[0]
    sheet.title, sheet.freeze_panes = language.say(Text("Work list")), "C2"
    for column, (title, width, *_) in enumerate([*_GIVEN, *_TO_FILL], 1):
        cell = sheet.cell(1, column, language.say(title))
        cell.font, cell.alignment = Font(bold=True), Alignment(wrap_text=True, vertical="top")
        sheet.column_dimensions[cell.column_letter].width = width
    grey = PatternFill("solid", fgColor="EEEEEE")
    for line, one in enumerate(meters, 2):
        meter = one.meter
        given = (meter.id, one.location, key_name(meter.medium), unit_symbol(meter.unit))
        for column, fact in enumerate((*given, meter.serial or ""), 1):
            cell = sheet.cell(line, column, language.say(fact))
            # Else a name that starts with "=" would be a formula.
            cell.data_type, cell.number_format, cell.fill = "s", "@", grey
        for column, (*_, number_format) in enumerate(_TO_FILL, len(_GIVEN) + 1):
            sheet.cell(line, column).number_format = number_format
    words = ",".join(language.say(word) for word in (Text("mechanical"), Text("static")))
    choice = DataValidation(type="list", formula1=f'"{words}"', allow_blank=True)
    letter = sheet.cell(1, len(_GIVEN) + 1 + _TO_FILL.index(_CONSTRUCTION)).column_letter
    choice.add(f"{letter}2:{letter}{len(meters) + 1}")
    sheet.add_data_validation(choice)
    file = io.BytesIO()
    book.save(file)
    return _undated(file)


def _undated(workbook: io.BytesIO) -> bytes:
    """Without the times of its making, so that the same list is the same file."""
    file = io.BytesIO()
    with ZipFile(workbook) as dated, ZipFile(file, "w") as archive:
        for name in dated.namelist():
            content = dated.read(name)
            if name == "docProps/core.xml":
                content = re.sub(rb"<dcterms:(created|modified)\b.*?</dcterms:\1>", b"", content)
            archive.writestr(ZipInfo(name), content, ZIP_DEFLATED)
    return file.getvalue()


def _printout(building: Place, meters: Sequence[DueMeter], today: date) -> Printout:
    columns = [
        GridColumn(Text("Unit and room"), width=1.6),
        GridColumn(Text("Old serial number"), width=1.3),
        GridColumn(Text("Date of swap"), "blank", 0.9),
        GridColumn(Text("Final reading"), "blank"),
        GridColumn(Text("New serial number"), "blank", 1.4),
        GridColumn(Text("First reading"), "blank", 0.9),
        GridColumn(Text("Seal numbers"), "blank", 1.1),
        GridColumn(Text("Year of verification"), "blank", 0.8),
        GridColumn(Text("Radio address"), "blank", 1.3),
    ]
    rows: list[list[Fact | tuple[Fact, Fact] | None]] = [
        [
            (one.location, joined([key_name(one.meter.medium), unit_symbol(one.meter.unit)], ", ")),
            (one.meter.serial or "–", one.meter.id),
            *[None] * (len(columns) - 2),
        ]
        for one in meters
    ]
    title = Text("Work list for replacing meters")
    blocks = (Grid(columns, rows), Signatures([Text("Fitter")]))
    return Printout(title, [Sheet(title, blocks, house_line(building))], today, landscape=True)


def house_line(building: Place) -> str:
    name, address = building.label, building.address
    return name if not address else address if name in address else f"{name}, {address}"
