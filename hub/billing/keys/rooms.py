"""The key that thermometers measure: the rooms' weighted degree-days."""

from collections.abc import Sequence

from hub.billing.keys.measure import Measure
from hub.metering.degree_days import DegreeDays
from hub.model.bills import DeviceUse, Stay
from hub.model.text import Text

WEIGHTED_DEGREE_DAYS = "PDS"


def add_rooms(measure: Measure, result: DegreeDays, unit_id: str, stays: Sequence[Stay]) -> None:
    """Add a flat's weighted degree-days to the measure. Every room's size must be known."""
    for weight in result.weights_of(unit_id):
        assert weight.total is not None and weight.volume is not None and weight.knp is not None
        room = result.rooms[weight.room.id]
        for stay in stays:
            if not (days := stay.days.clipped(weight.days.first, weight.days.last)):
                continue
            ds = result.ds(weight.room.id, days)
            guessed = (
                room.estimated is not None and room.estimated[days.within(result.period)].any()
            )
            step = Text(
                "{room}, {first} to {last}: {ds} degree-days × {volume} m³ × coefficient"
                " {coefficient} × Knp {knp} = {pds} PDS",
                room=weight.room.label,
                first=days.first,
                last=days.last,
                ds=ds,
                volume=weight.volume,
                coefficient=weight.room.coefficient,
                knp=weight.knp,
                pds=ds * weight.total,
            )
            measure.add(stay, ds * weight.total, step)
            if guessed:
                measure.estimated.add(stay)
            device = DeviceUse(
                meter=", ".join(room.sensors),
                serial=None,
                model=None,
                medium="degree_days",
                place_name=weight.room.label,
                unit="DS",
                days=days,
                first_time=None,
                first_value=None,
                last_time=None,
                last_value=None,
                indicated=ds,
                factor=weight.volume,
                converted=ds * weight.volume,
                coefficient=weight.room.coefficient * weight.knp,
                counted=ds * weight.total,
                estimated=bool(guessed),
            )
            measure.devices.append((stay.payer, device))
