"""Time within a period in which no meter was fitted, so that its use counts as zero."""

from collections.abc import Iterator, Sequence

from hub.metering.consumption import Presence
from hub.metering.doubts import tolerance
from hub.metering.measurements import Measurements
from hub.model.names import key_name
from hub.model.periods import Period, local
from hub.model.text import Finding, Text


def meter_gaps(
    source: Measurements, place_id: str, meters: Sequence[Presence], days: Period
) -> Iterator[Finding]:
    """`meters` are a place's of one medium and one role."""
    for gap in _gaps(source, place_id, meters, days):
        meter = meters[0].meter
        facts = {"key": key_name(meter.medium), "first": gap.first, "last": gap.last}
        if meter.role == "main":
            text = Text(
                "{place} has no main meter for {key} from {first} to {last}, so its supply on those"
                " days counts as zero.",
                place=place_id,
                **facts,
            )
        else:
            text = Text(
                "Flat {unit} has no meter for {key} from {first} to {last}, so its use on those"
                " days counts as zero.",
                unit=place_id,
                **facts,
            )
        yield Finding("meter-gap", place_id, text)


def _gaps(
    source: Measurements, place_id: str, meters: Sequence[Presence], days: Period
) -> Iterator[Period]:
    """Those longer than a reading may be late. A place with no meter at all has none."""
    zone = source.site.zone(place_id)
    start, end = days.start(zone), days.end(zone)
    lives = [
        (max(one.meter.start, one.days.start(zone)), min(one.meter.end, one.days.end(zone)))
        for one in meters
    ]
    lives = sorted((fitted, removed) for fitted, removed in lives if fitted < removed)
    if not lives:
        return
    covered_until = start
    for fitted, removed in [*lives, (end, end)]:
        if fitted - covered_until > tolerance(source.settings, start, end):
            yield Period(local(covered_until, zone).date(), local(fitted - 1, zone).date())
        covered_until = max(covered_until, removed)
