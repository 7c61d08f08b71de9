"""How cold it was: the weight of each day when heat is estimated."""

from fractions import Fraction

import numpy as np

from hub.metering.degree_days import KELVIN_DAY
from hub.metering.heating_days import SUMMER_MONTHS, heating_days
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
    if outdoor.since >= edges[1]:
        return None
    # The first day may be known only from some hour on.
    known = np.diff(np.maximum(edges, outdoor.since))
    below = INDOOR * MILLION * known - outdoor.integrals(edges)
    by_hand = {row.day: row.heating for row in site.heating_days.get(building, [])}
    if any(row.heating_meter == meter.id for row in site.places[building]):
        # The failed meter cannot also say on which days there was heating.
        chilly = below > (INDOOR * MILLION - to_millionths(source.settings.heating_limit)) * known
        heated = np.array([by_hand.get(day, on) for day, on in zip(period, chilly, strict=True)])
    else:
        heating = heating_days(source, building, period)
        if heating.unknown.any():
            return None
        heated = heating.heated
    # A sensor that fell silent in warm weather makes every later day look unheated.
    maybe_heated = heated | [d not in by_hand and d.month not in SUMMER_MONTHS for d in period]
    read_at = np.append(outdoor.read_at, 0)[outdoor.index_at(edges[1:] - 1)]
    if (maybe_heated & (edges[1:] - read_at > STALE_AFTER)).any():
        return None
    areas = (np.maximum(below, 0) * heated).tolist()
    days = zip(areas, np.diff(edges).tolist(), known.tolist(), strict=True)
    return [Fraction(area * length, KELVIN_DAY * part) for area, length, part in days]
