"""Which statements a cost so far takes its prices from, and what each of their parts follows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction

from hub.billing.service import IssuedStatement, Share
from hub.energy.pages.consumption import DEGREE_DAYS
from hub.model.bills import DeviceUse, Figure, Line, Part
from hub.model.places import Advance
from hub.model.text import Text
from hub.model.units import MEDIA

SEASONAL = (DEGREE_DAYS, "hca", "heat")
YEAR = 365
# Periods of equally many months differ by up to this many days.
MONTH_SLACK = 3
# The four months in which a statement must be delivered: Act 67/2013 Sb., § 7.
DELIVERY_DAYS = 122


def runs_by_service(
    issued: Sequence[IssuedStatement], advances: Sequence[Advance], today: date
) -> dict[str, list[IssuedStatement]]:
    """The runs of each service that is still charged. Here and in `issued` the latest is first."""
    found: dict[str, list[IssuedStatement]] = {}
    for run in issued:
        for service in run.services:
            found.setdefault(service, []).append(run)

    def has_ended(service: str, last: IssuedStatement) -> bool:
        ends = [run.period.last for run in issued if _passes_over(run, last, today)]
        return bool(ends) and not any(a.service == service and a.day > max(ends) for a in advances)

    return {service: runs for service, runs in found.items() if not has_ended(service, runs[0])}


def _passes_over(later: IssuedStatement, run: IssuedStatement, today: date) -> bool:
    """Whether `later` shows that a service of `run` which it lacks is no longer billed.

    Water is often billed by quarters, or weeks before the same year's heating, which shows nothing.
    """
    length = len(run.period)
    if (later.period.last - run.period.last).days < length - MONTH_SLACK:
        return False
    is_as_long = len(later.period) >= length - MONTH_SLACK
    is_successor = is_as_long and bool({*later.services} & {*run.services})
    return is_successor or (today - run.period.last).days > length + DELIVERY_DAYS


@dataclass(slots=True)
class LastPrices:
    """A payer's parts of one service on one statement, by what their amounts follow."""

    # Taxes on the rest.
    taxes: list[Part] = field(default_factory=list)
    # By the key that is measured.
    by_use: dict[str, list[Part]] = field(default_factory=dict)
    # By the key that is counted for each calendar day.
    by_days: dict[str, list[Part]] = field(default_factory=dict)
    # Heating's basic component, and what is divided like it.
    by_season: list[Part] = field(default_factory=list)
    # The key of heating's measured component, and the limits of both components per m².
    limited_key: str | None = None
    limits: tuple[Fraction, Fraction] | None = None
    # Whether a penalty, an average or a limit stood in for the use.
    is_substituted: bool = False

    @property
    def basic(self) -> list[Part]:
        return [part for part in self.by_season if part.kind == "basic"]

    @property
    def is_seasonal(self) -> bool:
        """Whether it splits a cost of heating, so that a summer's prices say nothing."""
        shared = (key for key, parts in self.by_use.items() if parts[0].kind != "direct")
        return bool(self.by_season) or any(key in SEASONAL for key in shared)


def last_prices(share: Share, service: str, currency: str) -> LastPrices:
    found, parts = LastPrices(), share.parts[service]
    for before, part in zip([None, *parts], parts, strict=False):
        basic = before if before and part.kind == "consumption" else part
        # The decree has heating's basic component by chargeable area, and hot water's by area.
        is_heating = (basic.kind, basic.key) == ("basic", "chargeable_area")
        is_metered, line = part.key in MEDIA or part.key == DEGREE_DAYS, line_of(part)
        is_measured = bool(line.units or devices_of(share, service, part.key))
        # A flat at a limit was measured, and the limit is tested anew.
        is_substitute = part.kind == "consumption" and bool(line.remark)
        is_substitute &= not (is_metered and is_measured and part.price is not None)
        found.is_substituted |= is_substitute and bool(line.exact)
        if not part.key and part.unit == currency:
            found.taxes.append(part)
        elif is_heating and (is_substitute or part.key in ("area", "chargeable_area")):
            found.by_season.append(part)
        elif is_substitute or not is_metered:
            found.by_days.setdefault("area" if is_substitute else part.key, []).append(part)
        elif line.units and part.key not in share.measured[service]:
            # Guide figures, in a house without meters.
            found.by_days.setdefault("persons", []).append(part)
        else:
            found.by_use.setdefault(part.key, []).append(part)
            if is_heating:
                found.limited_key, found.limits = (
                    part.key,
                    _limits(share.figures[service], currency),
                )
    return found


def _limits(figures: Iterable[Figure], currency: str) -> tuple[Fraction, Fraction] | None:
    """A bill keeps them only as its two figures per m² whose labels name a percentage."""
    limits = [
        figure.value
        for figure in figures
        if figure.unit == f"{currency}/m2" and isinstance(figure.value, Fraction)
        if _names_a_percentage(figure.label)
    ]
    return (min(limits), max(limits)) if len(limits) == 2 else None


def _names_a_percentage(label: Text) -> bool:
    inner = (fact for _, fact in label.facts if isinstance(fact, Text))
    return "percent" in dict(label.facts) or any(map(_names_a_percentage, inner))


def devices_of(share: Share, service: str, key: str) -> list[DeviceUse]:
    return [d for d in share.payer.devices if d.medium == key and service in d.services]


def line_of(part: Part) -> Line:
    [line] = part.lines.values()
    return line


def exact_sum(parts: Iterable[Part]) -> Fraction:
    return sum((line_of(part).exact for part in parts), Fraction(0))
