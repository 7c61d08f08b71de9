"""Cold water and sewage where nothing else is agreed: the Act, § 5(2)."""

from fractions import Fraction

from hub import Allocation, Charge, HubError, Measure, OptionError, Text, in_proportion

from .areas import number
from .law import Law
from .options import ColdWaterOptions
from .warnings import warn

DAYS_A_YEAR = 365


def allocate_cold_water(
    charge: Charge, cost: Fraction, law: Law, options: ColdWaterOptions
) -> Allocation:
    if charge.key not in (None, "cold_water"):
        raise OptionError("key", Text("another key needs no rule, but an agreement (Act, § 5(1))"))
    # Meters that end up unused must not appear on the statements.
    unmetered = charge.basis.over(charge.basis.period).measure("cold_water").unmetered
    if not unmetered:
        metered = charge.basis.measure("cold_water")
        note = Text("Water goes by the flats' meters (Act {act}, § 5(2)).", act=law.act)
        part = in_proportion("shared", Text("by the flats' meters"), metered, cost)
        return Allocation((part,), notes=(note,))
    text = Text(
        "These flats have no cold-water meter, so all go by the guide figures: {units}.",
        units=", ".join(sorted(unmetered)),
    )
    warn(charge, "cz-guide-figures", text)
    figure = Fraction(options.guide_figure or law.guide_figures[options.fittings])
    choice = Text(
        "Not every flat has a meter, so water goes by the guide figure of {figure} m³ a person"
        " and year (Act {act}, § 5(2); 428/2001 Sb., annex 12).",
        figure=figure,
        act=law.act,
    )
    part = in_proportion("shared", Text("by guide figures"), _guided(charge, figure), cost)
    return Allocation((part,), notes=(choice,))


def _guided(charge: Charge, usual: Fraction) -> Measure:
    measure = Measure("cold_water", "m3")
    for stay in charge.basis.stays:
        if stay.persons is None:
            cause = Text(
                "guide figures go by persons, which is empty for {payer}", payer=stay.payer
            )
            raise HubError(cause, field="persons")
        own = number(charge.basis.site.place_near(stay.unit, stay.days.first), "guide_figure")
        figure = usual if own is None else own
        amount = Fraction(stay.persons) * figure * len(stay.days) / DAYS_A_YEAR
        step = Text(
            "persons {persons} × {figure} m³ × {days} / {year} days = {amount} m³",
            persons=stay.persons,
            figure=figure,
            days=len(stay.days),
            year=DAYS_A_YEAR,
            amount=amount,
        )
        measure.add(stay, amount, step)
        measure.estimated.add(stay)
    return measure
