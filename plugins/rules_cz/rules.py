"""The rules that a plan can name."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from hub import Allocation, Charge, Fact, OptionError, Rule, RuleForm, Settings, Text

from . import forms
from .cold_water import allocate_cold_water
from .combined import hot_water_share
from .heating import allocate_heating
from .hot_water import allocate_hot_water
from .law import Law, law_for
from .options import (
    ColdWaterOptions,
    CombinedOptions,
    CommonOptions,
    HeatingOptions,
    HotWaterOptions,
    NoticeSettings,
    setting,
)
from .pieces import named, piece_of, together
from .shared_supply import heating_keys, hot_water_keys, share_supply
from .statement.notices import (
    check_centre,
    check_deadline,
    check_provider,
    energy_notices,
    objections,
    supplier_notices,
)


@dataclass(frozen=True, slots=True)
class CzechRule:
    name: str
    options: type[Settings]
    form: RuleForm
    method: Callable[[Charge, Fraction, Law, Any], Allocation]
    settings: NoticeSettings

    def allocate(self, charge: Charge, options: Any) -> Allocation:
        if charge.cost is None:
            cause = Text("the rule '{rule}' needs a {cost}", rule=self.name, cost=setting("cost"))
            raise OptionError("cost", cause)
        if charge.cost < 0:
            cause = Text("the decree splits costs; take a credit off the year's cost")
            raise OptionError("cost", cause)
        law = law_for(charge.basis.period)
        allocation = self.method(charge, charge.cost, law, options)
        check_deadline(charge, law)
        check_provider(charge)
        notices = [objections(charge, law, self.settings)]
        combined = isinstance(options, CombinedOptions)
        for own in [options.heating, options.hot_water] if combined else [options]:
            if isinstance(own, CommonOptions):
                notices += supplier_notices(own.supplier)
                notices += energy_notices(law, self.settings, own.advice_centre)
            if isinstance(own, HeatingOptions):
                check_centre(charge, law, self.settings, own.advice_centre)
        return replace(allocation, notices=tuple(dict.fromkeys(notices)))


def czech_rules(settings: NoticeSettings) -> list[Rule]:
    return [
        CzechRule("cz-heating", HeatingOptions, forms.HEATING, _heating, settings),
        CzechRule("cz-hot-water", HotWaterOptions, forms.HOT_WATER, _hot_water, settings),
        CzechRule(
            "cz-cold-water", ColdWaterOptions, forms.COLD_WATER, allocate_cold_water, settings
        ),
        CzechRule("cz-combined-heat", CombinedOptions, forms.COMBINED, _combined, settings),
    ]


def _heating(charge: Charge, cost: Fraction, law: Law, options: HeatingOptions) -> Allocation:
    if options.shared_supply is None:
        return allocate_heating(charge, cost, law, options)
    keys = heating_keys(charge, law, options, options.shared_supply)
    return share_supply(charge, cost, keys, lambda c, own: allocate_heating(c, own, law, options))


def _hot_water(charge: Charge, cost: Fraction, law: Law, options: HotWaterOptions) -> Allocation:
    if options.shared_supply is None:
        return allocate_hot_water(charge, cost, law, options)
    keys = hot_water_keys(charge, law, options, options.shared_supply)

    def within(member: Charge, share: Fraction) -> Allocation:
        elsewhere = {s.payer for s in charge.basis.stays} - {s.payer for s in member.basis.stays}
        drawn = {payer: m3 for payer, m3 in options.common_rooms.items() if payer not in elsewhere}
        own = options.model_copy(update={"common_rooms": drawn})
        return allocate_hot_water(member, share, law, own)

    return share_supply(charge, cost, keys, within)


def _combined(charge: Charge, cost: Fraction, law: Law, options: CombinedOptions) -> Allocation:
    if options.hot_water.basic_percent == 0:
        cause = Text("this cost is heat, which has a basic component (§ 4(1))")
        raise OptionError("hot_water", cause)
    share, note = hot_water_share(charge, law, options)
    water = replace(piece_of(charge, share), key=options.hot_water_key, shares=None)
    with _within("heating"):
        heating = _heating(piece_of(charge, 1 - share), cost * (1 - share), law, options.heating)
    with _within("hot_water", key="hot_water_key"):
        hot_water = _hot_water(water, cost * share, law, options.hot_water)
    pieces: list[tuple[Fact, Allocation]] = []
    for piece, name, own in (
        (heating, Text("Heating"), 1 - share),
        (hot_water, Text("Hot water"), share),
    ):
        step = Text(
            "{name}: {percent} % of {cost} = {amount}",
            name=name,
            percent=own * 100,
            cost=cost,
            amount=cost * own,
        )
        pieces.append((name, named(piece, name, step, charge.currency)))
    return together(pieces, note)


@contextmanager
def _within(table: str, key: str = "key") -> Iterator[None]:
    """Make an error in one half of a combined cost name that half's own setting."""
    try:
        yield
    except OptionError as error:
        option = key if error.option == "key" else f"{table}.{error.option}"
        raise OptionError(option, error.text) from None
