"""Splitting one service exactly: by a key, at a direct price, in stages, or by a plugin's rule."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from hub.billing.checks.main_meter import lost_share, main_meter_figures
from hub.billing.keys.basis import METERED, Basis
from hub.billing.keys.measure import Measure
from hub.billing.plan import Method, Plan, Service
from hub.billing.plan_errors import OptionError
from hub.billing.rules import Charge, in_proportion, part_of, priced
from hub.model.bills import Allocation, Figure, Provider
from hub.model.display_names import USE_NAMES, key_name, term, unit_symbol
from hub.model.errors import HubError, InputError
from hub.model.rounding import rounded
from hub.model.settings import Location
from hub.model.text import Fact, Finding, Text, joined
from hub.model.units import MEDIA, WATER, conversion, parse_unit

SHARED_BY = Text("Shared only by")


def allocate(plan: Plan, index: int, basis: Basis) -> Allocation:
    service = plan.settings.services[index]
    charge = Charge(
        service=service.id,
        cost=None if service.cost is None else Fraction(service.cost),
        currency=plan.settings.currency,
        key=None,
        shares=None,
        quantity=service.quantity,
        unit=service.unit,
        basis=basis.for_service(service.id),
        issued_on=plan.issue_day(basis.site),
        shelves=tuple(plan.price_lists.subfolders),
        price_lists=plan.price_lists.saved,
        price_list_search=plan.price_lists,
        provider=Provider(**plan.settings.provider.model_dump()),
    )
    allocation = _by_method(plan, service, ("service", index), charge, Fraction(100))
    return _with_evidence(allocation, charge)


def _with_evidence(allocation: Allocation, charge: Charge) -> Allocation:
    """With what the statement tells of the main meter, of credits and of the hub's settings."""
    evidence, figures = charge.basis.evidence, allocation.figures
    medium = evidence.media.get(charge.service, "")
    shares_losses = any(part.kind == "losses" for part in allocation.parts)
    if medium in WATER and charge.cost is not None and not shares_losses:
        with suppress(HubError):  # The cost does not go by the main meter.
            figures += main_meter_figures(charge.basis, medium)
    own = dict(allocation.payer_figures)
    for payer, figure in evidence.figures.get(charge.service, ()):
        own[payer] = (*own.get(payer, ()), figure)
    notes = (*allocation.notes, *evidence.notes.get(charge.service, ()))
    return replace(allocation, figures=figures, payer_figures=own, notes=notes)


def _by_method(
    plan: Plan, method: Method, at: Location, charge: Charge, percent: Fraction
) -> Allocation:
    try:
        basis = charge.basis.without(method.exclude)._used_as(method.uses)
        charge = replace(charge, key=method.key, shares=method.shares, basis=basis)
        if method.split:
            allocation = _in_stages(plan, method, at, charge, percent)
        elif method.rule:
            rule, options = plan.rules[at]
            allocation = _checked(rule.allocate(charge, options), charge, rule.name)
        else:
            allocation = _by_key(method, charge, percent)
        return replace(allocation, figures=(*_shared_by(method, percent), *allocation.figures))
    except InputError:
        raise
    except HubError as error:
        cause = Text("service '{id}': {cause}", id=charge.service, cause=error.text)
        at = (*at, *error.option.split(".")) if isinstance(error, OptionError) else at
        raise InputError([plan.document.problem(at, cause)]) from error


def _shared_by(method: Method, percent: Fraction) -> Iterator[Figure]:
    if method.uses:
        names: Fact = joined([USE_NAMES[use] for use in dict.fromkeys(method.uses)], ", ")
        if percent != 100:
            names = Text(
                "{name} ({how})", name=names, how=Text("{percent} % of the cost", percent=percent)
            )
        yield Figure(SHARED_BY, names)


def _in_stages(
    plan: Plan, method: Method, at: Location, charge: Charge, percent: Fraction
) -> Allocation:
    assert charge.cost is not None
    stages = []
    for index, stage in enumerate(method.split or []):
        share = Fraction(stage.percent) / 100
        own = replace(charge, cost=charge.cost * share, quantity=None)
        stages.append(_by_method(plan, stage, (*at, "split", index), own, percent * share))
    return Allocation.joined(stages)


def _checked(allocation: Allocation, charge: Charge, rule_name: str) -> Allocation:
    lines = [(payer, line) for part in allocation.parts for payer, line in part.lines.items()]
    if strangers := {payer for payer, _ in lines} - {stay.payer for stay in charge.basis.stays}:
        raise HubError(
            Text(
                "the rule '{rule_name}' charged '{strangers}', who is not a payer",
                rule_name=rule_name,
                strangers=min(strangers),
            )
        )
    total = sum((line.exact for _, line in lines), Fraction(0))
    if charge.cost is not None and total != charge.cost:
        raise HubError(
            Text(
                "the rule '{rule_name}' shared out {total}, not the cost",
                rule_name=rule_name,
                total=rounded(total, 6),
            )
        )
    return allocation


def _by_key(method: Method, charge: Charge, percent: Fraction) -> Allocation:
    assert method.key is not None
    measure = charge.basis.measure(method.key, method.shares)
    key = key_name(method.key)
    if isinstance(method, Service) and method.rate is not None:
        rate = Fraction(method.rate) * _priced_units(charge, measure)
        name = Text("direct price by {key}", key=key)
        return Allocation((part_of("direct", name, measure, priced(measure, rate), rate),))
    assert charge.cost is not None
    if method.shares and (total := sum(method.shares.values())) != 100:
        text = Text(
            "The fixed shares of {service} add up to {total}, not 100, and count as proportions.",
            service=charge.service,
            total=total,
        )
        charge.basis.warn(Finding("shares-not-100", charge.service, text))
    name = Text("by {key}", key=key)
    if not isinstance(method, Service):
        name = Text("{percent} % by {key}", percent=percent, key=key)
        name = Text("{name} ({how})", name=method.name, how=name) if method.name else name
    if method.losses is None:
        return Allocation((in_proportion("shared", name, measure, charge.cost),))
    if method.key not in METERED:
        raise OptionError(
            "losses",
            Text(
                "`losses` needs a metered key such as cold_water, not '{key}'", key=term(method.key)
            ),
        )
    lost, figures = lost_share(charge.basis, method.key, measure.unit)
    carriers = charge.basis.measure(method.losses, method.shares)
    losses_name = Text("common use and losses by {key}", key=key_name(method.losses))
    parts = (
        in_proportion("shared", name, measure, charge.cost * (1 - lost)),
        in_proportion("losses", losses_name, carriers, charge.cost * lost),
    )
    return Allocation(parts, figures)


def _priced_units(charge: Charge, measure: Measure) -> Fraction:
    """How many of the units that a rate is for make one unit of the key."""
    if measure.key not in METERED:
        return Fraction(1)
    unit = ""
    with suppress(ValueError):  # An invoice's unit may be any text.
        unit = parse_unit(charge.unit or "")
    if not unit:
        if measure.unit != MEDIA[measure.key].unit:
            text = Text(
                "The rate of {service} is taken per {unit}, in which the meters count. Say in"
                " `unit` what it is for.",
                service=charge.service,
                unit=unit_symbol(measure.unit),
            )
            charge.basis.warn(Finding("rate-unit", charge.service, text))
        return Fraction(1)
    try:
        return conversion(measure.unit, unit)
    except ValueError:
        cause = Text(
            "the rate is per {unit}, but the meters count in {other}", unit=unit, other=measure.unit
        )
        raise OptionError("unit", cause) from None
