"""A period must open on the readings that closed the one before, or use is lost or paid twice."""

from collections.abc import Iterator, Sequence

from hub.model.bills import Bill, DeviceUse
from hub.model.periods import ONE_DAY, Period
from hub.model.runs import Run, Scope
from hub.model.text import Finding, Text


def adjoining(runs: Sequence[Run], scope: Scope) -> dict[Run, set[str]]:
    """The issued runs just before and after, each with the scope's services that it stands for."""
    newest: dict[tuple[Period, tuple[str, ...], str], Run] = {}
    for run in sorted(runs, key=lambda run: run.version):
        days = run.scope.period
        touches = ONE_DAY in (scope.period.first - days.last, days.first - scope.period.last)
        if touches and not run.is_draft and {*run.scope.flats} & {*scope.flats}:
            for service in run.scope.services:
                newest[days, run.scope.places, service] = run
    found: dict[Run, set[str]] = {}
    for (_, _, held), run in newest.items():
        if held in scope.services:
            found.setdefault(run, set()).add(held)
    return found


def broken_handovers(bill: Bill, run: Run, other: Bill, services: set[str]) -> Iterator[Finding]:
    earlier, later = sorted((bill, other), key=lambda one: one.period)
    closed = {
        use.meter: use.last_value
        for use in _devices(earlier, services)
        if use.days.last == earlier.period.last
    }
    for use in _devices(later, services):
        closing, opening = closed.get(use.meter), use.first_value
        # A counter that restarts at the boundary opens on zero.
        if use.days.first == later.period.first and opening and closing not in (None, opening):
            text = Text(
                "Meter {meter} closes {day} on {closing}, but opens the next day on {opening}, so"
                " the difference is billed twice or not at all. Correct run {run}, or the reading.",
                meter=use.meter,
                day=earlier.period.last,
                closing=closing,
                opening=opening,
                run=str(run.number),
            )
            yield Finding("boundary-changed", use.meter, text)


def _devices(bill: Bill, services: set[str]) -> Iterator[DeviceUse]:
    every = (*bill.main_meters, *(use for payer in bill.payers for use in payer.devices))
    return (use for use in every if services.intersection(use.services))
