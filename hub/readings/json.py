"""The JSON forms of changes and faults, the same for the command line and for APIs."""

from hub.metering.json import Json, warnings_json
from hub.model.meters import Reading
from hub.model.periods import local
from hub.readings.faults import MeterFault
from hub.readings.meter_change import Outcome


def outcome_json(outcome: Outcome) -> Json:
    change = outcome.change

    def time(instant: int) -> str:
        return local(instant, outcome.zone).isoformat()

    def shown(reading: Reading | None) -> Json | None:
        if reading is None:
            return None
        return {"value": reading.value + outcome.meter.offset, "status": str(reading.status)}

    report: Json = {
        "number": change.number,
        "meter": outcome.meter.id,
        "kind": change.kind,
        "from": time(change.first),
        "to": time(change.last),
        "author": change.author.name,
        "reason": change.author.reason,
        "made_at": time(change.made_at),
        "undone_by": change.undone_by,
        "working": [str(line) for line in change.working],
        "readings": [
            {"time": time(row.new.time), "old": shown(row.old), "new": shown(row.new)}
            for row in outcome.readings
        ],
        "warnings": warnings_json(list(outcome.findings)),
    }
    if outcome.estimate is not None:
        report.update(estimate=outcome.estimate, unit=outcome.meter.unit)
    if check := outcome.dial:
        report.update(
            dial=check.dial,
            remote=check.remote,
            remote_time=time(check.remote_time),
            difference=check.difference,
            agrees=check.agrees,
        )
    return report


def fault_json(fault: MeterFault) -> Json:
    return {
        "meter": fault.meter.id,
        "place": fault.meter.place,
        "state": fault.state,
        "since": fault.since,
        "description": fault.description,
        "reported": fault.reported,
        "refused": fault.refused,
        "closable_from": fault.closable_from,
    }
