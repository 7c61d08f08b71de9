"""The checks of a site's meters."""

from collections.abc import Iterator
from datetime import UTC, date, datetime
from itertools import pairwise
from typing import get_args

from hub.model.display_names import term
from hub.model.field_names import about_field
from hub.model.messages import now
from hub.model.meters import Meter
from hub.model.numbers import to_millionths
from hub.model.periods import DAY
from hub.model.site import Site
from hub.model.suggestions import hint_among
from hub.model.text import Text, worded
from hub.model.units import MEDIA, UNITS, MeterKind, dimension
from hub.model.verification import CONSTRUCTIONS, VERIFIED_MEDIA
from hub.sites.columns import column
from hub.sites.device_addresses import device_faults, device_warnings, key_faults
from hub.sites.validation.faults import Fault, building_id, missing_place, wrong_building
from hub.sites.validation.meter_lives import life_warnings
from hub.sites.validation.shared_devices import shared_device_warnings
from hub.store.store import Store

_BOUNDS = ("plausible_min", "plausible_max")

# Each fault's column and cause.
Causes = Iterator[tuple[str, Text]]


def meter_faults(store: Store, old: Site, site: Site) -> Iterator[Fault]:
    faults = list(_row_faults(store, old, site))
    yield from faults
    if all(fault.warning for fault in faults):
        yield from life_warnings(store, old, site)


def _row_faults(store: Store, old: Site, site: Site) -> Iterator[Fault]:
    for meter_id, rows in site.meters.items():
        before = old.meters.get(meter_id, [])
        yield from _place_faults(old, site, rows)
        if rows == before:
            continue
        for row in rows:
            for check in (
                _kind_faults,
                _figure_faults,
                _bound_faults,
                _life_faults,
                _device_faults,
            ):
                yield from (Fault(row, *fault) for fault in check(row))
            yield from (Fault(row, *fault, warning=True) for fault in _warnings(row))
        yield from _placement_faults(rows)
        if before and store.readings.exist(before[0].number):
            yield from _history_faults(before, rows)
    for meter_id in sorted(old.meters.keys() - site.meters.keys()):
        if store.readings.exist((row := old.meter(meter_id)).number):
            cause = Text("it has readings, so it cannot be deleted; set `removed` instead")
            yield Fault(row, None, cause)
    yield from shared_device_warnings(store, old, site)


def _place_faults(old: Site, site: Site, rows: list[Meter]) -> Iterator[Fault]:
    home = building_id(old, old.meter(rows[0].id).place) if rows[0].id in old.meters else None
    for row in rows:
        if row.place not in site.places:
            yield missing_place(site, row, "place", row.place)
        elif building := building_id(site, row.place):
            home = home or building
            if building != home:
                yield wrong_building(row, "place", home, building)


def _kind_faults(row: Meter) -> Causes:
    choices = {"medium": tuple(MEDIA), "kind": get_args(MeterKind), "role": ("main", "sub")}
    if row.construction is not None:
        choices["construction"] = CONSTRUCTIONS
    for name, known in choices.items():
        if (value := getattr(row, name)) not in known:
            hint = hint_among(value, known)
            cause = Text(
                "'{text}' is not a {column}{hint}", text=value, column=column(name), hint=hint
            )
            yield name, cause
            return
    medium = MEDIA[row.medium]
    if row.unit not in UNITS or not medium.accepts(row.unit):
        cause = Text(
            "{medium} cannot be measured in '{unit}'; its usual unit is '{usual}'",
            medium=term(row.medium),
            unit=row.unit,
            usual=medium.unit,
        )
        yield "unit", cause
    elif row.kind in ("counter", "interval") and dimension(row.unit) == "power":
        cause = Text("'{unit}' is power, which does not add up; set kind to gauge", unit=row.unit)
        yield "kind", cause
    elif row.kind != medium.kind and medium.kind == "gauge":
        cause = Text(
            "a {medium} meter is a gauge, not {kind}", medium=term(row.medium), kind=term(row.kind)
        )
        yield "kind", cause
    elif row.kind == "binary" and medium.kind != "binary":
        yield "kind", Text("only a contact is binary")


def _figure_faults(row: Meter) -> Causes:
    for name in ("factor", "rollover", "pulse_weight"):
        if (number := getattr(row, name)) is not None and number <= 0:
            yield name, Text("{column} must be above 0", column=column(name))
    for name in ("initial", "final", "rollover", "offset", "pulse_start", *_BOUNDS):
        try:
            to_millionths(getattr(row, name) or 0)
        except ValueError as error:
            yield name, about_field(column(name), worded(error))
    if row.offset and row.kind != "gauge":
        yield "offset", Text("only a gauge can have an offset")
    for name in ("rollover", "reset"):
        if getattr(row, name) is not None and row.kind != "counter":
            yield name, Text("only a counter can have a {column}", column=column(name))
    if row.reset is not None and not _is_yearly_day(row.reset):
        cause = Text(
            "reset is a day that every year has, written MM-DD, not '{text}'", text=row.reset
        )
        yield "reset", cause


def _bound_faults(row: Meter) -> Causes:
    low, high = row.plausible_min, row.plausible_max
    if row.medium not in MEDIA:
        return
    if low is not None and row.kind not in ("gauge", "interval"):
        yield "plausible_min", Text("only a gauge or an interval meter can have a plausible_min")
    elif high is not None and row.kind == "binary":
        yield "plausible_max", Text("a contact cannot have a plausible_max")
    elif row.kind != "gauge" and ((low or 0) > 0 or (high is not None and high <= 0)):
        cause = Text("for use an hour, plausible_max must be above 0 and plausible_min at most 0")
        yield "plausible_min" if (low or 0) > 0 else "plausible_max", cause
    elif low is not None and high is not None and low >= high:
        yield "plausible_min", Text("plausible_min must be below plausible_max")


def _is_yearly_day(text: str) -> bool:
    try:
        return f"{date.fromisoformat(f'2001-{text}'):%m-%d}" == text
    except ValueError:
        return False


def _life_faults(row: Meter) -> Causes:
    for name, when in (("initial", "installed"), ("final", "removed")):
        if (value := getattr(row, name)) is None:
            continue
        if getattr(row, when) is None:
            cause = Text(
                "{column} needs the time at which it was read, in {other}",
                column=column(name),
                other=column(when),
            )
            yield when, cause
        if row.kind == "counter" and value < 0:
            yield name, Text("{column} cannot be negative", column=column(name))
        if row.rollover and value > row.rollover:
            cause = Text(
                "{column} is above the rollover of {rollover}",
                column=column(name),
                rollover=row.rollover,
            )
            yield name, cause
    if row.end <= row.start:
        yield "removed", Text("removed must be later than installed")


def _device_faults(row: Meter) -> Causes:
    yield from (("key", cause) for cause in key_faults(row))
    yield from (("device", cause) for cause in device_faults(row))


def _warnings(row: Meter) -> Causes:
    restarts = row.kind != "counter" or row.rollover or row.reset
    if not restarts and row.final is not None and row.final < (row.initial or 0):
        cause = Text("final is below initial, and neither a rollover nor a reset explains it")
        yield "final", cause
    for name in ("initial", "final") if row.kind == "interval" else ():
        if getattr(row, name):
            cause = Text(
                "{column} counts as the use of one interval; if it is the dial's, leave it empty",
                column=column(name),
            )
            yield name, cause
    yield from (("device", cause) for cause in device_warnings(row))
    if row.verified and not row.verified_until and row.medium not in VERIFIED_MEDIA:
        cause = Text(
            "no period of verification is known for this medium; set {column} too",
            column=column("verified_until"),
        )
        yield "verified", cause
    elif (
        row.verified and row.verified > datetime.fromtimestamp(now() + DAY, UTC).date().isoformat()
    ):
        cause = Text(
            "the verification of {year} is in the future; write when it was made, not when it ends",
            year=row.verified,
        )
        yield "verified", cause


def _placement_faults(rows: list[Meter]) -> Iterator[Fault]:
    for row, later in pairwise(rows):
        if later.start < row.end:
            cause = Text(
                "it is installed at '{place}' while it is still at '{other}'; set `removed`"
                " on the earlier row",
                place=later.place,
                other=row.place,
            )
            yield Fault(later, "installed", cause)
        for name in ("medium", "unit", "kind"):
            if (first := getattr(row, name)) != (second := getattr(later, name)):
                cause = Text(
                    "its rows must share one {column}, but have {first} and {second}",
                    column=column(name),
                    first=term(first),
                    second=term(second),
                )
                yield Fault(later, name, cause)


def _history_faults(before: list[Meter], rows: list[Meter]) -> Iterator[Fault]:
    for name in ("medium", "unit"):
        if (was := getattr(before[0], name)) != (new := getattr(rows[0], name)):
            cause = Text(
                "it has readings, so its {column} cannot change from {old} to {new}",
                column=column(name),
                old=term(was),
                new=term(new),
            )
            yield Fault(rows[0], name, cause)
    stored = {row.installed: row for row in before}
    for row in rows:
        for name in ("place", "kind", "factor", "offset"):
            was, new = getattr(stored.get(row.installed, row), name), getattr(row, name)
            if was != new:
                cause = Text(
                    "its {column} changes from {old} to {new} for its past readings too",
                    column=column(name),
                    old=term(was) if name == "kind" else was,
                    new=term(new) if name == "kind" else new,
                )
                yield Fault(row, name, cause, warning=True)
