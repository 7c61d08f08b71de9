"""A meter's fault, from its report to its repair or to "no access"."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

from hub.model.changes import Author
from hub.model.errors import HubError
from hub.model.json import Json
from hub.model.messages import now
from hub.model.meters import Meter
from hub.model.periods import Period, local
from hub.model.site import Site
from hub.model.text import Finding, Text
from hub.readings.meter_change import Outcome, Subject, changing
from hub.store.changes import FaultState
from hub.store.store import Store

# A meter may be closed as "no access" once its repair has been refused for longer than this.
REFUSAL_DAYS = 60

# Each step's state, day and reason, oldest first.
Steps = list[tuple[FaultState, date, str]]


@dataclass(frozen=True, slots=True)
class MeterFault:
    """A meter's fault, from its report to its latest step."""

    # At its newest place.
    meter: Meter
    state: FaultState
    description: str
    reported: date
    # The first refusal, from which the days are counted.
    refused: date | None
    # The day of the latest step.
    since: date

    @property
    def closable_from(self) -> date | None:
        """The first day on which it may be closed as "no access"."""
        if self.state != "refused" or self.refused is None:
            return None
        return self.refused + timedelta(REFUSAL_DAYS + 1)

    def as_json(self) -> Json:
        """As `cemhub faults list --json` has it."""
        return {
            "meter": self.meter.id,
            "place": self.meter.place,
            "state": self.state,
            "since": self.since,
            "description": self.description,
            "reported": self.reported,
            "refused": self.refused,
            "closable_from": self.closable_from,
        }


def faults(store: Store, site: Site) -> list[MeterFault]:
    """Every fault of the site's meters, repaired ones too, by meter and then by age."""
    steps = store.changes.fault_steps([rows[0].number for rows in site.meters.values()])
    return [
        fault_of(meter, own)
        for *_, meter in site.meters.values()
        for own in _by_fault(steps.get(meter.number, []))
    ]


def unrepaired(store: Store, customer: int) -> list[tuple[str, str, Steps]]:
    """The building, the meter's id and the steps of each such fault, without loading the site."""
    steps = store.changes.fault_steps(store.building_reports.meters_with_faults())
    left = {
        meter: own
        for meter, all_steps in steps.items()
        if (own := [fault for fault in _by_fault(all_steps) if fault[-1][0] != "repaired"])
    }
    located = sorted(store.building_reports.located(customer, left), key=lambda row: row[1:])
    return [(building, key, fault) for meter, building, key in located for fault in left[meter]]


def _by_fault(steps: Steps) -> list[Steps]:
    starts = [index for index, step in enumerate(steps) if step[0] == "reported"]
    return [steps[start:end] for start, end in pairwise([*starts, len(steps)])]


def fault_of(meter: Meter, steps: Steps) -> MeterFault:
    (_, reported, description), (state, since, _) = steps[0], steps[-1]
    refused = next((day for step, day, _ in steps if step == "refused"), None)
    return MeterFault(meter, state, description, reported, refused, since)


def record_fault(
    store: Store,
    customer: int,
    author: Author,
    meter_id: str,
    state: FaultState,
    day: date | None = None,
    *,
    dry_run: bool = False,
) -> Outcome:
    """Take a meter's fault one step on, by default today. A report's reason describes the fault."""
    with changing(store, customer, meter_id, dry_run) as subject:
        number = take_step(subject, author, state, day)
        fault = latest_fault(subject)
        advice = fault_findings(subject.site, fault) if fault and state != "reported" else ()
        return subject.outcome(number, list(advice))


def latest_fault(subject: Subject) -> MeterFault | None:
    own = [f for f in faults(subject.store, subject.site) if f.meter.id == subject.meter.id]
    return own[-1] if own else None


def take_step(subject: Subject, author: Author, state: FaultState, day: date | None) -> int:
    day = day or subject.local(now()).date()
    instant = subject.past(day, "day")
    _check_step(subject.meter.id, latest_fault(subject), state, day)
    text = {
        "reported": Text("Fault reported on {day}.", day=day),
        "refused": Text("Repair refused on {day}.", day=day),
        "repaired": Text("Fault repaired on {day}.", day=day),
        "no-access": Text("Closed for lack of access on {day}.", day=day),
    }[state]
    number = subject.record(author, "fault", (instant, instant), [text])
    subject.store.changes.add_fault_step(number, state, day)
    return number


def _check_step(meter_id: str, fault: MeterFault | None, state: FaultState, day: date) -> None:
    if fault and day < fault.since:
        cause = Text(
            "meter '{id}' has a later step on record, on {day}", id=meter_id, day=fault.since
        )
        raise HubError(cause, field="day")
    if cause_of_state := _wrong_state(meter_id, fault, state):
        raise HubError(cause_of_state, field="state")
    earliest = fault.closable_from if fault and state == "no-access" else None
    if fault and fault.refused and earliest and day < earliest:
        cause = Text(
            "meter '{id}' cannot be closed as no-access before {day}: its repair was first"
            " refused on {refused}, and over {count} days must pass",
            id=meter_id,
            day=earliest,
            refused=fault.refused,
            count=REFUSAL_DAYS,
        )
        raise HubError(cause, field="day")


def _wrong_state(meter_id: str, fault: MeterFault | None, state: FaultState) -> Text | None:
    if fault is None or fault.state == "repaired":
        cause = Text("meter '{id}' has no open fault; report one first", id=meter_id)
        return None if state == "reported" else cause
    if state == "reported":
        return Text(
            "meter '{id}' already has a fault, reported on {day}", id=meter_id, day=fault.reported
        )
    if fault.state == "no-access" and state != "repaired":
        return Text(
            "meter '{id}' was closed as no-access on {day}; only a repair can follow",
            id=meter_id,
            day=fault.since,
        )
    if state == "no-access" and fault.closable_from is None:
        return Text("meter '{id}' has no refusal of its repair on record", id=meter_id)
    return None


def open_faults(
    store: Store, site: Site, period: Period, building_id: str | None = None
) -> list[Finding]:
    """For the check before billing: faults that reach into the period and are not repaired.

    The codes are fault-open, fault-refused and no-access, and the subject is the meter.
    """
    return [
        finding
        for fault in faults(store, site)
        if fault.state != "repaired" and fault.reported <= period.last
        if building_id in (None, site.building_of(fault.meter.place).id)
        if fault.meter.end > period.start(site.zone(fault.meter.place))
        for finding in fault_findings(site, fault)
    ]


def fault_findings(site: Site, fault: MeterFault) -> Iterator[Finding]:
    """What is left for a person to do about a fault."""
    meter = fault.meter
    if fault.state == "reported":
        text = Text(
            "Meter {meter} has an open fault, reported on {day}: {description}",
            meter=meter.id,
            day=fault.reported,
            description=fault.description,
        )
        yield Finding("fault-open", meter.id, text)
    elif fault.refused and fault.closable_from:
        text = Text(
            "The repair of meter {meter} has been refused since {day}. From {due} it may be closed"
            " for lack of access.",
            meter=meter.id,
            day=fault.refused,
            due=fault.closable_from,
        )
        yield Finding("fault-refused", meter.id, text)
    elif fault.state == "no-access":
        yield Finding("no-access", meter.id, _no_access(site, fault))


def _no_access(site: Site, fault: MeterFault) -> Text:
    meter = fault.meter
    if meter.final is not None and meter.removed is not None:
        return Text(
            "Meter {meter} was closed for lack of access on {day}. Its final reading of {time}"
            " is used.",
            meter=meter.id,
            day=fault.since,
            time=local(meter.removed, site.zone(meter.place)),
        )
    flats = [place.id for place in site.lineage(meter.place) if place.kind == "unit"]
    return Text(
        "Meter {meter} was closed for lack of access on {day}. Without a final reading it is billed"
        " like a refusal: to do so, list {unit} under 'refused' in the plan.",
        meter=meter.id,
        day=fault.since,
        unit=flats[0] if flats else meter.place,
    )
