"""The checks of a site's meters."""

import re
from collections.abc import Iterator
from datetime import date
from difflib import get_close_matches
from functools import cache
from importlib.metadata import entry_points
from itertools import pairwise
from typing import get_args

from hub.model.errors import suggest
from hub.model.meters import Meter
from hub.model.numbers import to_millionths
from hub.model.site import Site
from hub.model.text import Text
from hub.model.units import MEDIA, UNITS, MeterKind, dimension
from hub.sites.validation.faults import Fault, building_id, hint_among, missing_place
from hub.store.store import Store

_BOUNDS = ("plausible_min", "plausible_max")
_SERIAL = ("[0-9a-f]{8}", "8 digits, leading zeros included")
# What follows each transport's name in `device`. A plugin may bring a transport of its own.
_ADDRESSES = {
    "wmbus": _SERIAL,
    "mbus": _SERIAL,
    "lora": ("[0-9a-f]{16}", "a DevEUI of 16 hex digits"),
    "sigfox": ("[0-9a-f]{1,8}", "up to 8 hex digits"),
    "modbus": (".+", "a name"),
    "nbiot": (".+", "an id"),
}


def meter_faults(store: Store, old: Site, site: Site) -> Iterator[Fault]:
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
                yield from (Fault(row, cause) for cause in check(row))
            yield from (Fault(row, cause, warning=True) for cause in _doubts(row))
        yield from _placement_faults(rows)
        if before and store.readings.exist(before[0].number):
            yield from _history_faults(before, rows)
    for meter_id in sorted(old.meters.keys() - site.meters.keys()):
        if store.readings.exist((row := old.meter(meter_id)).number):
            cause = Text("it has readings, so it cannot be deleted; set `removed` instead")
            yield Fault(row, cause)


def _place_faults(old: Site, site: Site, rows: list[Meter]) -> Iterator[Fault]:
    home = building_id(old, old.meter(rows[0].id).place) if rows[0].id in old.meters else None
    for row in rows:
        if row.place not in site.places:
            yield missing_place(site, row, row.place)
        elif building := building_id(site, row.place):
            home = home or building
            if building != home:
                yield Fault(row, f"it belongs to building '{home}' and cannot move to '{building}'")


def _kind_faults(row: Meter) -> Iterator[str | Text]:
    choices = {"medium": tuple(MEDIA), "kind": get_args(MeterKind), "role": ("main", "sub")}
    for name, known in choices.items():
        if (value := getattr(row, name)) not in known:
            hint = hint_among(value, known)
            yield Text("'{text}' is not a {column}{hint}", text=value, column=name, hint=hint)
            return
    medium = MEDIA[row.medium]
    if row.unit not in UNITS or not medium.accepts(row.unit):
        yield f"{row.medium} cannot be measured in '{row.unit}'; its usual unit is '{medium.unit}'"
    elif row.kind in ("counter", "interval") and dimension(row.unit) == "power":
        yield f"'{row.unit}' is power, which does not add up; set kind to gauge"
    elif row.kind != medium.kind and medium.kind == "gauge":
        yield f"a {row.medium} meter is a gauge, not {row.kind}"
    elif row.kind == "binary" and medium.kind != "binary":
        yield "only a contact is binary"


def _figure_faults(row: Meter) -> Iterator[str]:
    for name in ("factor", "rollover", "pulse_weight"):
        if (number := getattr(row, name)) is not None and number <= 0:
            yield f"{name} must be above 0"
    for name in ("initial", "final", "rollover", "offset", "pulse_start", *_BOUNDS):
        try:
            to_millionths(getattr(row, name) or 0)
        except ValueError as error:
            yield f"{name}: {error}"
    if row.offset and row.kind != "gauge":
        yield "only a gauge can have an offset"
    for name in ("rollover", "reset"):
        if getattr(row, name) is not None and row.kind != "counter":
            yield f"only a counter can have a {name}"
    if row.reset is not None and not _is_yearly_day(row.reset):
        yield f"reset is a day that every year has, written MM-DD, not '{row.reset}'"


def _bound_faults(row: Meter) -> Iterator[Text]:
    low, high = row.plausible_min, row.plausible_max
    if row.medium not in MEDIA:
        return
    if low is not None and row.kind not in ("gauge", "interval"):
        yield Text("only a gauge or an interval meter can have a plausible_min")
    elif high is not None and row.kind == "binary":
        yield Text("a contact cannot have a plausible_max")
    elif row.kind != "gauge" and ((low or 0) > 0 or (high is not None and high <= 0)):
        yield Text("for use an hour, plausible_max must be above 0 and plausible_min at most 0")
    elif low is not None and high is not None and low >= high:
        yield Text("plausible_min must be below plausible_max")


def _is_yearly_day(text: str) -> bool:
    try:
        return f"{date.fromisoformat(f'2001-{text}'):%m-%d}" == text
    except ValueError:
        return False


def _life_faults(row: Meter) -> Iterator[str]:
    for name, when in (("initial", "installed"), ("final", "removed")):
        if (value := getattr(row, name)) is None:
            continue
        if getattr(row, when) is None:
            yield f"{name} needs the time at which it was read, in {when}"
        if row.kind == "counter" and value < 0:
            yield f"{name} cannot be negative"
        if row.rollover and value > row.rollover:
            yield f"{name} is above the rollover of {row.rollover}"
    if row.end <= row.start:
        yield "removed must be later than installed"


def _device_faults(row: Meter) -> Iterator[str | Text]:
    # Security mode 2 and Diehl's own scheme have keys of half the length.
    lengths = "{1,2}" if (row.device or "").startswith("wmbus:") else "{2}"
    if row.key is not None and not re.fullmatch(f"(?:[0-9a-f]{{16}}){lengths}", row.key):
        yield Text("key must be 32 hex digits; only a wmbus device may have 16")
    if row.device is None:
        return
    transport, _, address = row.device.partition(":")
    if not address or not transport.isidentifier():
        yield f"device is a transport and an address, as in wmbus:12345678, not '{row.device}'"
    elif transport in _ADDRESSES:
        pattern, in_words = _ADDRESSES[transport]
        if not re.fullmatch(pattern, address):
            yield f"device: '{transport}:' is followed by {in_words}, not '{address}'"
    elif not _is_plugin(transport) and get_close_matches(transport, _ADDRESSES, cutoff=0.7):
        yield f"device: '{transport}' is not a transport{suggest(transport, _ADDRESSES)}"


@cache
def _is_plugin(name: str) -> bool:
    return name in entry_points(group="cemhub").names


def _doubts(row: Meter) -> Iterator[str]:
    restarts = row.kind != "counter" or row.rollover or row.reset
    if not restarts and row.final is not None and row.final < (row.initial or 0):
        yield "final is below initial, and neither a rollover nor a reset explains it"
    for name in ("initial", "final") if row.kind == "interval" else ():
        if getattr(row, name):
            yield f"{name} counts as the use of one interval; if it is the dial's, leave it empty"
    transport = (row.device or "").partition(":")[0]
    if transport and transport not in _ADDRESSES and not _is_plugin(transport):
        yield f"device: '{transport}' is not a built-in transport, so it needs a plugin"


def _placement_faults(rows: list[Meter]) -> Iterator[Fault]:
    for row, later in pairwise(rows):
        if later.start < row.end:
            cause = (
                f"it is installed at '{later.place}' while it is still at '{row.place}';"
                " set `removed` on the earlier row"
            )
            yield Fault(later, cause)
        for name in ("medium", "unit", "kind"):
            if (first := getattr(row, name)) != (second := getattr(later, name)):
                yield Fault(later, f"its rows must share one {name}, but have {first} and {second}")


def _history_faults(before: list[Meter], rows: list[Meter]) -> Iterator[Fault]:
    for name in ("medium", "unit"):
        if (was := getattr(before[0], name)) != (now := getattr(rows[0], name)):
            yield Fault(
                rows[0], f"it has readings, so its {name} cannot change from {was} to {now}"
            )
    stored = {row.installed: row for row in before}
    for row in rows:
        for name in ("place", "kind", "factor", "offset"):
            was, now = getattr(stored.get(row.installed, row), name), getattr(row, name)
            if was != now:
                cause = Text(
                    "its {column} changes from {old} to {new} for its past readings too",
                    column=name,
                    old=was,
                    new=now,
                )
                yield Fault(row, cause, warning=True)
