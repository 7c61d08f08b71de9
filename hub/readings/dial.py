"""Comparing a meter's dial or display with the value that it sends."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction

import numpy as np

from hub.auth.building_view import BuildingView
from hub.model.changes import Author
from hub.model.display_names import unit_symbol
from hub.model.errors import HubError
from hub.model.meters import Meter, Reading, Status
from hub.model.numbers import from_millionths
from hub.model.periods import DAY
from hub.model.text import Finding, Text
from hub.model.units import conversion
from hub.readings.meter_change import Moment, Outcome, Subject, changing, millionths
from hub.store.changes import DialCheck
from hub.store.store import Store

TOLERANCE_M3 = Decimal("0.3")
# Of other counters: this share of the value, and a step of the display. Of sensors: this share.
COUNTER_TOLERANCE, SENSOR_TOLERANCE = Decimal("0.01"), Decimal("0.05")
# A remote reading further from the dial's time than this was not read at the same time.
SAME_TIME = DAY


def check_dial(
    store: Store,
    customer: int,
    author: Author,
    meter_id: str,
    at: Moment,
    dial: Decimal,
    *,
    dry_run: bool = False,
    may_see: Callable[[int], bool] = lambda instant: True,
) -> Outcome:
    """Compare with the nearest remote reading, and keep the comparison. No reading changes.

    `may_see` tells the times whose remote readings the caller may be shown.
    """
    with changing(store, customer, meter_id, dry_run) as subject:
        instant = subject.past(at)
        meter = subject.placement_at(instant)
        if not has_display(meter):
            raise HubError(
                Text("meter '{id}' is neither a counter nor a sensor with a display", id=meter_id)
            )
        if millionths(dial, "value") < 0 and meter.kind == "counter":
            raise HubError(Text("a dial cannot show {dial}", dial=dial), field="value")
        if (remote := _remote(subject, meter, instant, may_see)) is None:
            return _kept_alone(subject, author, instant, dial)
        is_water = meter.medium in ("cold_water", "hot_water") and meter.kind == "counter"
        difference = _difference(meter, dial, remote.value) if is_water else dial - remote.value
        limit = TOLERANCE_M3 if is_water else _tolerance(meter, dial)
        agrees, unit = abs(difference) <= limit, unit_symbol("m3" if is_water else meter.unit)
        text = Text(
            "The dial showed {dial} on {time}, and the remote reading {remote} on {remote_time}."
            " The difference is {difference} {unit}.",
            dial=dial,
            time=subject.local(instant),
            remote=remote.value,
            remote_time=subject.local(remote.time),
            difference=difference,
            unit=unit,
        )
        if agrees:
            verdict = Text("That is within {limit} {unit}.", limit=limit, unit=unit)
        else:
            verdict = Text("That is more than the {limit} {unit} allowed.", limit=limit, unit=unit)
        number = subject.record(author, "dial", (instant, instant), [text, verdict])
        check = DialCheck(instant, dial, remote.time, remote.value, difference, agrees)
        store.changes.add_dial_check(number, check)
        advice = Text(
            "The dial of meter {meter} disagrees with its remote value. Report a fault, or correct"
            " its readings.",
            meter=meter_id,
        )
        return subject.outcome(number, [] if agrees else [Finding("dial", meter_id, advice)])


def is_own_time(view: BuildingView, meter_id: str, instant: int) -> bool:
    """Whether an occupant may have read a meter then: on their days, or the day before or after."""
    return any(view.has_meter_at(meter_id, instant + by) for by in (0, -DAY, DAY))


def has_display(meter: Meter) -> bool:
    return meter.kind in ("counter", "gauge")


def _tolerance(meter: Meter, shown: Decimal) -> Decimal:
    """In the meter's unit. It is to tell a misread value from a right one, and no more."""
    if meter.kind == "gauge":
        return max(
            abs(shown) * SENSOR_TOLERANCE, Decimal(meter.medium == "temperature")
        ).normalize()
    step = Decimal(1).scaleb(min(int(shown.as_tuple().exponent), 0))
    return (shown * COUNTER_TOLERANCE + step).normalize()


def _kept_alone(subject: Subject, author: Author, instant: int, dial: Decimal) -> Outcome:
    """For a dead or hand-read meter the dial is all there is, so it must not be lost."""
    text = Text("The dial showed {dial} on {time}.", dial=dial, time=subject.local(instant))
    advice = Text(
        "Meter {meter} sent no reading within a day, so there is nothing to compare. To bill by"
        " the dial's value, enter it as a reading.",
        meter=subject.meter.id,
    )
    number = subject.record(author, "dial", (instant, instant), [text])
    return subject.outcome(number, [Finding("dial-alone", subject.meter.id, advice)])


def _remote(
    subject: Subject, meter: Meter, instant: int, may_see: Callable[[int], bool]
) -> Reading | None:
    first, last = max(instant - SAME_TIME, meter.start), min(instant + SAME_TIME, meter.end)
    near = subject.store.readings.series(meter.number, first, last).accepted()
    entered = subject.store.changes.entered(meter.number, first, last)
    near = near[(near.statuses != Status.ESTIMATED) & ~np.isin(near.times, entered)]
    near = near[np.array([may_see(time) for time in near.times.tolist()], dtype=bool)]
    if not len(near):
        return None
    return near.reading(int(np.abs(near.times - instant).argmin()))


def _difference(meter: Meter, dial: Decimal, remote: Decimal) -> Decimal:
    apart = Fraction(dial - remote)
    if meter.rollover:
        half = Fraction(meter.rollover) / 2
        apart = (apart + half) % (2 * half) - half
    cubic_metres = apart * Fraction(meter.factor) * conversion(meter.unit, "m3")
    return from_millionths(millionths(cubic_metres))
