"""The rule. It works in exact fractions, and leaves the rounding to the hub."""

from fractions import Fraction
from typing import Annotated

from pydantic import Field

from hub import (
    ONE_PERIOD,
    Allocation,
    Charge,
    FormField,
    FormGroup,
    OptionError,
    PlanId,
    PlanNumber,
    RuleForm,
    Settings,
    Text,
    in_proportion,
)

FEE = FormField(Text("Fee for a flat"), hint=Text("For the whole period, washing or not."))
EXCUSED = FormField(
    Text("Pay no fee this time"), group=FormGroup(Text("Exceptions"), folded=True), choices="flats"
)


class Options(Settings):
    """The portal makes the rule's form from these. Next year's plan keeps the fee alone."""

    fee: Annotated[PlanNumber, FEE] = Field(ge=0)
    excused: Annotated[list[PlanId], EXCUSED, ONE_PERIOD] = Field(default_factory=list)


class FeeThenUse:
    name = "laundry"
    options = Options
    form = RuleForm(Text("Laundry: a fee, and the rest by use"), takes_credit=False)

    def allocate(self, charge: Charge, options: Options) -> Allocation:
        if charge.cost is None:
            raise OptionError("cost", Text("the laundry needs a cost"))
        paying = charge.basis.without(charge.basis.flats_at(options.excused, "excused"))
        # Both follow moves: a flat's payers share its fee by days, and each has their own use.
        flats, use = paying.measure("units"), charge.basis.measure("electricity")
        fees = Fraction(options.fee) * flats.total
        if fees > charge.cost:
            raise OptionError("fee", Text("the fees alone are more than the cost"))
        return Allocation(
            (
                in_proportion("basic", Text("laundry fee"), flats, fees),
                in_proportion("consumption", Text("washing by use"), use, charge.cost - fees),
            )
        )
