"""The heat in hot water and the water itself in one billing unit, § 4."""

from fractions import Fraction

from hub import Allocation, Charge, Measure, OptionError, Text, suggestion

from .areas import floor_areas
from .components import Split, penalty_law, share_components
from .law import Law
from .options import BASIC_PERCENT, HotWaterOptions, setting
from .readings import (
    deduct_resumed,
    measured_flats,
    note_unread_changes,
    refuse_unmetered,
    warn_of_other_key,
)
from .recipients import recipients_of, standings
from .statement.figures import hot_water_figures


def hot_water_percent(law: Law, options: HotWaterOptions) -> Fraction:
    percent = law.hot_water_basic if options.basic_percent is None else options.basic_percent
    if percent not in (0, law.hot_water_basic):
        cause = Text(
            "{basic} is {percent} for the heat in hot water (decree 269/2015 Sb., § 4(1)) and 0"
            " for the water itself (§ 4(7))",
            basic=BASIC_PERCENT,
            percent=law.hot_water_basic,
        )
        raise OptionError("basic_percent", cause)
    return Fraction(percent)


def allocate_hot_water(
    charge: Charge, cost: Fraction, law: Law, options: HotWaterOptions
) -> Allocation:
    basis, law = charge.basis, penalty_law(law, charge, options)
    percent, notes = hot_water_percent(law, options), [law.citation]
    standing, areas = standings(basis, options), floor_areas(charge)
    measured = measured_flats(basis, standing, options)
    readings = measured.measure(_key(charge, notes), charge.shares)
    if measured.flats and readings.unmetered == measured.flats.keys():
        cause = Text(
            'no flat has a hot-water meter; set {key} to "persons" or "area" (§ 4(3))',
            key=setting("key"),
        )
        raise OptionError("key", cause)
    refuse_unmetered(readings)
    deduct_resumed(charge, options, readings, areas, notes)
    note_unread_changes(options, readings, areas, notes)
    _add_common_rooms(readings, options)
    if "unfitted" in standing.values():
        notes.append(
            Text("Flats that cannot be fitted pay the average, as § 3(6) has it for heating.")
        )
    recipients = recipients_of(standing, areas.measure, readings)
    split = Split(charge, law, cost, percent, areas.measure, readings, recipients, notes)
    share_components(split, options)
    parts = split.parts()
    figures, payer_figures = hot_water_figures(split, areas, parts, options)
    return Allocation(parts, figures, payer_figures, tuple(dict.fromkeys(notes)))


def _key(charge: Charge, notes: list[Text]) -> str:
    if charge.key in ("persons", "area"):
        choice = Text("The flats have no hot-water meters (§ 4(3)).")
        notes.append(choice)
    elif charge.key and charge.key != "hot_water":
        warn_of_other_key(charge, charge.key)
    return charge.key or "hot_water"


def _add_common_rooms(readings: Measure, options: HotWaterOptions) -> None:
    """Metered water drawn in a laundry or the like goes to its users, § 5(3)."""
    stays = {stay.payer: stay for stay in readings.amounts}
    for payer, drawn in options.common_rooms.items():
        if readings.unit != "m3":
            cause = Text("{rooms} needs flat meters that count m3", rooms=setting("common_rooms"))
            raise OptionError("common_rooms", cause)
        if payer not in stays:
            cause = Text(
                "'{payer}' is not a payer whose hot water is measured{hint}",
                payer=payer,
                hint=suggestion(payer, stays),
            )
            raise OptionError("common_rooms", cause)
        step = Text("drawn in common rooms: + {drawn} m³", drawn=drawn)
        readings.add(stays[payer], Fraction(drawn), step)
