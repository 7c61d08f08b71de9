"""The reading sheet and the handover record, as they go on paper."""

from collections.abc import Sequence
from datetime import date
from typing import TypeAlias

from hub.model.meters import Reading
from hub.model.periods import ONE_DAY
from hub.model.places import Occupant
from hub.model.printouts import Block, Facts, Grid, GridColumn, Printout, Sheet, Signatures
from hub.model.text import Fact, Text, joined
from hub.readings.rounds.handover import HandoverRecord
from hub.readings.rounds.round import ReadingSheet, SheetRow
from hub.web.ui.labels import medium_name, unit_name

DUE_DATE_VALUE = Text("the value stored for the past year")
MAIN_METER = Text("main meter")

_Cell: TypeAlias = "Fact | tuple[Fact, Fact] | None"
_METER = [
    GridColumn(Text("Meter"), width=4.2),
    GridColumn(Text("Serial number"), width=2.2),
    GridColumn(Text("Last value"), "number", 2.2),
]


def reading_sheets(sheets: Sequence[ReadingSheet], day: date) -> Printout:
    title = Text("Reading sheet")
    return Printout(title, [_reading_sheet(title, sheet) for sheet in sheets if sheet.rows], day)


def _reading_sheet(title: Text, sheet: ReadingSheet) -> Sheet:
    columns = [GridColumn(Text("Place"), width=2.6), *_METER]
    columns += [
        GridColumn(Text("New value"), "blank", 2.6),
        GridColumn(Text("Signature"), "blank", 2),
    ]
    rows = [[row.stop, *_meter(sheet, row), row.value, None] for row in sheet.rows]
    blocks: list[Block] = [Grid(columns, rows), Signatures([Text("Read by"), Text("Date")])]
    return Sheet(title, blocks, joined([sheet.title, sheet.day], ", "))


def handover_record(record: HandoverRecord) -> Printout:
    sheet, title = record.sheet, Text("Handover record of meter readings")
    facts: list[tuple[Fact, Fact | None]] = [
        (Text("Building"), record.building),
        (Text("Unit"), sheet.title),
    ]
    if record.leavers:
        facts.append((Text("Handed over by"), _people(record.leavers)))
        facts.append((Text("Last day of occupancy"), sheet.day - ONE_DAY))
    if record.newcomers:
        facts.append((Text("Taken over by"), _people(record.newcomers)))
        facts.append((Text("First day of occupancy"), sheet.day))
    rows = [
        [*_meter(sheet, row, read), _dated(sheet, row, read)]
        for row in sheet.rows
        for read in [record.dividing.get(row.line.meter.id) if row.is_read else None]
    ]
    signing = [Text("Handed over by"), Text("Taken over by"), Text("For the manager")]
    blocks: list[Block] = [
        Facts(facts),
        Grid([*_METER, GridColumn(Text("Value at the handover"), "blank", 3)], rows),
        Text("We confirm these readings. The use of the unit is divided by them in its billing."),
        Facts([(Text("Remarks"), None), (Text("Date"), None)]),
        Signatures(signing),
    ]
    return Printout(title, [Sheet(title, blocks)], sheet.day)


def _people(rows: Sequence[Occupant]) -> str:
    return ", ".join(row.name for row in rows)


def _meter(sheet: ReadingSheet, row: SheetRow, shown_apart: Reading | None = None) -> list[_Cell]:
    meter, last = row.line.meter, row.line.last
    remarks: list[Fact] = [*filter(None, [row.room]), *[DUE_DATE_VALUE] * row.asks_due_date]
    if meter.role == "main":
        remarks.insert(0, MAIN_METER)
    medium = medium_name(meter.medium)
    return [
        (medium, joined(remarks, ", ")) if remarks else medium,
        meter.serial or meter.id,
        _dated(sheet, row, None if last == shown_apart else last),
    ]


def _dated(sheet: ReadingSheet, row: SheetRow, reading: Reading | None) -> _Cell:
    if reading is None:
        return None
    return joined([reading.value, unit_name(row.line.meter.unit)], " "), sheet.day_of(reading)
