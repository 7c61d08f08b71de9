"""How cold it was: the weight of each day when heat is estimated."""

from fractions import Fraction

import numpy as np

from hub.metering.degree_days import KELVIN_DAY
from hub.metering.heating_days import heating_days
from hub.metering.measurements import Measurements
from hub.metering.outdoor import outdoor_temperature
from hub.model.meters import Meter
from hub.model.numbers import MILLION, to_millionths
from hub.model.periods import DAY, Period
from hub.model.series import ints

INDOOR = 20
# A sensor that has been silent for longer than this says nothing about a day.
STALE_AFTER = 2 * DAY


def cold(source: Measurements, meter: Meter, period: Period) -> list[Fraction] | None:
    """Each day's degree-days below 20 °C on heating days. None if the weather is not known."""
    site = source.site
    building = site.building_of(meter.place).id
    edges = ints(period.edges(site.zone(building), "day"))
    outdoor = outdoor_temperature(source, building, period)
    if outdoor.since > edges[0] + DAY:
        return None
    lengths = np.diff(edges)
    below = INDOOR * MILLION * lengths - outdoor.integrals(edges)
    if any(row.heating_meter == meter.id for row in site.places[building]):
        # The failed meter cannot also say on which days there was heating.
        by_hand = {row.day: row.heating for row in site.heating_days.get(building, [])}
        chilly = below > (INDOOR * MILLION - to_millionths(source.settings.heating_limit)) * lengths
        heated = np.array([by_hand.get(*pair) for pair in zip(period, chilly, strict=True)])
    else:
        heated = heating_days(source, building, period).heated
    read_at = np.append(outdoor.read_at, 0)[outdoor.index_at(edges[1:] - 1)]
    if (heated & (edges[1:] - read_at > STALE_AFTER)).any():
        return None
    return [Fraction(area, KELVIN_DAY) for area in (np.maximum(below, 0) * heated).tolist()]
