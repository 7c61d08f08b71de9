"""Meters that were billed by after their legal verification ran out."""

from collections.abc import Iterable, Iterator

from hub.model.bills import DeviceUse
from hub.model.meters import Meter
from hub.model.periods import ONE_DAY, Period, midnight
from hub.model.site import Site
from hub.model.text import Finding, Text


def meters_behind(site: Site, devices: Iterable[DeviceUse]) -> Iterator[tuple[Meter, Period]]:
    for device in devices:
        # A room's row names all its thermometers.
        ids = [device.meter] if device.meter in site.meters else device.meter.split(", ")
        for meter in (meter for meter_id in ids for meter in site.meters.get(meter_id, [])):
            if meter.lives_in(*device.days.edges(site.zone(meter.place), None)):
                yield meter, device.days


def unverified(site: Site, devices: Iterable[DeviceUse]) -> Iterator[Finding]:
    for meter, days in meters_behind(site, devices):
        until = meter.verified_until
        if until is None or until >= days.last:
            continue
        if meter.end > midnight(until + ONE_DAY, site.zone(meter.place)):
            text = Text(
                "Meter {meter} was verified only until {day}, and is billed by after that day.",
                meter=meter.id,
                day=until,
            )
            yield Finding("unverified-meter", meter.id, text)
