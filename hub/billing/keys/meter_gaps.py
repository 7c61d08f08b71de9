"""Time within a period in which no meter was fitted, so that its use counts as zero."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple
from zoneinfo import ZoneInfo

from hub.metering.boundaries import MAX_DISTANCE_DAYS
from hub.metering.consumption import Presence
from hub.metering.data_quality import tolerance
from hub.metering.measurements import Measurements
from hub.metering.water_balance import main_meters
from hub.model.display_names import key_name
from hub.model.meters import Meter
from hub.model.periods import DAY, Period, local
from hub.model.site import Site
from hub.model.text import Finding, Text


class _Installation(NamedTuple):
    """A meter's time at a place, within the period."""

    fitted: int
    removed: int
    meter: Meter


def meter_gaps(
    source: Measurements, place_id: str, meters: Sequence[Presence], days: Period
) -> Iterator[Finding]:
    """The times in which a place had no meter.

    `meters` are a place's of one medium and one role. A place with none at all has no gap.
    """
    zone = source.site.zone(place_id)
    start, end = days.start(zone), days.end(zone)
    lives = sorted(_lives(meters, zone, start, end), key=lambda life: life[:2])
    if all(life[:2] == (start, end) for life in lives):
        return
    within = tolerance(source.settings, start, end)
    gaps = list(_gaps(lives, start, end, within))
    # Each with the seconds whose use is missing.
    texts = [(_without_any(place_id, lives[0].meter, *gap, zone), gap[1] - gap[0]) for gap in gaps]
    # Where other meters go on, one that is missing leaves no gap in time.
    told = [start, end, *(edge for gap in gaps for edge in gap)]

    def is_news(instant: int) -> bool:
        return all(abs(instant - edge) > within for edge in told)

    ended, begun = _unpaired(lives, within)
    for life in ended:
        if life.removed == life.meter.end and is_news(life.removed):
            texts.append((_without_successor(life, zone), end - life.removed))
    for life in begun:
        if life.fitted == life.meter.start and is_news(life.fitted):
            texts.append((_without_predecessor(life, zone), life.fitted - start))
    for text, seconds in texts:
        yield Finding("meter-gap", place_id, text, seconds > MAX_DISTANCE_DAYS * DAY)


def places_without_main(
    site: Site, place_ids: Sequence[str], medium: str, period: Period
) -> Iterator[Finding]:
    """Their flats' use comes off the other places' main meters, which may not feed them."""
    for place_id in place_ids:
        within_another = any(p.id in place_ids for p in site.lineage(place_id, period.last)[1:])
        if not within_another and not main_meters(site, place_id, medium, period):
            text = Text(
                "{place} has no main meter for {key}. The losses are right only if the other main"
                " meters feed it too.",
                place=place_id,
                key=key_name(medium),
            )
            yield Finding("no-main-meter", place_id, text)


def _lives(
    meters: Sequence[Presence], zone: ZoneInfo, start: int, end: int
) -> Iterator[_Installation]:
    for one in meters:
        since, until = one.span(zone)
        fitted, removed = max(one.meter.start, since, start), min(one.meter.end, until, end)
        if fitted < removed:
            yield _Installation(fitted, removed, one.meter)


def _without_any(place_id: str, meter: Meter, since: int, until: int, zone: ZoneInfo) -> Text:
    first, last = local(since, zone).date(), local(until - 1, zone).date()
    facts = {"key": key_name(meter.medium), "first": first, "last": last}
    if meter.role == "main":
        return Text(
            "{place} has no main meter for {key} from {first} to {last}, so its supply on those"
            " days counts as zero.",
            place=place_id,
            **facts,
        )
    return Text(
        "Flat {unit} has no meter for {key} from {first} to {last}, so its use on those days counts"
        " as zero.",
        unit=place_id,
        **facts,
    )


def _gaps(
    lives: list[_Installation], start: int, end: int, within: int
) -> Iterator[tuple[int, int]]:
    """Those longer than a reading may be late."""
    covered_until = start
    for fitted, removed in [*((life.fitted, life.removed) for life in lives), (end, end)]:
        if fitted - covered_until > within:
            yield covered_until, fitted
        covered_until = max(covered_until, removed)


def _unpaired(
    lives: list[_Installation], within: int
) -> tuple[list[_Installation], list[_Installation]]:
    """The meters that no other follows, and those that follow no other."""
    swaps = sorted(
        (old.meter.place != new.meter.place, abs(new.fitted - old.removed), i, j)
        for i, old in enumerate(lives)
        for j, new in enumerate(lives)
        if old.fitted < new.fitted and abs(new.fitted - old.removed) <= within
    )
    followed: set[int] = set()
    following: set[int] = set()
    for *_, i, j in swaps:
        # One main meter may take over from several, or hand over to them.
        if lives[i].meter.role == "main" or not (i in followed or j in following):
            followed.add(i)
            following.add(j)
    ended = [life for i, life in enumerate(lives) if i not in followed]
    begun = [life for j, life in enumerate(lives) if j not in following]
    return ended, begun


def _without_successor(life: _Installation, zone: ZoneInfo) -> Text:
    return Text(
        "Meter {meter} was removed on {day} and none took its place, so what it would have"
        " measured counts as zero.",
        meter=life.meter.id,
        day=local(life.removed, zone).date(),
    )


def _without_predecessor(life: _Installation, zone: ZoneInfo) -> Text:
    return Text(
        "Meter {meter} was fitted on {day} and replaced none, so what it would have measured"
        " before counts as zero.",
        meter=life.meter.id,
        day=local(life.fitted, zone).date(),
    )
