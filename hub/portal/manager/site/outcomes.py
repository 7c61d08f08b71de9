"""A change of readings, as its preview and its record both show it."""

from hub.corrections.subject import Outcome
from hub.model.meters import Reading, Status
from hub.model.periods import local
from hub.model.text import Text
from hub.portal.tables import Cell, Column, Row, Table, Tone
from hub.portal.words import status_name

KINDS = {
    "correct": Text("Correction"),
    "void": Text("Voiding"),
    "estimate": Text("Estimate"),
    "undo": Text("Undoing"),
    "swap": Text("Meter swap"),
    "dial": Text("Dial check"),
    "fault": Text("Fault"),
    "delivery": Text("Import"),
}


def readings_table(outcome: Outcome, most: int | None = None) -> Table:
    def value(reading: Reading | None) -> Cell:
        if reading is None:
            return Cell()
        tone: Tone = "warning" if reading.status == Status.VOID else "plain"
        return Cell(reading.value + outcome.meter.offset, None, status_name(reading.status), tone)

    rows: list[Row] = [
        [local(row.new.time, outcome.zone), value(row.old), value(row.new)]
        for row in outcome.readings[:most]
    ]
    columns = [Column(Text("Time")), Column(Text("Before"), True), Column(Text("After"), True)]
    return Table("readings", Text("Readings that change"), columns, rows)
