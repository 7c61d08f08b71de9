"""The check before billing: all that a run would refuse or warn of, found in one pass."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, pairwise

from hub.billing.advances.settlement import counted_advances
from hub.billing.allocation import allocate
from hub.billing.calculation import after_sales
from hub.billing.checks.meters import meter_findings
from hub.billing.json import causes_json
from hub.billing.keys.basis import Basis
from hub.billing.keys.stays import overlaps, stays_in, units_below
from hub.billing.plan import Method, Plan
from hub.metering.measurements import Measurements
from hub.model.bills import Bill
from hub.model.errors import HubError, InputError
from hub.model.json import Json, warnings_json
from hub.model.periods import ONE_DAY, Period
from hub.model.places import Occupant
from hub.model.site import Site
from hub.model.text import Finding, Text


@dataclass(slots=True)
class Check:
    """What the check found. Refusals would stop a run, and warnings would not."""

    refusals: list[Finding] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    # What the plan comes to, unless its figures are refused.
    bill: Bill | None = None
    # The setting at fault, such as "service.0.key", for the refusals that have one.
    _settings: dict[Finding, str] = field(default_factory=dict, repr=False, compare=False)

    def refuse(self, error: HubError, subject: str = "") -> None:
        """Each finding's text has the fact `cause`, which leaves out the plan's file and line."""
        if isinstance(error, InputError):
            texts = [(problem.with_place, problem.field) for problem in error.problems]
        else:
            texts = [(Text("{cause}", cause=error.text), None)]
        for text, setting in texts:
            if not any(str(text) in str(known) for known in self.refusals):
                self.refusals.append(Finding("refused", subject, text))
                self._settings[self.refusals[-1]] = setting or ""

    def warn(self, findings: Iterable[Finding]) -> None:
        self.warnings = list(dict.fromkeys([*self.warnings, *findings]))

    def as_json(self) -> Json:
        """As `cemhub bill --check --json` prints it."""
        return {
            "ok": not self.refusals,
            "refusals": warnings_json(self.refusals),
            "warnings": warnings_json(self.warnings),
            "causes": causes_json(self.warnings, self.bill),
        }


def check_plan_data(source: Measurements, plan: Plan, check: Check) -> None:
    """Collect all the reasons why a plan cannot be billed.

    For a plan that is refused: go on past each refusal, as far as the data allows.
    """
    site, period = source.site, plan.period
    units = list(units_below(site, plan.places, period))
    if clashes := [clash for unit in units for clash in overlaps(site, unit, period)]:
        check.refusals += clashes
        source = replace(source, site=_without_overlaps(site, units, period))
    sound = [unit for unit in units if _has_stays(source.site, unit, period, check)]
    basis = Basis(source, plan.places if sound == units else sound, period)
    if not basis.flats:
        return
    try:
        basis = after_sales(basis, plan)
    except HubError as error:
        check.refuse(error)
    services = plan.settings.services
    counted_advances(basis, plan.settings.advance_ids, plan.settings.contribution_ids)
    for index, service in enumerate(services):
        try:
            allocate(plan, index, basis)
        except HubError as error:
            check.refuse(error, service.id)
            _measure_each_flat(basis.for_service(service.id), service, service.id, check)
    check.warn([*basis.evidence.findings, *meter_findings(basis)])


def _without_overlaps(site: Site, units: list[str], period: Period) -> Site:
    """As if each occupant had left when the next one came."""
    ended: dict[Occupant, Occupant | None] = {}
    for unit in units:
        for role in ("payer", "owner"):
            held = sorted(site.stays(unit, period, role), key=lambda pair: pair[1])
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
        basis = basis.without(method.exclude)._used_as(method.uses)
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
