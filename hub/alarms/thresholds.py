"""Which limits hold for a sensor."""

from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal

from hub.model.alarms import Threshold
from hub.model.errors import HubError
from hub.model.meters import Meter
from hub.model.suggestions import suggestion
from hub.model.text import Text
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
        raise HubError(Text("a threshold is for either a meter or a medium"), field="meter")
    low, high = threshold.low, threshold.high
    for name, limit in (("low", low), ("high", high)):
        if limit is not None and not (limit.is_finite() and abs(limit) < MAX_LIMIT):
            raise HubError(Text("a limit must be a number of at most twelve digits"), field=name)
    if low is not None and high is not None and low > high:
        raise HubError(Text("the lower limit is above the upper one"), field="high")
    if not 0 <= threshold.minutes <= MAX_MINUTES:
        raise HubError(
            Text("the minutes must be from 0 to {most}", most=MAX_MINUTES), field="minutes"
        )
    if threshold.meter:
        site = store.sites.load_around(customer, "meter", threshold.meter)
        if (meter := site.meter(threshold.meter)).kind not in SENSORS:
            raise HubError(
                Text("'{id}' counts use; only sensors and contacts have thresholds", id=meter.id),
                field="meter",
            )
        return replace(threshold, building=site.building_of(meter.place).id)
    sensed = [name for name, medium in MEDIA.items() if medium.kind in SENSORS]
    if threshold.medium not in sensed:
        hint = suggestion(threshold.medium, sensed) or Text(
            "; take one of {names}", names=", ".join(sensed)
        )
        raise HubError(
            Text("'{medium}' is not a medium of sensors{hint}", medium=threshold.medium, hint=hint),
            field="medium",
        )
    if not (known := store.sites.buildings(customer)):
        raise HubError(Text("there is no building yet"))
    if threshold.building not in ("", *known):
        hint = suggestion(threshold.building, known)
        raise HubError(
            Text("there is no building '{id}'{hint}", id=threshold.building, hint=hint),
            field="building",
        )
    return threshold
