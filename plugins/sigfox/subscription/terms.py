"""The arithmetic of a subscription: days over the level, roaming days, and the service promise."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from fractions import Fraction


@dataclass(frozen=True, slots=True)
class Level:
    """What one device may send in a day, and receive in so many days."""

    uplinks: int
    downlinks: int
    downlink_days: int


LEVELS = {"basic": Level(2, 1, 7), "plus": Level(70, 2, 1), "ultra": Level(140, 4, 1)}
FREE_DAYS = 30
WARNING_DAYS = (15, 25, 30)
ROAMING_SHARE = Fraction(1, 10)
PROMISED_SECONDS = 60
PROMISED_DELIVERY = 98
PROMISED_AVAILABILITY = 99
CLAIM_DAYS = 30


@dataclass(frozen=True, slots=True)
class Counts:
    """One day of one device, or of several added up."""

    frames: int = 0
    # The frames whose delivery time is known, and those of them that broke the promise.
    timed: int = 0
    late: int = 0
    # Those that back-fill brought first.
    recovered: int = 0
    # A bit for each hour in which a frame was sent.
    hours_heard: int = 0
    countries: dict[str, int] = field(default_factory=dict)
    # Frames that never came, by the hour in which they were likely sent.
    missing: dict[str, int] = field(default_factory=dict)

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(
            self.frames + other.frames,
            self.timed + other.timed,
            self.late + other.late,
            self.recovered + other.recovered,
            self.hours_heard | other.hours_heard,
            _summed(self.countries, other.countries),
            _summed(self.missing, other.missing),
        )

    @property
    def outage_hours(self) -> int:
        """Hours in which a frame went missing and none got through."""
        return sum(not self.hours_heard >> int(hour) & 1 for hour in self.missing)


def _summed(one: dict[str, int], other: dict[str, int]) -> dict[str, int]:
    if not other:
        return one
    return {key: n for key in one | other if (n := one.get(key, 0) + other.get(key, 0))}


Days = Mapping[date, Counts]


@dataclass(frozen=True, slots=True)
class Allowance:
    """The days of one calendar year that count against the free ones."""

    days: list[date]
    # Where one day too many takes the order. None if there is no such day, or nowhere to go.
    moves_to: str | None

    @property
    def left(self) -> int:
        return max(FREE_DAYS - len(self.days), 0)

    @property
    def exceeded_on(self) -> date | None:
        return self.days[FREE_DAYS] if len(self.days) > FREE_DAYS else None

    @property
    def warning(self) -> int | None:
        """The highest of the warning marks that it has reached."""
        return max((mark for mark in WARNING_DAYS if mark <= len(self.days)), default=None)


def over_use(year: Days, level: str, devices: int) -> Allowance:
    """A year's days over the level.

    Of levels reached equally often the higher is named, so that the cost is not understated.
    """
    days = sorted(day for day, c in year.items() if c.frames > LEVELS[level].uplinks * devices)
    reached = Counter(_level_for(year[day].frames, devices) for day in days[: FREE_DAYS + 1])
    most = max(reached, key=lambda name: (reached[name], LEVELS[name].uplinks), default=level)
    return Allowance(days, None if most == level else most)


def _level_for(frames: int, devices: int) -> str:
    return next((n for n, level in LEVELS.items() if frames <= level.uplinks * devices), "ultra")


def roaming(year: Days, home: Collection[str]) -> Allowance:
    """A year's roaming days. A frame whose country is not known counts as sent at home."""
    days = sorted(
        day
        for day, counts in year.items()
        if counts.frames and abroad(counts, home) >= ROAMING_SHARE * counts.frames
    )
    return Allowance(days, "global" if days else None)


def abroad(counts: Counts, home: Collection[str]) -> int:
    return sum(frames for country, frames in counts.countries.items() if country not in home)


@dataclass(frozen=True, slots=True)
class Quarter:
    """Estimates in per cent, or None with nothing to go by."""

    name: str
    counts: Counts
    outage_hours: int
    delivery: Fraction | None
    availability: Fraction | None
    claim_by: date

    @property
    def below_promise(self) -> bool:
        pairs = (self.delivery, PROMISED_DELIVERY), (self.availability, PROMISED_AVAILABILITY)
        return any(estimate is not None and estimate < promise for estimate, promise in pairs)


def quarter(days: Days, year: int, number: int, now: datetime) -> Quarter:
    """A quarter's service figures.

    The hours watched run from the first day with a frame to the quarter's end, or to `now`.
    """
    start = date(year, 3 * number - 2, 1)
    end = date(year + number // 4, 3 * number % 12 + 1, 1)
    own = [counts for day, counts in days.items() if start <= day < end]
    total, outage = sum(own, Counts()), sum(counts.outage_hours for counts in own)
    since = max(start, min(days, default=end))
    hours = min(24 * (end - since).days, 24 * (now.date() - since).days + now.hour + 1)
    return Quarter(
        f"{year}-Q{number}",
        total,
        outage,
        100 - Fraction(100 * total.late, total.timed) if total.timed else None,
        100 - Fraction(100 * outage, hours) if own and hours > 0 else None,
        end + timedelta(CLAIM_DAYS - 1),
    )
