"""The basic component's share of the cost of heating, § 3(1) and annex 6."""

from datetime import date
from fractions import Fraction

from hub import Charge, OptionError, Period, Text

from .areas import number
from .law import ONE_DAY, ClassShare, Law, law_on
from .options import BASIC_PERCENT, HeatingOptions
from .warnings import warn, with_setting

# 274/2023 Sb., Art. II.
TRANSITION = Period(date(2024, 1, 1), date(2024, 12, 31))


def basic_share(charge: Charge, law: Law, options: HeatingOptions) -> tuple[Fraction, Text]:
    """The percentage, and a note that says where it comes from."""
    low, high = law.basic_range
    by_class = _class_share(charge, law, options) if law.basic_by_class else None
    if options.basic_percent is not None:
        _check(charge, law, Fraction(options.basic_percent), by_class)
        note = Text("The provider has set the basic component (§ 3(1)).")
        if not low <= options.basic_percent <= high:
            note = Text("{one} {other}", one=note, other=_beyond_range(charge, law, options))
        return Fraction(options.basic_percent), note
    if not law.basic_by_class:
        middle = Fraction(low + high, 2)
        text = Text(
            "The provider has not set the basic component within {low} to {high} % (§ 3(1)), so"
            " the middle is used.",
            low=low,
            high=high,
        )
        warn(charge, "cz-basic-share-unset", with_setting(text, Text("`basic_percent`")))
        return middle, text
    share = by_class or law.basic_by_class[-1]
    earlier = options.basic_percent_2023
    if earlier and charge.basis.period.first in TRANSITION and earlier > share["percent"]:
        if earlier > (most := law_on(TRANSITION.first - ONE_DAY).basic_range[1]):
            cause = Text("in 2023, § 3(1) allowed at most {most} %", most=most)
            raise OptionError("basic_percent_2023", cause)
        choice = Text("The higher basic component of 2023 stays for 2024 (274/2023 Sb., Art. II).")
        return Fraction(earlier), choice
    if by_class is None:
        return Fraction(share["percent"]), Text(
            "The basic component is that for a building whose Uem class is not known (annex 6)."
        )
    return Fraction(share["percent"]), Text(
        "The basic component is that for the Uem classes {classes} (annex 6).",
        classes=", ".join(share["classes"]),
    )


def _class_share(charge: Charge, law: Law, options: HeatingOptions) -> ClassShare | None:
    basis, shares = charge.basis, law.basic_by_class
    if options.uem_ratio is not None:
        ratios = {Fraction(options.uem_ratio)}
    elif options.uem_class is None:
        buildings = [basis.site.lineage(unit, basis.period.first)[-1] for unit in basis.flats]
        ratios = {ratio for b in buildings if (ratio := number(b, "uem_ratio")) is not None}
    else:
        ratios = set()
    found = [next(s for s in shares if ratio <= s.get("ratio_up_to", ratio)) for ratio in ratios]
    found += [s for s in shares if options.uem_class and options.uem_class in s["classes"]]
    if any(share != found[0] for share in found):
        cause = Text("the Uem values given fall in different classes of annex 6; give one")
        raise OptionError("uem_class", cause)
    return found[0] if found else None


def _check(charge: Charge, law: Law, percent: Fraction, by_class: ClassShare | None) -> None:
    low, high = law.basic_range
    if by_class:
        low = high = by_class["percent"]
    least, most = low - law.basic_shift, high + law.basic_shift
    if not least <= percent <= most:
        cause = Text(
            "{basic} must be {least} to {most}{why} in a period that began on {day} (decree"
            " 269/2015 Sb., § 3(1))",
            basic=BASIC_PERCENT,
            least=least,
            most=most,
            why=Text(" for this Uem class") if by_class else "",
            day=charge.basis.period.first,
        )
        raise OptionError("basic_percent", cause)


def _beyond_range(charge: Charge, law: Law, options: HeatingOptions) -> Text:
    assert options.basic_percent is not None
    low, high = law.basic_range
    if options.basic_shift == "within_range":
        cause = Text(
            "{basic} must be {low} to {high} on the narrower reading of § 3(1)",
            basic=BASIC_PERCENT,
            low=low,
            high=high,
        )
        raise OptionError("basic_shift", cause)
    text = Text(
        "A basic component of {percent} % lies outside {low} to {high} %, which only one"
        " reading of § 3(1) allows.",
        percent=options.basic_percent,
        low=low,
        high=high,
    )
    warn(charge, "cz-basic-share-doubtful", text)
    return text
