"""How each order stands, as a report, and as events with their alarms."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from math import floor
from typing import Any

from hub import Hub

from .alarms import raise_alarm_of
from .ledger import Ledger
from .orders import Subscribed, subscriptions
from .terms import (
    CLAIM_DAYS,
    FREE_DAYS,
    LEVELS,
    PROMISED_AVAILABILITY,
    PROMISED_DELIVERY,
    Allowance,
    Counts,
    Quarter,
    abroad,
    over_use,
    quarter,
    roaming,
)

Report = dict[str, Any]


class Standing:
    """One order in one calendar year."""

    def __init__(self, hub: Hub, subscribed: Subscribed, year: int, now: datetime) -> None:
        self.subscribed, self.year = subscribed, year
        with hub.snapshot():
            self.days = subscribed.days(Ledger(hub.state), year)
        order = subscribed.order
        self.over_use = over_use(self.days, order.level, len(subscribed.devices))
        self.roaming = roaming(self.days, order.home) if order.home else None
        begun = [number for number in (1, 2, 3, 4) if date(year, 3 * number - 2, 1) <= now.date()]
        self.quarters = [quarter(self.days, year, number, now) for number in begun]

    def as_json(self) -> Report:
        order = self.subscribed.order
        total = sum(self.days.values(), Counts())
        return {
            "order": order.name,
            "year": self.year,
            "level": order.level,
            "frames_allowed_a_day": LEVELS[order.level].uplinks,
            "devices": len(self.subscribed.devices),
            "home": order.home,
            "frames": total.frames,
            "frames_without_country": total.frames - sum(total.countries.values()),
            "over_use": _allowance_json(self.over_use),
            "roaming": self.roaming and _allowance_json(self.roaming),
            "quarters": [_quarter_json(quarter) for quarter in self.quarters],
            "days": [self._day_json(day) for day in sorted(self.days)],
        }

    def _day_json(self, day: date) -> Report:
        counts, home = self.days[day], self.subscribed.order.home
        return {
            "day": day,
            "frames": counts.frames,
            "per_device": round(counts.frames / len(self.subscribed.devices), 2),
            "abroad": abroad(counts, home) if home else 0,
            "missing": sum(counts.missing.values()),
            "over": day in self.over_use.days,
            "roaming": bool(self.roaming and day in self.roaming.days),
        }

    def events(self, today: date) -> Iterator[tuple[str, Report, str]]:
        """The events to raise, each with its kind, its details, and what makes it a new one."""
        level = self.subscribed.order.level
        for kind, allowance in (("over_use", self.over_use), ("roaming", self.roaming)):
            if allowance and allowance.warning:
                stage = "exceeded" if allowance.exceeded_on else "warning"
                details = {"year": self.year, "level": level, **_allowance_json(allowance)}
                yield f"sigfox.{kind}_{stage}", details, f"{self.year} {level} {allowance.warning}"
        for ended in self.quarters:
            if ended.below_promise and 0 <= (ended.claim_by - today).days < CLAIM_DAYS:
                yield "sigfox.credit", _quarter_json(ended), ended.name


def _allowance_json(allowance: Allowance) -> Report:
    return {
        "days": len(allowance.days),
        "allowed": FREE_DAYS,
        "left": allowance.left,
        "moves_to": allowance.moves_to,
        "exceeded_on": allowance.exceeded_on,
    }


def _quarter_json(quarter: Quarter) -> Report:
    counts = quarter.counts
    return {
        "quarter": quarter.name,
        "frames": counts.frames,
        "timed": counts.timed,
        "late": counts.late,
        "recovered": counts.recovered,
        "missing": sum(counts.missing.values()),
        "outage_hours": quarter.outage_hours,
        "delivery_percent": _rounded_down(quarter.delivery),
        "delivery_promised": PROMISED_DELIVERY,
        "availability_percent": _rounded_down(quarter.availability),
        "availability_promised": PROMISED_AVAILABILITY,
        "below_promise": quarter.below_promise,
        "claim_by": quarter.claim_by,
    }


def _rounded_down(percent: Fraction | None) -> float | None:
    """A percentage rounded down, so that a broken promise cannot show as kept."""
    return None if percent is None else floor(percent * 100) / 100


def warn_of_days(hub: Hub, now: datetime | None = None) -> Iterator[None]:
    now = now or datetime.now(UTC)
    # Last year stays under watch while credit can be claimed for its last quarter.
    years = {now.year, (now - timedelta(CLAIM_DAYS)).year}
    for subscribed in subscriptions(hub, int(now.timestamp())):
        name, customer = subscribed.order.name, subscribed.customer
        for year in sorted(years):
            for kind, details, once in Standing(hub, subscribed, year, now).events(now.date()):
                with hub.transaction():
                    hub.raise_event(kind, name, details, customer=customer, once=once)
                    raise_alarm_of(hub.for_customer(customer), kind, name, details, once, now)
            yield
