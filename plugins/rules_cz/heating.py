"""Heating in one billing unit, § 3."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from hub import Allocation, Charge, HubError, OptionError, Period, Text

from .areas import ChargeableAreas
from .basic_share import basic_share
from .components import Split, penalty_law, share_components
from .law import Law
from .limits.rounds import apply_limits
from .options import HeatingOptions, setting
from .readings import (
    deduct_resumed,
    measured_flats,
    note_unread_changes,
    refuse_unmetered,
    warn_of_other_key,
)
from .recipients import recipients_of, standings
from .seasons import Seasons
from .statement.comparison import comparisons
from .statement.figures import heating_figures

DEVICE_KEYS = ("hca", "heat", "degree_days")
AREA_KEYS = ("area", "chargeable_area")


def heating_key(charge: Charge) -> str:
    if charge.key is None:
        cause = Text(
            'heating needs a {key}: "hca", "heat", "degree_days" or "chargeable_area"',
            key=setting("key"),
        )
        raise OptionError("key", cause)
    if charge.key not in (*DEVICE_KEYS, *AREA_KEYS):
        warn_of_other_key(charge, charge.key)
    return charge.key


def allocate_heating(
    charge: Charge, cost: Fraction, law: Law, options: HeatingOptions
) -> Allocation:
    basis, key, law = charge.basis, heating_key(charge), penalty_law(law, charge, options)
    percent, origin = basic_share(charge, law, options)
    notes = [law.citation, origin]
    standing, seasons = standings(basis, options), Seasons(charge, law, options, notes)
    areas = ChargeableAreas(charge, law, options, notes).of(standing, seasons)

    def by_climate(unit_id: str, whole: Period) -> tuple[Text, Callable[[Period], Fraction]]:
        scale = seasons.for_consumption(unit_id, whole)
        return scale.name, scale.of

    measured = measured_flats(basis, standing, options, by_climate)
    readings = None if key in AREA_KEYS else measured.measure(key, charge.shares)
    if readings is None or (measured.flats and readings.unmetered == measured.flats.keys()):
        if "refused" in standing.values():
            cause = Text("there is no penalty where no flat has devices (§ 3(3))")
            raise OptionError("refused", cause)
        notes.append(Text("The unit has no devices, so all goes by chargeable area (§ 3(3))."))
        standing = {unit: "measured" if s == "unfitted" else s for unit, s in standing.items()}
        connected = {
            s: a for s, a in areas.measure.amounts.items() if standing[s.unit] == "measured"
        }
        readings = replace(areas.measure, amounts=connected)
    else:
        refuse_unmetered(readings)
        deduct_resumed(charge, options, readings, areas, notes)
        note_unread_changes(options, readings, areas, notes)
    by_payer = options.limits_for == "payer"
    recipients = recipients_of(standing, areas.measure, readings, by_payer=by_payer)
    for flat in recipients_of(standing, areas.measure, readings):
        if flat.units and not flat.area:
            cause = Text("flat {id} used heat but has no chargeable area", id=flat.stays[0].unit)
            raise HubError(cause, field="chargeable_area")
    split = Split(charge, law, cost, percent, areas.measure, readings, recipients, notes)
    has_devices = readings.key not in AREA_KEYS
    limited = share_components(split, options) and has_devices and cost > 0
    limits = apply_limits(split, options) if limited else None
    parts = split.parts()
    figures, payer_figures = heating_figures(split, areas, limits, parts)
    return Allocation(
        parts,
        figures,
        payer_figures,
        tuple(dict.fromkeys(split.notes)),
        comparisons(split, options) if has_devices and law.full_statement else {},
        restated=tuple(areas.restated),
    )
