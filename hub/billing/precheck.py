"""The check before billing: all that a run would refuse or warn of, found in one pass."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, pairwise

from hub.billing.advances import counted_advances
from hub.billing.allocation import USUAL_LOSSES, allocate
from hub.billing.keys.basis import Basis
from hub.billing.keys.stays import overlaps, stays_in, units_below
from hub.billing.plan import Method, Plan
from hub.billing.verification import meters_behind, unverified
from hub.metering.doubts import tolerance
from hub.metering.measurements import Measurements
from hub.model.bills import DeviceUse
from hub.model.errors import HubError, InputError
from hub.model.names import key_name
from hub.model.periods import ONE_DAY, Period, local
from hub.model.places import Occupant
from hub.model.site import Site
from hub.model.text import Finding, Text

WATER = ("cold_water", "hot_water")
# An occupied flat may well use no water for some weeks.
LONGEST_ABSENCE_DAYS = 90


@dataclass(slots=True)
class Check:
    """What the check found. Refusals would stop a run, and warnings would not."""

    refusals: list[Finding] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)

    def refuse(self, error: HubError, subject: str = "") -> None:
        """Each finding's text has the fact `cause`, which leaves out the plan's file and line."""
        if isinstance(error, InputError):
            texts = [problem.with_place for problem in error.problems]
        else:
            texts = [Text("{cause}", cause=error.text)]
        for text in texts:
            if not any(str(text) in str(known) for known in self.refusals):
                self.refusals.append(Finding("refused", subject, text))

    def warn(self, findings: Iterable[Finding]) -> None:
        self.warnings = list(dict.fromkeys([*self.warnings, *findings]))


def examine(source: Measurements, plan: Plan, check: Check) -> None:
    """Go on past each refusal, as far as the data allows."""
    site, period = source.site, plan.period
    units = list(units_below(site, plan.places, period))
    if clashes := [clash for unit in units for clash in overlaps(site, unit, period)]:
        check.refusals += clashes
        source = replace(source, site=_without_overlaps(site, units, period))
    sound = [unit for unit in units if _has_stays(source.site, unit, period, check)]
    basis = Basis(source, plan.places if sound == units else sound, period)
    if not basis.flats:
        return
    services = plan.settings.services
    counted_advances(basis, {service.id for service in services})
    for index, service in enumerate(services):
        try:
            allocate(plan, index, basis)
        except HubError as error:
            check.refuse(error, service.id)
            _measure_each_flat(basis.for_service(service.id), service, service.id, check)
    devices = [device for _, device in basis.evidence.devices]
    check.warn(basis.evidence.findings)
    check.warn(chain(unverified(site, devices), _silent(source, devices, period)))
    check.warn(chain(_standing_still(basis), _odd_losses(basis, plan)))


def _without_overlaps(site: Site, units: list[str], period: Period) -> Site:
    """As if each occupant had left when the next one came."""
    ended: dict[Occupant, Occupant | None] = {}
    for unit in units:
        held = sorted(site.occupancy(unit, period), key=lambda pair: pair[1])
        for (row, days), (_, later) in pairwise(held):
            if later.first <= days.last:
                shortened = replace(row, last_day=later.first - ONE_DAY)
                ended[row] = shortened if later.first > row.first_day else None
    occupants = [kept for row in chain(*site.occupants.values()) if (kept := ended.get(row, row))]
    ids = {row.id for row in occupants}
    return Site(
        chain(*site.places.values()),
        chain(*site.meters.values()),
        occupants,
        chain(*site.heating_days.values()),
        [advance for advance in chain(*site.advances.values()) if advance.occupant in ids],
    )


def _has_stays(site: Site, unit: str, period: Period, check: Check) -> bool:
    try:
        stays_in(site, unit, period)
    except HubError as error:
        check.refuse(error, unit)
        return False
    return True


def _measure_each_flat(basis: Basis, method: Method, service: str, check: Check) -> None:
    """A service stops at the first flat that lacks something; this finds the others."""
    with suppress(HubError):
        basis = basis.without(method.exclude)
    for stage in method.split or []:
        _measure_each_flat(basis, stage, service, check)
    # A rule may excuse a flat from its key, or work the key out by itself.
    keys = [] if method.rule else [key for key in (method.key, method.losses) if key]
    for unit in basis.flats:
        for key in keys:
            try:
                basis.within(unit).measure(key, method.shares)
            except HubError as error:
                check.refuse(error, service)
        if method.rule and method.key:
            with suppress(HubError):
                basis.within(unit).measure(method.key, method.shares)


def _silent(source: Measurements, devices: list[DeviceUse], period: Period) -> Iterator[Finding]:
    """Remote meters that fell silent in the period and have not been heard since."""
    for meter in dict.fromkeys(meter for meter, _ in meters_behind(source.site, devices)):
        if not meter.device or meter.kind != "counter":
            continue
        zone, times = source.site.zone(meter.place), source.counter(meter).readings.times
        start, end = period.start(zone), min(period.end(zone), meter.end)
        if len(times) and end - times[-1] > tolerance(source.settings, start, end):
            text = Text(
                "Meter {meter} has been silent since {time}.",
                meter=meter.id,
                time=local(int(times[-1]), zone),
            )
            yield Finding("silent-meter", meter.id, text)


def _standing_still(basis: Basis) -> Iterator[Finding]:
    lived_in = {stay.payer for stay in basis.stays if stay.persons}
    for payer, device in basis.evidence.devices:
        if payer not in lived_in or device.medium not in WATER or device.indicated:
            continue
        first, last = device.first_time, device.last_time
        if first and last and (last - first).days > LONGEST_ABSENCE_DAYS:
            text = Text(
                "Meter {meter} did not move from {first} to {last}, although the flat was"
                " occupied.",
                meter=device.meter,
                first=first.date(),
                last=last.date(),
            )
            yield Finding("standing-still", device.meter, text)


def _odd_losses(basis: Basis, plan: Plan) -> Iterator[Finding]:
    """Of water that the plan splits without `losses`, where a run would not notice them."""
    shared = {service.key for service in plan.settings.services if service.losses}
    for medium in WATER:
        if medium in shared or medium not in basis.evidence.media.values():
            continue
        try:
            main, flats = Basis(basis.source, basis.places, basis.period).losses(medium)
        except HubError:
            continue
        if flats > main or main - flats > main * USUAL_LOSSES:
            text = Text(
                "The losses are odd ({medium}): the main meter shows {main} and the flats {flats}.",
                medium=key_name(medium),
                main=main,
                flats=flats,
            )
            yield Finding("odd-losses", medium, text)
