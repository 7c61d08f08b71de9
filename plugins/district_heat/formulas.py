"""The contract's formulas. Each gives an exact value, with the steps that lead to it."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from hub import HubError, Text

from .terms import Terms

GJ_PER_MWH = Decimal("3.6")

Number = Fraction | Decimal | int


@dataclass(frozen=True, slots=True)
class Worked:
    value: Fraction
    steps: tuple[Text, ...] = ()

    def __add__(self, other: "Worked") -> "Worked":
        return Worked(self.value + other.value, self.steps + other.steps)

    def after(self, earlier: "Worked") -> "Worked":
        """The same value, with the steps of what it rests on in front."""
        return Worked(self.value, earlier.steps + self.steps)


NOTHING = Worked(Fraction(0))


def overrun(
    peaks: Fraction, main: Fraction, agreed: Decimal, price: Decimal, terms: Terms
) -> Worked:
    """The charge for exceeding the agreed power.

    `peaks` is the sum of a month's peaks, and `main` the one that sets the factor.
    """
    factor = min(main / Fraction(agreed), Fraction(terms.most_overrun_factor))
    amount = (peaks - Fraction(agreed)) * Fraction(price) * factor
    steps = (
        Text(
            "K = {peak} / {agreed}, at most {most} = {factor}",
            peak=main,
            agreed=agreed,
            most=terms.most_overrun_factor,
            factor=factor,
        ),
        Text(
            "({peaks} − {agreed}) kW × {price} × K = {amount}",
            peaks=peaks,
            agreed=agreed,
            price=price,
            amount=amount,
        ),
    )
    return Worked(amount, steps)


@dataclass(frozen=True, slots=True)
class Season:
    """The heating days of a year, and their mean outdoor temperature."""

    outdoor: Fraction
    days: int


def corrected_agreement(agreed: Decimal, year: Season, reference: Season, terms: Terms) -> Worked:
    indoor = Fraction(terms.diagram_indoor)
    if year.outdoor >= indoor or not year.days:
        cause = Text("the year has no heating season to correct the agreed GJ by")
        raise HubError(cause, field="weather")
    weather = (indoor - year.outdoor) / (indoor - reference.outdoor)
    value = Fraction(agreed) * weather * year.days / reference.days
    step = Text(
        "Q' = {agreed} × ({indoor} − {ts}) / ({indoor} − {tp}) × {ds} / {dp} = {value} GJ",
        agreed=agreed,
        indoor=indoor,
        ts=_bracketed(year.outdoor),
        tp=_bracketed(reference.outdoor),
        ds=year.days,
        dp=reference.days,
        value=value,
    )
    return Worked(value, (step,))


def diagram_surcharge(drawn: Fraction, allowed: Worked, price: Decimal, terms: Terms) -> Worked:
    factor, most = drawn / allowed.value, terms.diagram_tolerance
    ratio = Text("K = {drawn} / {allowed} = {k}", drawn=drawn, allowed=allowed.value, k=factor)
    if factor <= most:
        verdict = Text("K is not above {most}, so nothing is charged", most=most)
        return Worked(Fraction(0), (*allowed.steps, ratio, verdict))
    amount = (drawn - allowed.value) * Fraction(price) * factor
    product = Text(
        "({drawn} − {allowed}) GJ × {price} × K = {amount}",
        drawn=drawn,
        allowed=allowed.value,
        price=price,
        amount=amount,
    )
    return Worked(amount, (*allowed.steps, ratio, product))


def make_up_heat(tonnes: Fraction, kelvins: Decimal, terms: Terms) -> Worked:
    capacity = terms.water_gj_per_tonne_kelvin
    value = tonnes * Fraction(capacity) * Fraction(kelvins)
    step = Text(
        "{tonnes} t × {capacity} × {kelvins} K = {value} GJ",
        tonnes=tonnes,
        capacity=capacity,
        kelvins=kelvins,
        value=value,
    )
    return Worked(value, (step,))


def condensate_credit(m3: Fraction, mj_per_m3: Decimal) -> Worked:
    value = -m3 * Fraction(mj_per_m3) / 1000
    step = Text("−{m3} m³ × {mj} MJ / 1000 = {value} GJ", m3=m3, mj=mj_per_m3, value=value)
    return Worked(value, (step,))


def heating_by_history(
    daily: Fraction, indoor: Decimal, outdoor: Fraction, outdoor_then: Fraction
) -> Worked:
    """Heating estimated from history, in GJ a day, as are the three below."""
    warm = Fraction(indoor)
    if outdoor_then >= warm:
        cause = Text("the `similar` period was no colder outdoors than indoors; choose another")
        raise HubError(cause, field="similar")
    value = daily * max(warm - outdoor, Fraction(0)) / (warm - outdoor_then)
    step = Text(
        "heating: {daily} × ({indoor} − {outdoor}) / ({indoor} − {then}) = {value} GJ a day",
        daily=daily,
        indoor=indoor,
        outdoor=_bracketed(outdoor),
        then=_bracketed(outdoor_then),
        value=value,
    )
    return Worked(value, (step,))


def less_hot_water(daily: Fraction, hot_water: Fraction) -> Worked:
    if hot_water > daily:
        cause = Text("the hot water alone is more than all the use of the `similar` period")
        raise HubError(cause, field="similar")
    step = Text(
        "similar period without hot water: {daily} − {hot_water} = {value} GJ a day",
        daily=daily,
        hot_water=hot_water,
        value=daily - hot_water,
    )
    return Worked(daily - hot_water, (step,))


def heating_by_power(
    mw: Decimal, hours: Decimal, indoor: Decimal, outdoor: Fraction, terms: Terms
) -> Worked:
    if indoor <= terms.design_outdoor:
        cause = Text("`indoor` must be above the design outdoor temperature")
        raise HubError(cause, field="indoor")
    load = max(Fraction(indoor) - outdoor, Fraction(0)) / Fraction(indoor - terms.design_outdoor)
    value = hot_water_by_power(mw, hours).value * load * Fraction(terms.no_history_factor)
    step = Text(
        "heating: {mw} MW × ({indoor} − {outdoor}) / ({indoor} − {design}) × {gj} × {hours} h"
        " × {factor} = {value} GJ a day",
        mw=mw,
        indoor=indoor,
        outdoor=_bracketed(outdoor),
        design=_bracketed(terms.design_outdoor),
        gj=GJ_PER_MWH,
        hours=hours,
        factor=terms.no_history_factor,
        value=value,
    )
    return Worked(value, (step,))


def hot_water_by_power(mw: Decimal, hours: Decimal) -> Worked:
    value = Fraction(mw) * Fraction(GJ_PER_MWH) * Fraction(hours)
    step = Text(
        "hot water: {mw} MW × {gj} × {hours} h = {value} GJ a day",
        mw=mw,
        gj=GJ_PER_MWH,
        hours=hours,
        value=value,
    )
    return Worked(value, (step,))


def over_days(daily: Worked, days: int) -> Worked:
    value = daily.value * days
    step = Text("{daily} GJ × {days} d = {value} GJ", daily=daily.value, days=days, value=value)
    return Worked(value, (*daily.steps, step))


def advance(expected: Decimal, percent: Decimal, least: Decimal) -> Worked:
    value = Fraction(expected) * Fraction(percent) / 100
    step = Text(
        "{percent} % × {expected} = {value}", percent=percent, expected=expected, value=value
    )
    if value < least:
        return Worked(Fraction(0), (step, Text("under {least}, so none is due", least=least)))
    return Worked(value, (step,))


def _bracketed(number: Number) -> Number | Text:
    return Text("({number})", number=number) if number < 0 else number
