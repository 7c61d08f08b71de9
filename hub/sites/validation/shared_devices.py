"""Warnings about two meters that would take their readings from one device."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain

from hub.model.meters import Meter
from hub.model.site import Site
from hub.model.text import Text
from hub.sites.validation.faults import Fault, building_id
from hub.store.store import Store


def shared_device_warnings(store: Store, old: Site, site: Site) -> Iterator[Fault]:
    """One for each row that newly takes a device from which another meter reads."""
    bound = [
        row
        for key, rows in site.meters.items()
        if rows != (before := old.meters.get(key, []))
        for row in rows
        if row.device and not any(_is_within(row, stored) for stored in before)
    ]
    if not bound:
        return
    users = defaultdict[str | None, list[Meter]](list)
    for meter in chain(*site.meters.values()):
        users[meter.device].append(meter)
    loaded = {rows[0].number for rows in old.meters.values()}
    strangers = defaultdict[str | None, list[Meter]](list)
    for meter in store.sites.meters_on_any({row.device or "" for row in bound}):
        if meter.number not in loaded:
            strangers[meter.device].append(meter)
    for row in bound:
        home = building_id(site, row.place)
        others = [meter for meter in users[row.device] if meter.id != row.id]
        near = [meter for meter in others if building_id(site, meter.place) == home]
        far = [*(meter for meter in others if meter not in near), *strangers[row.device]]
        if other := next((meter for meter in near if _clash(site, row, meter)), None):
            place = site.place(other.place).label if other.place in site.places else other.place
            cause = Text(
                "device {device} belongs to meter '{id}' ({place}), so both would show the same"
                " readings; if it has several inputs, give each meter its own field",
                device=row.device or "",
                id=other.id,
                place=place,
            )
        elif not _is_weather(site, row) and any(_may_share(row, m) for m in far):
            # Its user may have no right to know which.
            cause = Text(
                "device {device} belongs to a meter in another building, so both would show the"
                " same readings",
                device=row.device or "",
            )
        else:
            continue
        yield Fault(row, "device", cause, warning=True)


def _is_within(row: Meter, stored: Meter) -> bool:
    names = ("device", "field", "place", "medium")
    same = all(getattr(row, name) == getattr(stored, name) for name in names)
    return same and stored.start <= row.start and row.end <= stored.end


def _may_share(row: Meter, other: Meter) -> bool:
    """A meter with no field takes the device's main value, which may be the other's field."""
    apart = row.field and other.field and row.field != other.field
    return other.lives_in(row.start, row.end) and not apart


def _clash(site: Site, row: Meter, other: Meter) -> bool:
    if not _may_share(row, other) or (_is_weather(site, row) and _is_weather(site, other)):
        return False
    same_value = (row.medium, row.field, row.role) == (other.medium, other.field, other.role)
    return same_value or _flat(site, row) != _flat(site, other)


def _flat(site: Site, meter: Meter) -> str | None:
    """The unit that a meter is in, or else its building."""
    if (building := building_id(site, meter.place)) is None:
        return None
    return next((p.id for p in site.lineage(meter.place) if p.kind == "unit"), building)


def _is_weather(site: Site, meter: Meter) -> bool:
    """Buildings may share a sensor that is in no flat."""
    return meter.kind == "gauge" and _flat(site, meter) == building_id(site, meter.place)
