"""Heat for heating and for hot water that no meter tells apart, § 5(1)."""

from fractions import Fraction

from hub import Charge, OptionError, Text

from .law import Law
from .options import CombinedOptions, setting

_OFF_SEASON, _QUANTITY = setting("off_season"), setting("quantity")


def hot_water_share(charge: Charge, law: Law, options: CombinedOptions) -> tuple[Fraction, Text]:
    """Hot water's share of the heat, and a note that says where it comes from."""
    if options.hot_water_percent is not None:
        if options.off_season:
            cause = Text(
                "give {one} or {other}, not both",
                one=_OFF_SEASON,
                other=setting("hot_water_percent"),
            )
            raise OptionError("off_season", cause)
        note = Text("Hot water's share of the heat was derived from the fuel used (§ 5(1)).")
        return Fraction(options.hot_water_percent) / 100, note
    if summer := options.off_season:
        if not charge.quantity:
            cause = Text(
                "{one} needs the service's whole {other}", one=_OFF_SEASON, other=_QUANTITY
            )
            raise OptionError("off_season", cause)
        days = len(charge.basis.period)
        share = Fraction(summer.quantity) / summer.days * days / Fraction(charge.quantity)
        if share > 1:
            cause = Text("at that daily use, hot water exceeds the {quantity}", quantity=_QUANTITY)
            raise OptionError("off_season", cause)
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
        cause = Text(
            "in this period a substation's heat is divided by metering or by {off_season} use, not"
            " by a fixed ratio (194/2007 Sb., § 7(3))",
            off_season=_OFF_SEASON,
        )
        raise OptionError("source", cause)
    choice = Text(
        "The heat is not metered separately, so {percent} % counts as hot water (§ 5(1)).",
        percent=law.combined_hot_water,
    )
    return Fraction(law.combined_hot_water, 100), choice
