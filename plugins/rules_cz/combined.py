"""Heat for heating and for hot water that no meter tells apart, § 5(1)."""

from fractions import Fraction

from hub import Charge, HubError, OptionError, Text

from .law import Law
from .options import CombinedOptions


def hot_water_share(charge: Charge, law: Law, options: CombinedOptions) -> tuple[Fraction, Text]:
    """Hot water's share of the heat, and a note that says where it comes from."""
    if options.hot_water_percent is not None:
        if options.off_season:
            raise OptionError("off_season", "give `off_season` or `hot_water_percent`, not both")
        note = Text("Hot water's share of the heat was derived from the fuel used (§ 5(1)).")
        return Fraction(options.hot_water_percent) / 100, note
    if summer := options.off_season:
        if not charge.quantity:
            raise OptionError("off_season", "`off_season` needs the service's whole `quantity`")
        days = len(charge.basis.period)
        share = Fraction(summer.quantity) / summer.days * days / Fraction(charge.quantity)
        if share > 1:
            raise OptionError("off_season", "at that daily use, hot water exceeds the `quantity`")
        return share, Text(
            "Hot water's share of the heat comes from the use outside the heating season:"
            " {quantity} / {summer} days × {days} days / {whole} = {percent} % (§ 5(1)).",
            quantity=summer.quantity,
            summer=summer.days,
            days=days,
            whole=charge.quantity,
            percent=share * 100,
        )
    if options.source not in law.combined_default_for:
        raise HubError(
            "in this period a substation's heat is divided by metering or by `off_season` use,"
            " not by a fixed ratio (194/2007 Sb., § 7(3))"
        )
    choice = Text(
        "The heat is not metered separately, so {percent} % counts as hot water (§ 5(1)).",
        percent=law.combined_hot_water,
    )
    return Fraction(law.combined_hot_water, 100), choice
