"""The handover between periods: each opens on the readings that closed the issued one before."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import cache

from hub.billing.runs import snapshot
from hub.model.bills import Bill, Closing, DeviceUse
from hub.model.periods import ONE_DAY, Period
from hub.model.runs import Handover, Run, Scope, in_force
from hub.model.site import Site
from hub.model.text import Finding, Text
from hub.store.runs import Runs


def issued_handovers(
    store: Runs, customer: int, site: Site, services: Collection[str] = ()
) -> Callable[[date], Sequence[Handover]]:
    """For `Measurements.handovers`. Runs with one of `services` come first, then the newest."""

    @cache
    def ending_on(day: date) -> list[Handover]:
        runs = [
            run
            for building in store.buildings_billed(customer, Period(day, day), site.places.keys())
            for run in store.of(customer, building)
            if run.state == "issued" and run.scope.period.last == day
        ]
        runs.sort(
            key=lambda r: (not {*services}.isdisjoint(r.scope.services), r.issued_at, r.number)
        )
        return [_handover(run, snapshot.of_run(store, run.number)) for run in reversed(runs)]

    return ending_on


def _handover(run: Run, bill: Bill) -> Handover:
    left = bill.carried_forward.credits
    credits = {
        (flat, key): tuple(credit for credit in left if (credit.flat, credit.key) == (flat, key))
        for flat, key in _metered(bill)
    }
    return Handover(run.number, _closings(bill), credits)


def _closings(bill: Bill) -> dict[str, Closing]:
    """By meter. A bill of version 0.1.0 has them only in its devices' rows."""
    return {closing.meter: closing for closing in bill.carried_forward.readings} or {
        use.meter: Closing(use.meter, int(use.last_time.timestamp()), use.last_value)
        for use in _devices(bill)
        if use.days.last == bill.period.last and use.last_time and use.last_value is not None
    }


def _opening_values(bill: Bill) -> dict[str, Decimal]:
    return {one.meter: one.value + one.excess for one in bill.brought_forward.readings} or {
        use.meter: use.first_value
        for use in _devices(bill)
        if use.days.first == bill.period.first and use.first_value is not None
    }


def runs_after(runs: Sequence[Run], scope: Scope) -> list[Run]:
    """The issued runs that go on from a scope's last day, in some of its flats."""
    return [
        run
        for run in dict.fromkeys(in_force(runs).values())
        if run.scope.period.first - scope.period.last == ONE_DAY
        and not {*run.scope.flats}.isdisjoint(scope.flats)
    ]


def broken_handovers(bill: Bill, later: Mapping[int, Bill]) -> Iterator[Finding]:
    """Where the next period's runs, by number, opened on other readings than it closes on."""
    closings = _closings(bill)
    for number, other in later.items():
        for meter, opening in _opening_values(other).items():
            closing = closings.get(meter)
            # A counter that restarts at the boundary opens on zero.
            if opening and closing and closing.value + closing.excess != opening:
                text = Text(
                    "Meter {meter} closes {day} on {closing}, but opens the next day on {opening},"
                    " so the difference is billed twice or not at all. Correct run {run}, or the"
                    " reading.",
                    meter=meter,
                    day=bill.period.last,
                    closing=closing.value + closing.excess,
                    opening=opening,
                    run=str(number),
                )
                yield Finding("boundary-changed", meter, text, grave=True)
        both = _metered(bill) & _metered(other)
        changed = {*bill.carried_forward.credits} ^ {*other.brought_forward.credits}
        for flat in sorted({c.flat for c in changed if (c.flat, c.key) in both}):
            text = Text(
                "Flat {unit} is left with another credit than run {run} took over. Correct that"
                " run next.",
                unit=flat,
                run=str(number),
            )
            yield Finding("boundary-changed", flat, text, grave=True)


def _metered(bill: Bill) -> set[tuple[str, str]]:
    """Each flat with each medium that it is billed by."""
    return {(s.unit, d.medium) for p in bill.payers for s in p.stays for d in p.devices}


def _devices(bill: Bill) -> Iterator[DeviceUse]:
    yield from bill.main_meters
    yield from (use for payer in bill.payers for use in payer.devices)
