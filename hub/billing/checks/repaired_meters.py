"""Whether an issued run billed the use that its meters show now that the hub has repaired them."""

from collections.abc import Collection, Iterator
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from hub.app.data_folder import DataFolder
from hub.billing.runs import snapshot
from hub.billing.runs.handover import billed_devices
from hub.metering.boundaries import Boundaries, Boundary, is_far
from hub.metering.measurements import Measurements
from hub.metering.use import boundaries_of
from hub.model.bills import Bill
from hub.model.display_names import unit_symbol
from hub.model.meters import Meter, Reading
from hub.model.numbers import MILLION
from hub.model.periods import ONE_DAY
from hub.model.rounding import rounded
from hub.model.text import Finding, Text
from hub.model.units import conversion

CODE = "run-on-misread-meter"
# A repaired reading is rounded to a millionth, which a `factor` may enlarge.
TOLERANCE = Fraction(1, 1000)
MAX_METERS_NAMED = 10


def misbilled_before(hub: DataFolder, source: Measurements, bill: Bill) -> Iterator[Finding]:
    """Of the runs that a bill goes on from. It does not make up for them."""
    own = {device.meter for device in billed_devices(bill)}
    for handover in source.handovers(bill.period.first - ONE_DAY):
        if meters := own & handover.repaired:
            earlier = snapshot.of_run(hub.store.runs, handover.run)
            if finding := misbilled(source, handover.run, earlier, meters):
                yield finding


def misbilled(
    source: Measurements, number: int, bill: Bill, meters: Collection[str]
) -> Finding | None:
    """None if a run's use of all these meters stands."""
    differences = [
        difference
        for meter_id in sorted(meters)
        for meter in source.site.meters[meter_id]
        if (difference := _difference(source, meter, bill))
    ]
    if not differences:
        return None
    listed = differences[0]
    for difference in differences[1:MAX_METERS_NAMED]:
        listed = Text("{one}; {other}", one=listed, other=difference)
    text = Text(
        "Issued run {run} ({building}, {first} to {last}) is wrong, as it rests on misread meters:"
        " {count} ({meters}). Correct that run.",
        run=str(number),
        building=bill.building,
        first=bill.period.first,
        last=bill.period.last,
        count=len(differences),
        meters=listed,
    )
    return Finding(CODE, str(number), text, title=Text("Issued runs that are wrong"))


def _difference(source: Measurements, meter: Meter, bill: Bill) -> Text | None:
    zone = source.site.zone(meter.place)
    rows = [row for row in billed_devices(bill) if row.meter == meter.id]
    rows = [row for row in rows if meter.lives_in(*row.days.edges(zone, None))]
    # Services with other choices for unread moves each have rows of their own.
    rows = [row for row in rows if not {*row.services}.isdisjoint(rows[0].services[:1])]
    if not rows:
        return None
    first, last = min(rows, key=lambda row: row.days), max(rows, key=lambda row: row.days)
    start, end = max(first.days.start(zone), meter.start), min(last.days.end(zone), meter.end)
    now = Fraction(0)
    if boundaries := boundaries_of(source, meter, end):
        opening = _same_reading(boundaries, first.first_time, first.first_value, start)
        closing = _same_reading(boundaries, last.last_time, last.last_value, end)
        now = Fraction(closing.total - opening.total, MILLION) * Fraction(meter.factor)
    billed = sum((row.converted * conversion(row.unit, meter.unit) for row in rows), Fraction(0))
    if abs(billed - now) <= TOLERANCE:
        return None
    return Text(
        "{meter} billed {billed} {unit} for {used}",
        meter=meter.id,
        billed=Fraction(rounded(billed, 3)),
        used=Fraction(rounded(now, 3)),
        unit=unit_symbol(meter.unit),
    )


def _same_reading(
    boundaries: Boundaries, time: datetime | None, value: Decimal | None, edge: int
) -> Boundary:
    """The one that a run took for an edge, unless the next period cannot make up for it.

    That is so at a reset, and where it lay far off because nearer ones were misread.
    """
    counter = boundaries.counter
    if time and value is not None and not counter.resets(edge, edge):
        reading = Reading(int(time.timestamp()), value)
        if (found := boundaries.as_it_stands(reading)) and not is_far(reading, edge, counter):
            return found
    return boundaries.closing(edge)
