"""Verifications, batteries and warranties that run out: one notice of each kind for a building."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta
from urllib.parse import urlencode

from hub.alarms.building import Building
from hub.alarms.verdicts import Verdicts, of_building
from hub.model.alarms import Alarm, Severity
from hub.model.meters import Meter
from hub.model.text import Text

_LAST_DAYS: dict[str, Callable[[Meter], date | None]] = {
    "verification": lambda meter: expiry.day if (expiry := meter.expiry) else None,
    "battery": lambda meter: meter.battery_until,
    "warranty": lambda meter: meter.warranty_until,
}


def check_expiry(building: Building, verdicts: Verdicts, notice_days: int) -> None:
    for alarm in verdicts.known.values():
        # Version 0.1.0 had one for each meter.
        if alarm.kind in _LAST_DAYS and alarm.meter:
            verdicts.withdraw(alarm)
    horizon = building.today + timedelta(notice_days)
    for kind, last_day in _LAST_DAYS.items():
        # Nothing is left to do about a warranty that has ended.
        since = building.today if kind == "warranty" else date.min
        days = [d for d in map(last_day, building.meters.values()) if d and since <= d <= horizon]
        if not days:
            verdicts.clear(kind, building.id)
            continue
        severity: Severity = "warning" if min(days) < building.today else "notice"
        notice = of_building(building, kind, building.now, _text(kind, days), severity)
        # One meter that is never replaced must not hide the next year's from whoever saw it.
        known, year = verdicts.known.get(notice.key), max(days).year
        is_news = known is not None and year > (known.level or year)
        verdicts.find(replace(notice, level=year), as_new=is_news)


def _text(kind: str, days: list[date]) -> Text:
    count, day = len(days), min(days)
    if kind == "verification":
        return Text(
            "Meters whose verification is running out: {count}. The earliest date is {day}.",
            count=count,
            day=day,
        )
    if kind == "battery":
        return Text(
            "Meters whose battery is running out: {count}. The earliest date is {day}.",
            count=count,
            day=day,
        )
    return Text(
        "Meters whose warranty is running out: {count}. The earliest date is {day}.",
        count=count,
        day=day,
    )


def expiry_list(alarm: Alarm) -> str | None:
    """The portal's page with the meters that such a notice counts."""
    if alarm.kind not in _LAST_DAYS or alarm.meter:
        return None
    until = "all" if alarm.kind == "warranty" or not alarm.level else int(alarm.level)
    return f"/manage/replacements?{urlencode({'building': alarm.building, 'until': until})}"
