"""Which meters are due for replacement, and when."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from datetime import date

from hub.model.errors import HubError
from hub.model.json import Json
from hub.model.meters import Meter
from hub.model.site import Site
from hub.model.sorting import in_order
from hub.model.suggestions import hint_among
from hub.model.text import Text
from hub.model.units import MEDIA
from hub.model.verification import VERIFIED_MEDIA
from hub.store.store import Store


def due_day(meter: Meter) -> date | None:
    """The end of its verification or of its battery, whichever comes first."""
    days = (expiry.day if (expiry := meter.expiry) else None, meter.battery_until)
    return min(filter(None, days), default=None)


def lacks_verification(meter: Meter) -> bool:
    return meter.medium in VERIFIED_MEDIA and meter.expiry is None


@dataclass(frozen=True, slots=True)
class BuildingDue:
    """How many of a building's meters are due in each year."""

    # Its id.
    building: str
    name: str
    meters: int
    # Both are of the meters that have a date.
    earliest: date | None
    by_year: dict[int, int]
    # Those that need a verification, and have none on record.
    unknown: int

    def as_json(self) -> Json:
        """As `cemhub replacements due --json` has it."""
        return {
            "building": self.building,
            "name": self.name,
            "meters": self.meters,
            "earliest": self.earliest and self.earliest.isoformat(),
            "years": [{"year": year, "meters": count} for year, count in self.by_year.items()],
            "unknown": self.unknown,
        }


def buildings_due(store: Store, customer: int, names: dict[str, str]) -> list[BuildingDue]:
    """For each of the buildings whose names are given, the most urgent first."""
    sorts = defaultdict[str, list[tuple[Meter, int]]](list)
    for building, meter, count in store.sites.meter_sorts(customer):
        sorts[building].append((meter, count))
    found = []
    for building, name in names.items():
        days = Counter[date]()
        for meter, count in sorts[building]:
            if day := due_day(meter):
                days[day] += count
        years = Counter[int]()
        for day in sorted(days):
            years[day.year] += days[day]
        total = sum(count for _, count in sorts[building])
        unknown = sum(count for meter, count in sorts[building] if lacks_verification(meter))
        earliest = min(days, default=None)
        found.append(BuildingDue(building, name, total, earliest, dict(years), unknown))
    return sorted(found, key=lambda one: one.earliest or date.max)


@dataclass(frozen=True, slots=True)
class DueMeter:
    """A meter in service, without its key, and where a fitter finds it."""

    # Its present row.
    meter: Meter
    # Its unit's id, or None in the common parts.
    unit: str | None
    # Its unit's name with its room's.
    location: str

    def as_json(self) -> Json:
        """As `cemhub replacements due BUILDING --json` has it."""
        meter, expiry = self.meter, self.meter.expiry
        days = {
            "due": due_day(meter),
            "verification_ends": expiry and expiry.day,
            "battery_until": meter.battery_until,
            "warranty_until": meter.warranty_until,
        }
        return {
            "meter": meter.id,
            "location": self.location,
            **{n: getattr(meter, n) for n in ("place", "medium", "serial", "seal", "verified")},
            **{name: day.isoformat() if day else None for name, day in days.items()},
            "assumed": str(expiry.doubt) if expiry and expiry.doubt else None,
        }


def due_meters(
    site: Site, building: str, until: int | None = None, media: Collection[str] = ()
) -> list[DueMeter]:
    """A building's meters that are due by the end of a year, or all that are not removed."""
    for medium in media:
        if medium not in MEDIA:
            hint = hint_among(medium, tuple(MEDIA))
            cause = Text("'{text}' is not a medium{hint}", text=medium, hint=hint)
            raise HubError(cause, field="medium")
    return located(
        site,
        (
            meter
            for place in site.ever_below(site.building(building).id)
            for meter in site.meters_at(place)
            if meter.removed is None and (not media or meter.medium in media)
            if until is None or (due_day(meter) or date.max).year <= until
        ),
    )


def located(site: Site, meters: Iterable[Meter]) -> list[DueMeter]:
    """In the order of units, rooms and ids, with F2 before F10. The common parts come last."""
    found = []
    for meter in meters:
        unit = next((p for p in site.lineage(meter.place) if p.kind == "unit"), None)
        place = site.place(meter.place)
        location = ", ".join(dict.fromkeys([(unit or place).label, place.label]))
        found.append(DueMeter(replace(meter, key=None), unit.id if unit else None, location))

    def order(one: DueMeter) -> tuple[bool, list[list[str]]]:
        names = (one.unit or "", one.meter.place, one.meter.id)
        return not one.unit, [in_order(name) for name in names]

    return sorted(found, key=order)
