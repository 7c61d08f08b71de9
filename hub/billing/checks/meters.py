"""Findings about the meters that a bill goes by: silent ones, and those that stand still."""

from collections.abc import Iterable, Iterator

from hub.billing.keys.basis import Basis
from hub.metering.data_quality import tolerance
from hub.model.bills import DeviceUse
from hub.model.meters import Meter
from hub.model.periods import ONE_DAY, Period, local, midnight
from hub.model.site import Site
from hub.model.text import Finding, Text
from hub.model.units import WATER

# An occupied flat may well use no water for some weeks.
MAX_ABSENCE_DAYS = 90


def meter_findings(basis: Basis) -> list[Finding]:
    devices = [device for _, device in basis.evidence.devices]
    return [*unverified(basis.site, devices), *_silent(basis, devices), *_standing_still(basis)]


def _silent(basis: Basis, devices: list[DeviceUse]) -> Iterator[Finding]:
    """Remote meters that fell silent in the period and have not been heard since."""
    source, period = basis.source, basis.period
    # One that was read at the period's end has not, which spares reading its history again.
    stale = (d for d in devices if not d.last_time or d.last_time.date() < d.days.last)
    for meter in dict.fromkeys(meter for meter, _ in meters_behind(source.site, stale)):
        if not meter.device or meter.kind != "counter":
            continue
        zone, times = source.site.zone(meter.place), source.counter(meter).readings.times
        start, end = period.start(zone), min(period.end(zone), meter.end)
        if len(times) and end - times[-1] > tolerance(source.settings, start, end):
            text = Text(
                "Meter {meter} has been silent since {time}.",
                meter=meter.id,
                time=local(int(times[-1]), zone),
            )
            yield Finding("silent-meter", meter.id, text)


def _standing_still(basis: Basis) -> Iterator[Finding]:
    lived_in = {stay.payer for stay in basis.stays if stay.persons}
    rows = [(payer, device) for payer, device in basis.evidence.devices if device.medium in WATER]
    drawn = {(payer, device.medium) for payer, device in rows if device.indicated}
    for payer, device in rows:
        if payer not in lived_in or device.indicated or device.first_value != device.last_value:
            continue
        first, last = device.first_time, device.last_time
        if first and last and (last - first).days > MAX_ABSENCE_DAYS:
            text = Text(
                "Meter {meter} did not move from {first} to {last}, although the flat was"
                " occupied.",
                meter=device.meter,
                first=first.date(),
                last=last.date(),
            )
            # One tap may go unused, but no household does without cold water.
            grave = device.medium == "cold_water" and (payer, device.medium) not in drawn
            yield Finding("standing-still", device.meter, text, grave)


def meters_behind(site: Site, devices: Iterable[DeviceUse]) -> Iterator[tuple[Meter, Period]]:
    for device in devices:
        # A room's row names all its thermometers.
        ids = [device.meter] if device.meter in site.meters else device.meter.split(", ")
        for meter in (meter for meter_id in ids for meter in site.meters.get(meter_id, [])):
            if meter.lives_in(*device.days.edges(site.zone(meter.place), None)):
                yield meter, device.days


def unverified(site: Site, devices: Iterable[DeviceUse]) -> Iterator[Finding]:
    for meter, days in meters_behind(site, devices):
        until = expiry.day if (expiry := meter.expiry) else None
        if until is None or until >= days.last:
            continue
        if meter.end > midnight(until + ONE_DAY, site.zone(meter.place)):
            text = Text(
                "Meter {meter} was verified only until {day}, and is billed by after that day.",
                meter=meter.id,
                day=until,
            )
            yield Finding("unverified-meter", meter.id, text)
