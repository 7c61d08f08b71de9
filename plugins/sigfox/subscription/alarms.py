"""The alarm that goes with each of the watch's events."""

from collections.abc import Mapping
from datetime import UTC, date, datetime
from typing import Any

from hub import Hub, Text

from ..frames import DAY

KIND = "sigfox"
MAX_OPEN_SECONDS = 30 * DAY


def raise_alarm_of(
    hub: Hub, event: str, order: str, details: Mapping[str, Any], once: str, now: datetime
) -> None:
    if event == "sigfox.credit":
        text = Text(
            "Sigfox seems to have fallen below its promise for order {order} in {quarter}. Credit"
            " must be claimed by {day}.",
            order=order,
            quarter=details["quarter"],
            day=details["claim_by"],
        )
        until = _end_of(details["claim_by"])
        hub.raise_alarm(
            KIND, order, text, detail="credit", severity="notice", until=until, once=once
        )
        return
    text = Text(
        "Sigfox order {order} was {what} on {days} days of this year. More than {allowed} move it"
        " to a dearer subscription for good.",
        order=order,
        what=Text("over its allowance") if "over_use" in event else Text("roaming"),
        days=details["days"],
        allowed=details["allowed"],
    )
    # Each stage is news, so each is an alarm of its own. The days after it are not.
    detail = f"{event.removeprefix('sigfox.')} {once}"
    until = min(int(now.timestamp()) + MAX_OPEN_SECONDS, _end_of(date(details["year"], 12, 31)))
    hub.raise_alarm(KIND, order, text, detail=detail, until=until, once=once)


def _end_of(day: date) -> int:
    return int(datetime(day.year, day.month, day.day, tzinfo=UTC).timestamp()) + DAY
