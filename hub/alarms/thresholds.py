"""Which limits hold for a sensor."""

from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal

from hub.model.alarms import Threshold
from hub.model.errors import HubError, suggest
from hub.model.meters import Meter
from hub.model.units import MEDIA, conversion
from hub.store.store import Store

SENSORS = ("gauge", "binary")
MAX_MINUTES = 7 * 24 * 60
MAX_LIMIT = 10**12
# Unless told otherwise, a contact that is on is an alarm.
CONTACT = Threshold(medium="contact", high=Decimal(0))


class Limits:
    """A meter's own threshold wins over its building's, and that over the customer's."""

    def __init__(self, thresholds: Iterable[Threshold], outdoor_sensors: set[str]) -> None:
        self._rows = {(t.building, t.meter, t.medium): t for t in (CONTACT, *thresholds)}
        self._outdoor = outdoor_sensors

    def of(self, meter: Meter, building: str) -> Threshold | None:
        """In the meter's unit. A medium's limits leave out outdoor sensors."""
        if meter.kind not in SENSORS:
            return None
        if own := self._rows.get((building, meter.id, "")):
            return own
        of_customer = self._rows.get(("", "", meter.medium))
        wide = self._rows.get((building, "", meter.medium), of_customer)
        if wide is None or meter.id in self._outdoor:
            return None
        try:
            scale = conversion(MEDIA[meter.medium].unit, meter.unit)
        except ValueError:
            return None
        low, high = (
            None if limit is None else limit * scale.numerator / scale.denominator
            for limit in (wide.low, wide.high)
        )
        return replace(wide, low=low, high=high)


def located(store: Store, customer: int, threshold: Threshold) -> Threshold:
    """Check a threshold, and return it with its meter's building filled in."""
    if bool(threshold.meter) == bool(threshold.medium):
        raise HubError("a threshold is for either a meter or a medium")
    limits = [limit for limit in (threshold.low, threshold.high) if limit is not None]
    if not all(limit.is_finite() and abs(limit) < MAX_LIMIT for limit in limits):
        raise HubError("a limit must be a number of at most twelve digits")
    if limits != sorted(limits):
        raise HubError("the lower limit is above the upper one")
    if not 0 <= threshold.minutes <= MAX_MINUTES:
        raise HubError(f"the minutes must be from 0 to {MAX_MINUTES}")
    if threshold.meter:
        site = store.sites.load_around(customer, "meter", threshold.meter)
        if (meter := site.meter(threshold.meter)).kind not in SENSORS:
            raise HubError(f"'{meter.id}' counts use; only sensors and contacts have thresholds")
        return replace(threshold, building=site.building_of(meter.place).id)
    sensed = [name for name, medium in MEDIA.items() if medium.kind in SENSORS]
    if threshold.medium not in sensed:
        hint = suggest(threshold.medium, sensed) or f"; take one of {', '.join(sensed)}"
        raise HubError(f"'{threshold.medium}' is not a medium of sensors{hint}")
    if not (known := store.sites.buildings(customer)):
        raise HubError("there is no building yet")
    if threshold.building not in ("", *known):
        hint = suggest(threshold.building, known)
        raise HubError(f"there is no building '{threshold.building}'{hint}")
    return threshold
