"""The handover between periods: each opens on the readings that closed the issued one before."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import date
from functools import cache

from hub.billing.runs import snapshot
from hub.model.bills import Bill, Closing, DeviceUse
from hub.model.periods import ONE_DAY, Period
from hub.model.runs import Handover, Run, Scope, in_force
from hub.model.site import Site
from hub.model.text import Finding, Text
from hub.store.meter_notes import REPAIRED
from hub.store.store import Store


def issued_handovers(
    store: Store, customer: int, site: Site, services: Collection[str] = ()
) -> Callable[[date], Sequence[Handover]]:
    """The closing readings that issued runs hand over to the next period.

    For `Measurements.handovers`. Runs with one of `services` come first, then the newest.
    """

    @cache
    def ending_on(day: date) -> list[Handover]:
        runs = [r for r in _issued_on(store, customer, site, day) if r.scope.period.last == day]
        runs.sort(
            key=lambda r: (not {*services}.isdisjoint(r.scope.services), r.issued_at, r.number)
        )
        return [_handover(store, site, run) for run in reversed(runs)]

    return ending_on


def billed_periods(store: Store, customer: int, site: Site) -> Callable[[str, date], Period | None]:
    """For `Measurements.billed_period`. Of several runs, the newest holds."""

    @cache
    def around(flat: str, day: date) -> Period | None:
        runs = [run for run in _issued_on(store, customer, site, day) if flat in run.scope.flats]
        periods = [run.scope.period for run in sorted(runs, key=lambda run: run.number)]
        return next((period for period in reversed(periods) if period.first < day), None)

    return around


def _issued_on(store: Store, customer: int, site: Site, day: date) -> list[Run]:
    """The runs in force that bill a day."""
    return [
        run
        for building in store.runs.buildings_billed(customer, Period(day, day), site.places.keys())
        for run in store.runs.of(customer, building)
        if run.state == "issued" and day in run.scope.period
    ]


def _handover(store: Store, site: Site, run: Run) -> Handover:
    bill = snapshot.of_run(store.runs, run.number)
    left = bill.carried_forward.credits
    credits = {
        (flat, key): tuple(credit for credit in left if (credit.flat, credit.key) == (flat, key))
        for flat, key in _metered(bill)
    }
    return Handover(run.number, _closings(bill), credits, repaired_since(store, site, run.made_at))


def repaired_since(store: Store, site: Site, instant: int) -> frozenset[str]:
    """The ids of the meters whose readings or rows the hub has repaired after an instant."""
    ids = {rows[0].number: key for key, rows in site.meters.items() if rows[0].kind == "counter"}
    notes = store.notes.of_meters(ids)
    return frozenset(ids[n.meter] for n in notes if n.code in REPAIRED and n.made_at > instant)


def _closings(bill: Bill) -> dict[str, Closing]:
    """By meter. A bill of version 0.1.0 has them only in its devices' rows."""
    return {closing.meter: closing for closing in bill.carried_forward.readings} or {
        use.meter: Closing(use.meter, int(use.last_time.timestamp()), use.last_value)
        for use in billed_devices(bill)
        if use.days.last == bill.period.last and use.last_time and use.last_value is not None
    }


def _openings(bill: Bill) -> dict[str, Closing]:
    return {one.meter: one for one in bill.brought_forward.readings} or {
        use.meter: Closing(use.meter, int(use.first_time.timestamp()), use.first_value)
        for use in billed_devices(bill)
        if use.days.first == bill.period.first and use.first_time and use.first_value is not None
    }


def runs_after(runs: Sequence[Run], scope: Scope) -> list[Run]:
    """The issued runs that go on from a scope's last day, in some of its flats."""
    return [
        run
        for run in dict.fromkeys(in_force(runs).values())
        if run.scope.period.first - scope.period.last == ONE_DAY
        and not {*run.scope.flats}.isdisjoint(scope.flats)
    ]


def broken_handovers(
    site: Site, bill: Bill, later: Mapping[int, Bill], repaired: Mapping[int, Collection[str]]
) -> Iterator[Finding]:
    """Where the next period's runs, by number, opened on other readings than it closes on.

    `repaired` has the meters that the hub has repaired since each of them.
    """
    closings, next_day = _closings(bill), f"{bill.period.last + ONE_DAY:%m-%d}"
    for number, other in later.items():
        for meter, opened in _openings(other).items():
            closing, opening = closings.get(meter), opened.value + opened.excess
            if closing and closing.time == opened.time and meter in repaired[number]:
                continue
            # A counter that restarts at the boundary opens on zero.
            restarts = any(row.reset == next_day for row in site.meters.get(meter, ()))
            if closing and not restarts and closing.value + closing.excess != opening:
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


def billed_devices(bill: Bill) -> Iterator[DeviceUse]:
    yield from bill.main_meters
    yield from (use for payer in bill.payers for use in payer.devices)
