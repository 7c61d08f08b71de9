"""From a plan to a bill: allocate each service, round once, and settle the advances."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction

from hub.billing.advances.settlement import (
    SumKey,
    counted_advances,
    lump_sum_findings,
    with_advances,
)
from hub.billing.allocation import allocate
from hub.billing.checks.areas import stored_areas_used
from hub.billing.checks.meters import meter_findings
from hub.billing.joint_statements import JointStatements
from hub.billing.keys.basis import Basis
from hub.billing.plan import Plan, Service
from hub.billing.plan_errors import OptionError
from hub.billing.rounding import DIRECT_NOTICE, NO_MONEY, NOTICES, Rounding, round_to
from hub.metering.measurements import Measurements
from hub.model.bills import Allocation, Bill, DeviceUse, PayerBill, Provider, ServiceBill, Stay
from hub.model.errors import HubError, InputError
from hub.model.places import Advance
from hub.model.rounding import rounded
from hub.model.text import Finding, Text


@dataclass(frozen=True, slots=True)
class OtherRuns:
    """What a bill must know of the runs that were issued for the same flats and days."""

    # By id, the names under which to list the services that it cancels.
    cancelled: Mapping[str, str] = field(default_factory=dict)
    # The ids of the services that stay billed.
    billed: Collection[str] = ()
    # The ids of those that another plan is likely to bill.
    planned: Collection[str] = ()
    # How much of each advance with no service those that stay have settled.
    lump_sums: Mapping[SumKey, Decimal] = field(default_factory=dict)
    # And on whose statement.
    credited: Mapping[SumKey, str] = field(default_factory=dict)


def compute_bill(source: Measurements, plan: Plan, language: str, others: OtherRuns) -> Bill:
    site, settings = source.site, plan.settings
    basis = _basis(source, plan)
    ids = settings.advance_ids
    advances, lump_sums = counted_advances(
        basis,
        ids | others.cancelled.keys(),
        settings.contribution_ids,
        others.billed,
        others.planned,
        others.lump_sums,
        others.credited,
    )
    joint = JointStatements(basis)
    stays = joint.stays()
    by_payer: dict[str, list[Advance]] = {}
    for advance in advances:
        by_payer.setdefault(advance.occupant, []).append(advance)
        stays.setdefault(advance.occupant, [])
    shared = {one.id: allocate(plan, index, basis) for index, one in enumerate(settings.services)}
    services = tuple(
        _rounded_service(one, joint.joined(shared[one.id]), list(stays), basis, settings.rounding)
        for one in settings.services
    )
    basis.warn(*_namesakes(services), *stored_areas_used(site, services), *meter_findings(basis))
    services += tuple(
        _cancelled_service(service, name, list(stays))
        for service, name in others.cancelled.items()
        if service not in ids and any(advance.service == service for advance in advances)
    )
    restated = {(s.unit, s.days): s for service in services for s in service.allocation.restated}
    stays = {
        payer: [restated.get((s.unit, s.days), s) for s in own] for payer, own in stays.items()
    }
    devices: dict[str, list[DeviceUse]] = {}
    for (payer, device), used_by in basis.evidence.devices.items():
        used = replace(device, services=tuple(used_by))
        devices.setdefault(joint.recipient(payer), []).append(used)
    payers = tuple(
        with_advances(
            joint.with_unit_shares(
                _payer(basis, payer, own, devices.get(payer, []), services),
                shared,
                settings.rounding,
            ),
            by_payer.get(payer, []),
            settings.contributions,
        )
        for payer, own in stays.items()
    )
    basis.warn(*lump_sum_findings(payers, lump_sums))
    brought, carried = basis.evidence.carryovers()
    building = site.place_near(settings.building, plan.period.last)
    return Bill(
        building=building.id,
        building_name=building.label,
        address=building.address,
        external_id=building.external_id,
        period=plan.period,
        currency=settings.currency,
        language=language,
        issued_on=plan.issue_day(site),
        provider=Provider(**settings.provider.model_dump()),
        services=services,
        payers=tuple(_housed(basis, building.id, payer) for payer in payers),
        main_meters=tuple(devices.get("", [])),
        warnings=tuple(basis.evidence.findings),
        due=settings.due,
        brought_forward=brought,
        carried_forward=carried,
        message=settings.message,
        lump_sums=lump_sums,
    )


def _namesakes(services: tuple[ServiceBill, ...]) -> Iterator[Finding]:
    """A second click adds a service twice, and a payer cannot tell two of one name apart."""
    first: dict[str, str] = {}
    for service in services:
        other = first.setdefault(" ".join(service.name.casefold().split()), service.id)
        if other != service.id:
            text = Text(
                "The services {one} and {other} are both called “{name}”.",
                one=other,
                other=service.id,
                name=service.name,
            )
            yield Finding("same-name", service.id, text, grave=True)


def _cancelled_service(service_id: str, name: str, payers: list[str]) -> ServiceBill:
    amounts = dict.fromkeys(payers, NO_MONEY)
    return ServiceBill(service_id, name, None, NO_MONEY, None, None, Allocation(()), amounts, True)


def _basis(source: Measurements, plan: Plan) -> Basis:
    try:
        source.site.building(plan.settings.building)
        basis = Basis(source, plan.places, plan.period)
        if not basis.flats:
            raise HubError(
                Text("'{name}' has no place of the kind 'unit' in the period", name=plan.places[0])
            )
    except HubError as error:
        raise InputError([plan.document.problem(("building",), error.text)]) from error
    return after_sales(basis, plan)


def after_sales(basis: Basis, plan: Plan) -> Basis:
    try:
        return basis._after_sales(plan.sales)
    except OptionError as error:
        raise InputError([plan.document.problem((error.option,), error.text)]) from error


def _rounded_service(
    service: Service, allocation: Allocation, payers: list[str], basis: Basis, rounding: Rounding
) -> ServiceBill:
    """Round the payers' sums, then each one's lines to make their sum."""
    lines: dict[str, dict[int, Fraction]] = {payer: {} for payer in payers}
    for index, part in enumerate(allocation.parts):
        for payer, line in part.lines.items():
            lines[payer][index] = line.exact
    exact = {payer: sum(own.values(), Fraction(0)) for payer, own in lines.items()}
    if service.cost is None:
        # There is no total to reach, so nobody's amount may depend on a neighbour's.
        amounts = {payer: rounded(amount) for payer, amount in exact.items()}
        rounding, notice = "largest_remainder", DIRECT_NOTICE
    else:
        amounts, notice = round_to(service.cost, exact, rounding), NOTICES[rounding]
    by_part = {payer: round_to(amounts[payer], own, rounding) for payer, own in lines.items()}
    parts = tuple(
        replace(
            part,
            lines={
                payer: replace(line, amount=by_part[payer][index])
                for payer, line in part.lines.items()
            },
        )
        for index, part in enumerate(allocation.parts)
    )
    return ServiceBill(
        id=service.id,
        name=service.name or service.id,
        medium=basis.evidence.media.get(service.id),
        cost=service.cost,
        quantity=service.quantity,
        unit=service.unit,
        allocation=replace(allocation, parts=parts, notices=(*allocation.notices, notice)),
        amounts=amounts,
    )


def _payer(
    basis: Basis,
    payer: str,
    stays: list[Stay],
    devices: list[DeviceUse],
    services: tuple[ServiceBill, ...],
) -> PayerBill:
    rows = basis.site.occupants.get(payer, [])
    # The name that held in the period, at the newest address that is known.
    then = basis.site.occupant_near(payer, basis.period.last)
    return PayerBill(
        id=payer,
        name=then.name if then else None,
        email=rows[-1].email if rows else None,
        address=next((row.address for row in reversed(rows) if row.address), None),
        stays=tuple(sorted(stays, key=lambda stay: stay.days)),
        former_stays=() if stays else _let_units(basis, payer),
        devices=tuple(devices),
        costs={service.id: service.amounts[payer] for service in services},
        advances={},
        company_number=then.company_number if then else None,
        tax_number=then.tax_number if then else None,
        bank_account=rows[-1].bank_account if rows else None,
        variable_symbol=rows[-1].variable_symbol if rows else None,
    )


def _let_units(basis: Basis, payer: str) -> tuple[Stay, ...]:
    """An owner's units for which tenants pay, so that their statement names them."""
    site, period = basis.site, basis.period
    return tuple(
        replace(stay, payer=payer, days=days, persons=None)
        for unit, stays in basis.flats.items()
        for row, owned in site.stays(unit, period, "owner")
        if site.billed_to(row.id, period.last) == payer
        for stay in stays
        if (days := stay.days.clipped(owned.first, owned.last))
    )


def _housed(basis: Basis, building_id: str, payer: PayerBill) -> PayerBill:
    """With their own building, where the billing unit has several."""
    homes = payer.stays or payer.former_stays or basis.site.occupants[payer.id]
    own = basis.site.building_of(homes[-1].unit).id
    if own == building_id:
        return payer
    place = basis.site.place_near(own, basis.period.last)
    return replace(payer, building=own, building_name=place.label, building_address=place.address)
