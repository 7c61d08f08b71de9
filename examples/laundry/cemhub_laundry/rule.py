"""The rule. It works in exact fractions, and leaves the rounding to the hub."""

from fractions import Fraction

from pydantic import Field

from hub import Allocation, Charge, HubError, OptionError, PlanNumber, Settings, Text, in_proportion


class Options(Settings):
    fee: PlanNumber = Field(ge=0)
    """What a flat pays for the whole period, whether it washes or not."""


class FeeThenUse:
    name = "laundry"
    options = Options

    def allocate(self, charge: Charge, options: Options) -> Allocation:
        if charge.cost is None:
            raise HubError("the rule 'laundry' needs a `cost`")
        # Both follow moves: a flat's payers share its fee by days, and each has their own use.
        flats, use = charge.basis.measure("units"), charge.basis.measure("electricity")
        fees = Fraction(options.fee) * flats.total
        if fees > charge.cost:
            raise OptionError("fee", "the fees alone are more than the cost")
        return Allocation(
            (
                in_proportion("basic", Text("laundry fee"), flats, fees),
                in_proportion("consumption", Text("washing by use"), use, charge.cost - fees),
            )
        )
