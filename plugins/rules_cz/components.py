"""The basic and the consumption component, with the flats whose use is not measured."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from hub import Charge, HubError, Line, Measure, OptionError, Part, Stay, Text, part_of

from .law import Law, law_on
from .options import CommonOptions
from .recipients import ZERO, Recipient, Standing, basic_lines, consumption_lines, total
from .warnings import warn, with_setting


@dataclass(slots=True)
class Split:
    """One billing unit's cost on its way to the recipients."""

    charge: Charge
    law: Law
    cost: Fraction
    percent: Fraction
    areas: Measure
    readings: Measure
    recipients: list[Recipient]
    notes: list[Text]
    # What a square metre and a unit cost those who have no remark.
    basic_price: Fraction = ZERO
    price: Fraction | None = None

    @property
    def basic(self) -> Fraction:
        return self.cost * self.percent / 100

    @property
    def consumption(self) -> Fraction:
        return self.cost - self.basic

    def having(self, *standings: Standing) -> list[Recipient]:
        return [recipient for recipient in self.recipients if recipient.standing in standings]

    def flag(self, code: str, text: Text, setting: Text | None = None) -> None:
        """Tell both the manager and the payers. Only the manager is told of the `setting`."""
        self.notes.append(text)
        warn(self.charge, code, with_setting(text, setting) if setting else text)

    def parts(self) -> tuple[Part, ...]:
        basic: dict[Stay, Line] = {}
        consumption: dict[Stay, Line] = {}
        for recipient in self.recipients:
            basic |= basic_lines(recipient, self.areas)
            consumption |= consumption_lines(recipient, self.areas, self.readings)
        name = Text("basic component {percent} %", percent=self.percent)
        first = part_of("basic", name, self.areas, basic, self.basic_price)
        name = Text("consumption component {percent} %", percent=100 - self.percent)
        second = part_of("consumption", name, self.readings, consumption, self.price)
        return (first, second) if self.percent else (second,)


def area_of(recipients: Sequence[Recipient]) -> Fraction:
    return total(recipient.area for recipient in recipients)


def share_components(split: Split, options: CommonOptions) -> bool:
    """Share both components, before any limit. Returns whether readings decided anything."""
    _share_basic(split)
    for recipient in split.having("disconnected"):
        recipient.remark = Text("Disconnected: only the basic component is paid (§ 5(2)).")
    measured = split.having("measured")
    if not measured:
        _by_area_for_all(split)
        return False
    _substitute(split, options)
    pool = split.consumption - total(r.consumption for r in split.recipients)
    units = total(recipient.units for recipient in measured)
    if pool != split.consumption:
        step = Text(
            "left for the measured flats: {component} − {taken} for flats without readings"
            " = {pool}",
            component=split.consumption,
            taken=split.consumption - pool,
            pool=pool,
        )
        for recipient in measured:
            recipient.steps.append(step)
    if not units:
        if options.zero_readings == "refuse":
            raise OptionError("zero_readings", Text("all readings are zero"))
        text = Text("All readings are zero, so the consumption component goes by area.")
        split.flag("cz-no-consumption", text, Text("`zero_readings`"))
        share_by_area(measured, pool, text)
        return False
    split.price = pool / units
    for recipient in measured:
        recipient.consumption = recipient.units * split.price
        recipient.steps.append(consumption_step(recipient, pool, units))
    return True


def consumption_step(recipient: Recipient, pool: Fraction, units: Fraction) -> Text:
    return Text(
        "consumption component: {pool} × the flat's {own} / all {units} units = {amount}",
        pool=pool,
        own=recipient.units,
        units=units,
        amount=recipient.consumption,
    )


def basic_step(recipient: Recipient, cost: Fraction, percent: Fraction, area: Fraction) -> Text:
    return Text(
        "basic component: {cost} × {percent} % × the flat's {own} m² / all {area} m² = {amount}",
        cost=cost,
        percent=percent,
        own=recipient.area,
        area=area,
        amount=recipient.basic,
    )


def share_by_area(
    recipients: Sequence[Recipient], pool: Fraction, remark: Text, area: Fraction | None = None
) -> None:
    """Share a pool by area.

    `area` is what the pool is spread over, where that is more than these recipients have.
    """
    if not (area := area or area_of(recipients)):
        cause = Text("the consumption component has no connected flat with an area to go to")
        raise OptionError("disconnected", cause)
    for recipient in recipients:
        recipient.consumption, recipient.remark = pool * recipient.area / area, remark
        recipient.steps.append(
            Text(
                "by area: {pool} × the flat's {own} m² / {area} m² = {amount}",
                pool=pool,
                own=recipient.area,
                area=area,
                amount=recipient.consumption,
            )
        )


def _share_basic(split: Split) -> None:
    if not (area := area_of(split.recipients)):
        raise HubError(Text("the flats' areas add up to zero"), field="area")
    split.basic_price = split.basic / area
    for recipient in split.recipients:
        recipient.basic = recipient.area * split.basic_price
        recipient.basic_steps.append(basic_step(recipient, split.cost, split.percent, area))


def _by_area_for_all(split: Split) -> None:
    text = Text("No flat has readings, so the consumption component goes by area (Act, § 6).")
    split.flag("cz-no-readings", text)
    share_by_area(split.having("refused", "unfitted"), split.consumption, text)


def penalty_law(law: Law, charge: Charge, options: CommonOptions) -> Law:
    """The version of the law that penalties go by.

    The amendment of 2023 may be read to cover a period of 2022 that was billed after it.
    """
    if options.penalty_wording == "period_start" or law.penalty_outside_average:
        return law
    first = charge.basis.period.first
    later = law_on(first.replace(year=first.year + 1, month=1, day=1))
    if not later.penalty_outside_average:
        cause = Text("424/2022 Sb. can reach back only to a period that began in 2022")
        raise OptionError("penalty_wording", cause)
    return replace(law, act=later.act, penalty_outside_average=True)


def _substitute(split: Split, options: CommonOptions) -> None:
    """Take out the flats that cannot be fitted and the penalised ones, in the chosen order."""
    pool, area = split.consumption, area_of(split.recipients)
    order: list[Standing] = ["unfitted", "refused"]
    for standing in order if options.first_out == "unfitted" else reversed(order):
        if not (taken := split.having(standing)):
            continue
        if not area:
            raise HubError(Text("the measured flats have no area"), field="area")
        if pool != split.consumption:
            step = Text(
                "after the flats taken out first, {component} − {taken} = {pool} is left",
                component=split.consumption,
                taken=split.consumption - pool,
                pool=pool,
            )
            for recipient in taken:
                recipient.steps.append(step)
        if standing == "unfitted":
            remark = Text("No device can be fitted: the average consumption per m² is charged.")
            share_by_area(taken, pool, remark, area)
        else:
            _penalise(split, options, taken, pool, area)
        pool, area = pool - total(r.consumption for r in taken), area - area_of(taken)
    if split.having("unfitted") and split.having("refused"):
        choice = (
            Text("Flats that cannot be fitted with devices are taken out before penalties.")
            if options.first_out == "unfitted"
            else Text("Penalties are taken out before flats that cannot be fitted with devices.")
        )
        split.notes.append(choice)


def _penalise(
    split: Split, options: CommonOptions, refused: list[Recipient], pool: Fraction, area: Fraction
) -> None:
    law, multiple, penalised = split.law, split.law.penalty_multiple, area_of(refused)
    weight = multiple - 1 if options.penalty_average == "others" else 0
    if not weight and law.penalty_outside_average:
        cause = Text("from 2023 the penalty comes from the other recipients' average (Act, § 6(3))")
        raise OptionError("penalty_average", cause)
    if not weight and multiple * penalised > area:
        cause = Text(
            "penalties from the unit's average exceed the consumption component; use annex 2"
        )
        raise OptionError("penalty_average", cause)
    for recipient in refused:
        recipient.consumption = multiple * pool * recipient.area / (area + weight * penalised)
        recipient.remark = Text(
            "Devices or their reading refused, or devices tampered with: {multiple} times the"
            " average consumption per m² is charged (Act, § 6).",
            multiple=multiple,
        )
        recipient.steps.append(
            Text(
                "penalty: {multiple} × {pool} × the flat's {own} m² / (all {area} m² + {weight} ×"
                " penalised {penalised} m²) = {amount}",
                multiple=multiple,
                pool=pool,
                own=recipient.area,
                area=area,
                weight=weight,
                penalised=penalised,
                amount=recipient.consumption,
            )
        )
    choice = (
        Text("A penalty comes from the other recipients' average (annex 2).")
        if weight
        else Text("A penalty comes from the whole unit's average (the Act until 2022).")
    )
    split.notes.append(choice)
    if not law_on(split.charge.basis.period.first).penalty_outside_average:
        choice = (
            Text("Penalties follow the Act as worded from 2023.")
            if law.penalty_outside_average
            else Text("Penalties follow the Act as worded when the period began.")
        )
        split.notes.append(choice)
