"""Estimating the time of a failure."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from hub.metering.settings import MeteringSettings
from hub.model.changes import Author
from hub.model.errors import HubError
from hub.model.messages import now
from hub.model.periods import Period
from hub.model.series import Series
from hub.model.text import Text
from hub.readings.corrections import voided
from hub.readings.estimates import formulas
from hub.readings.estimates.counters import counter_estimate
from hub.readings.estimates.failure import Failure, Method
from hub.readings.estimates.intervals import interval_estimate
from hub.readings.estimates.neighbours import from_average
from hub.readings.estimates.own_history import from_history
from hub.readings.estimates.profile import days_over
from hub.readings.estimates.sensors import sensor_estimate
from hub.readings.meter_change import Outcome, Subject, changing
from hub.store.store import Store

MAX_DAYS = 1100


def estimate(
    store: Store,
    customer: int,
    author: Author,
    meter_id: str,
    period: Period,
    method: Method,
    settings: MeteringSettings,
    *,
    like: Sequence[Period] = (),
    stuck: bool | None = None,
    dry_run: bool = False,
) -> Outcome:
    """Replace a meter's readings on the days of a failure with estimated ones.

    `like` names comparable days instead of the method's own. `stuck` says whether a counter
    stopped counting or only fell silent; without it, its readings decide.
    """
    with changing(store, customer, meter_id, dry_run, settings) as subject:
        failure = _failure(subject, period, method, like)
        if stuck is not None and failure.meter.kind != "counter":
            raise failure.refusal(Text("only a counter is either stuck or silent"), "stuck")
        _refuse_overlap(failure, failure.start)
        readings, amount, start = _readings(failure, stuck)
        _refuse_overlap(failure, start)
        if not len(readings):
            raise failure.refusal(Text("real readings already cover those days"), "from")
        before = subject.implausible()
        span = start, failure.end - 1
        number = subject.record(author, "estimate", span, failure.working, readings)
        findings = [*failure.findings, *subject.newly_implausible(before)]
        return replace(subject.outcome(number, findings), estimate=amount)


def _failure(subject: Subject, period: Period, method: Method, like: Sequence[Period]) -> Failure:
    meter_id, zone = subject.meter.id, subject.zone
    if max(map(len, (period, *like))) > MAX_DAYS:
        raise HubError(
            Text("a failure or a comparable period has at most {most} days", most=MAX_DAYS),
            field="to" if len(period) > MAX_DAYS else "like",
        )
    start, end = period.start(zone), period.end(zone)
    placements = [m for m in subject.site.placements(meter_id) if m.lives_in(start, end)]
    if len(placements) != 1:
        cause = (
            Text("was moved; estimate each place by itself")
            if placements
            else Text("was not installed")
        )
        raise HubError(
            Text(
                "from {first} to {last}, meter '{id}' {cause}",
                first=period.first,
                last=period.last,
                id=meter_id,
                cause=cause,
            ),
            field="from",
        )
    [meter] = placements
    start, end = max(start, meter.start), min(end, meter.end)
    days = days_over(start, end, zone)
    # A counter's estimate rests on the readings at both ends, too.
    source = subject.measurements().needing(start - 1, end + 1)
    failure = Failure(subject, source, meter, start, end, days, method, like)
    if end > now():
        raise failure.refusal(Text("{last} has not ended yet", last=days.last), "to")
    if like and method == "average":
        raise failure.refusal(Text("the building's average takes no comparable days"), "like")
    if any(other.clipped(days.first, days.last) for other in like):
        raise failure.refusal(Text("the comparable days overlap the failure"), "like")
    return failure


def _refuse_overlap(failure: Failure, start: int) -> None:
    for change in failure.subject.store.changes.of_meter(failure.meter.number):
        stands = change.kind == "estimate" and change.undone_by is None
        if stands and start < change.last and change.first < failure.end:
            raise failure.refusal(
                Text(
                    "change {number} estimates those days; undo it first", number=str(change.number)
                ),
                "from",
            )


def _readings(failure: Failure, stuck: bool | None) -> tuple[Series, Fraction, int]:
    expect = from_average if failure.method == "average" else from_history
    if failure.method == "average":
        failure.note(formulas.AVERAGE)
    if failure.meter.kind == "counter":
        return counter_estimate(failure, expect, stuck)
    if failure.meter.kind == "interval":
        estimates, amount = interval_estimate(failure, expect)
    else:
        estimates, amount = sensor_estimate(failure)
        if failure.method == "periods":
            failure.note(formulas.PERIODS)
    stored = failure.source.store.series(failure.meter.number, failure.start, failure.end - 1)
    return voided(stored.accepted()).overlaid(estimates), amount, failure.start
