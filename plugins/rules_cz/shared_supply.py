"""One supply shared by several billing units, decree 405/2015 Sb."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from hub import (
    Allocation,
    Charge,
    Fact,
    FieldName,
    OptionError,
    Text,
    conversion,
    key_name,
    suggestion,
)

from .areas import ChargeableAreas, floor_areas
from .heating import DEVICE_KEYS
from .hot_water import hot_water_percent
from .law import Law
from .options import CommonOptions, HeatingOptions, HotWaterOptions, SharedSupply, setting
from .pieces import named, piece_of, together
from .recipients import standings, total
from .seasons import Seasons

Amounts = Mapping[str, Fraction]


@dataclass(frozen=True, slots=True)
class Keys:
    """What the members' shares go by. `percent` goes by area and the rest by use."""

    percent: Fraction
    areas: Amounts
    uses: Amounts
    notes: list[Text]


def share_supply(
    charge: Charge, cost: Fraction, keys: Keys, allocate: Callable[[Charge, Fraction], Allocation]
) -> Allocation:
    """Split a supply's cost among its members.

    Each member's share is then allocated within it, as in any billing unit.
    """
    area, use = total(keys.areas.values()), total(keys.uses.values())
    if not area or not use:
        cause = Text("the shared supply cannot be split: its members have no area or no use")
        raise OptionError("shared_supply", cause)
    pieces: list[tuple[Fact, Allocation]] = []
    notes = list(keys.notes)
    for place_id, member in _members(charge).items():
        own_area, own_use = keys.areas[place_id], keys.uses[place_id]
        share = (keys.percent * own_area / area + (100 - keys.percent) * own_use / use) / 100
        name = charge.basis.site.place(place_id).label
        step = Text(
            "Share of {name} in the supply: {cost} × ({percent} % × {own_area} / {area} m² +"
            " {rest} % × {own_use} / {use}) = {amount}.",
            name=name,
            cost=cost,
            percent=keys.percent,
            own_area=own_area,
            area=area,
            rest=100 - keys.percent,
            own_use=own_use,
            use=use,
            amount=cost * share,
        )
        piece = named(allocate(piece_of(member, share), cost * share), name, step, charge.currency)
        # A payer is shown the figures of their own building only.
        own = {payer: (*piece.figures, *mine) for payer, mine in piece.payer_figures.items()}
        pieces.append((name, replace(piece, figures=(), payer_figures=own)))
        notes.append(step)
    return together(pieces, *notes)


def _members(charge: Charge) -> dict[str, Charge]:
    basis = charge.basis
    members = {place: replace(charge, basis=basis.within(place)) for place in basis.places}
    members = {place: member for place, member in members.items() if member.basis.flats}
    if len(members) < 2 or sum(len(m.basis.flats) for m in members.values()) != len(basis.flats):
        cause = Text("a shared supply needs two or more separate buildings in the plan's `places`")
        raise OptionError("shared_supply", cause)
    return members


def heating_keys(charge: Charge, law: Law, options: HeatingOptions, supply: SharedSupply) -> Keys:
    if supply.delivered:
        cause = Text("{delivered} is for hot water", delivered=setting("delivered"))
        raise OptionError("shared_supply.delivered", cause)
    members, areas = _members(charge), {}
    for place_id, member in members.items():
        seasons, standing = Seasons(member, law, options, []), standings(member.basis, options)
        areas[place_id] = (
            ChargeableAreas(member, law, options, []).of(standing, seasons).measure.total
        )
    timely = _timely(members, supply)
    key, uses = "heat", {place: charge.basis.main_use([place], "heat") for place in timely}
    if None in uses.values() and charge.key in DEVICE_KEYS:
        key, uses = charge.key, {p: _in_flats(m, charge.key, options) for p, m in timely.items()}
    known = {place: use for place, use in uses.items() if use is not None}
    if len(known) < len(timely):
        key, known = "chargeable_area", {place: areas[place] for place in timely}
    percent = Fraction(law.shared_heating_basic)
    notes = [_citation(percent, key)]
    return Keys(percent, areas, _completed(law, supply, areas, known, notes), notes)


def hot_water_keys(
    charge: Charge, law: Law, options: HotWaterOptions, supply: SharedSupply
) -> Keys:
    members = _members(charge)
    areas = {place: floor_areas(member).measure.total for place, member in members.items()}
    known = {}
    for place_id, member in _timely(members, supply).items():
        main = charge.basis.main_use([place_id], "hot_water")
        if (use := _in_flats(member, "hot_water", options) if main is None else main) is not None:
            known[place_id] = use
    percent = Fraction(law.shared_hot_water_basic if hot_water_percent(law, options) else 0)
    notes = [_citation(percent, "hot_water" if known else "area")]
    uses = _completed(law, supply, areas, known, notes) if known else areas
    delivered = Fraction(supply.delivered or 0)
    read = total(uses.values()) * _cubic_metres(charge) if known and delivered else 0
    if read and (excess := delivered - law.shared_tolerance * read) > 0:
        share = min(excess / (delivered if supply.excess_of == "delivered" else read), Fraction(1))
        percent += (100 - percent) * share
        choice = Text(
            "{delivered} m³ were delivered and {read} m³ read, so {share} % of the consumption"
            " cost goes by area as well.",
            delivered=delivered,
            read=read,
            share=share * 100,
        )
        whole = Text("The excess is taken as a share of the water delivered.")
        if supply.excess_of == "readings":
            whole = Text("The excess is taken as a share of the water read.")
        notes += [choice, whole]
    return Keys(percent, areas, uses, notes)


def _cubic_metres(charge: Charge) -> Fraction:
    """The m3 in one unit of the hot-water meters.

    Measuring no flat puts no meter on a statement.
    """
    nobody = charge.basis.without(charge.basis.flats)
    return conversion(nobody.measure("hot_water").unit, "m3")


def _citation(percent: Fraction, key: str) -> Text:
    return Text(
        "The supply is first split among the buildings under decree 405/2015 Sb.: {percent} % by"
        " area, and the rest by {key}.",
        percent=percent,
        key=key_name(key),
    )


def _timely(members: dict[str, Charge], supply: SharedSupply) -> dict[str, Charge]:
    for place_id in supply.late:
        if place_id not in members:
            cause = Text(
                "{late}: '{id}' is not in the plan's `places`{hint}",
                late=FieldName("late", "late"),
                id=place_id,
                hint=suggestion(place_id, members),
            )
            raise OptionError("shared_supply.late", cause)
    return {place: member for place, member in members.items() if place not in supply.late}


def _in_flats(member: Charge, key: str, options: CommonOptions) -> Fraction | None:
    """The sum of the flats' devices, if every connected flat has them and was read."""
    standing = standings(member.basis, options)
    if {"refused", "unfitted"} & set(standing.values()):
        return None
    connected = member.basis.without(u for u in standing if standing[u] == "disconnected")
    measure = connected.measure(key)
    return None if measure.unmetered else measure.total


def _completed(
    law: Law, supply: SharedSupply, areas: Amounts, known: Amounts, notes: list[Text]
) -> Amounts:
    """Every member's figure.

    A member without figures takes the others' average per m2, and a late one more.
    """
    if not (area := total(areas[place] for place in known)):
        cause = Text("no building reported in time to compare the rest with")
        raise OptionError("shared_supply.late", cause)
    if len(known) < len(areas):
        notes.append(
            Text(
                "A building without readings counts the others' average use per m², and one whose"
                " readings came late {multiple} times that.",
                multiple=law.shared_late_multiple,
            )
        )
    average = total(known.values()) / area
    late = dict.fromkeys(supply.late, law.shared_late_multiple)
    return {p: known.get(p, average * own * late.get(p, 1)) for p, own in areas.items()}
