"""Warnings about days that a change of dated rows leaves uncovered."""

from collections.abc import Iterator
from datetime import date

from hub.model.periods import ONE_DAY, local
from hub.model.places import Place
from hub.model.site import Site
from hub.model.text import Text
from hub.sites.stays import Occupants, holds_on, stays_ended_by
from hub.sites.validation.faults import Fault


def gap_warnings(old: Site, new: Site) -> Iterator[Fault]:
    """Of a site that has no refusals."""
    for key, rows in new.places.items():
        if rows != (before := old.places.get(key, [])):
            yield from _late_start(new, before, rows[0])
            yield from _late_sensor(before, rows)
    yield from _parted_stays(old, new)


def _late_start(site: Site, before: list[Place], first: Place) -> Iterator[Fault]:
    """A place that begins after its occupants or meters do cannot be billed for those days."""
    if first.valid_from is None or not before or before[0].valid_from == first.valid_from:
        return
    zone, within = site.zone(first.id), site.ever_below(first.id)
    starts = [(row.first_day, row.id) for key in within for row in site._occupants_of.get(key, [])]
    starts += [
        (local(meter.installed, zone).date(), meter.id)
        for key in within
        for meter in site.meters_at(key)
        if meter.installed is not None
    ]
    if starts and (earliest := min(starts))[0] < first.valid_from:
        cause = Text(
            "it would exist only from {day}, but '{other}' is there from {since}",
            day=first.valid_from,
            other=earliest[1],
            since=earliest[0],
        )
        yield Fault(first, "valid_from", cause, warning=True)


def _late_sensor(before: list[Place], rows: list[Place]) -> Iterator[Fault]:
    def first_with_sensor(own: list[Place]) -> Place | None:
        return next((row for row in own if row.outdoor or row.outdoor_backup), None)

    row, was = first_with_sensor(rows), first_with_sensor(before)
    if row and row is not rows[0] and not (was and was.valid_from == row.valid_from):
        cause = Text(
            "it has an outdoor sensor only from {day}, so earlier days get no degree-days",
            day=row.valid_from or date.min,
        )
        yield Fault(row, "outdoor", cause, warning=True)


def _parted_stays(old: Site, new: Site) -> Iterator[Fault]:
    """Two stays met, and only one of them has been changed."""
    changed = {key for key, rows in old.occupants.items() if rows != new.occupants.get(key)}
    for unit in sorted({row.unit for key in changed for row in old.occupants[key]}):
        here = _occupants(old, unit)
        now = _occupants(new, unit)
        for later in old._occupants_of[unit]:
            for earlier in stays_ended_by(here, later):
                if later.role == "resident" or (earlier.id in changed) == (later.id in changed):
                    continue
                eve, day = later.first_day - ONE_DAY, later.first_day
                if earlier.id in changed and not holds_on(now, unit, later.role, eve):
                    cause = Text(
                        "the next stay in '{unit}', of {name}, still starts on {day}, so the days"
                        " before it have nobody",
                        unit=unit,
                        name=later.name,
                        day=day,
                    )
                    yield Fault(earlier, "to", cause, warning=True)
                elif later.id in changed and not holds_on(now, unit, later.role, day):
                    cause = Text(
                        "the previous stay in '{unit}', of {name}, still ends on {day}, so the"
                        " days after it have nobody",
                        unit=unit,
                        name=earlier.name,
                        day=eve,
                    )
                    yield Fault(later, "from", cause, warning=True)


def _occupants(site: Site, unit: str) -> Occupants:
    return {row.id: site.occupants[row.id] for row in site._occupants_of.get(unit, [])}
