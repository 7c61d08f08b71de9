"""Devices' clocks: calendar steps, and correcting history for clock drift."""

from calendar import monthrange
from datetime import UTC, date, datetime, time, timedelta

from hub.model.text import Text
from hub.protocols.values import Decoded, DecodeError
from hub_core._records import moment

TOLERANCE = timedelta(minutes=15)
MAX_CLOCK_ERROR = timedelta(days=366)
# This near its set date, a device that tells no time may be on either side of it.
UNSURE_AROUND_SET_DATE = timedelta(days=3)


def add_months(moment: datetime, months: int) -> datetime:
    year, month = divmod(moment.year * 12 + moment.month - 1 + months, 12)
    day = moment.day if moment.day <= 28 else min(moment.day, monthrange(year, month + 1)[1])
    return moment.replace(year, month + 1, day)


def last_set_date(month: int, day: int, clock: object, received: int | None) -> datetime | None:
    """When a value held that a device stores on this day of every year, on its wall clock.

    It goes by the device's `clock`, a date or a datetime, or else by the instant of receipt.
    None where that leaves the year open.
    """
    margin = timedelta()
    if isinstance(clock, date):
        now = clock if isinstance(clock, datetime) else datetime.combine(clock, time())
    elif received is not None:
        now, margin = datetime.fromtimestamp(received, UTC), UNSURE_AROUND_SET_DATE
    else:
        return None
    now = now.replace(tzinfo=None)
    try:
        moments = [moment(date(year, month, day)) for year in range(now.year - 2, now.year + 2)]
    except (ValueError, OverflowError):
        return None
    latest = max(at for at in moments if at <= now + margin)
    return latest if latest <= now - margin else None


def clock_of(result: Decoded) -> datetime | None:
    """The device's clock, if it is an instant. A wall clock cannot be judged without its zone."""
    clock = result.details.get("clock")
    return clock if isinstance(clock, datetime) and clock.tzinfo else None


def check_clock(result: Decoded, received: datetime) -> None:
    clock = clock_of(result)
    if clock and abs(received - clock) > MAX_CLOCK_ERROR:
        cause = Text(
            "the payload is dated {dated} but came on {received}: it is noise, or the device's"
            " clock needs setting",
            dated=f"{clock:%Y-%m-%d}",
            received=f"{received:%Y-%m-%d}",
        )
        raise DecodeError("malformed", cause)


def correct_history(result: Decoded, received: datetime) -> None:
    """Move history by the clock's error, drop what is still to come, and raise "clock" for it."""
    clock, error = clock_of(result), timedelta()
    if clock and abs(received - clock) > TOLERANCE:
        # In whole steps, so that the overlapping histories of successive frames still coincide.
        error = round((received - clock) / TOLERANCE) * TOLERANCE
        result.flags |= {"clock"}
    kept = []
    for value in result.values:
        if value.at and value.at.tzinfo:
            value.at += error
            if value.at > received + TOLERANCE:
                result.flags |= {"clock"}
            # After the current value, an earlier total would look like a counter going back.
            if value.at > received + (timedelta() if clock else TOLERANCE):
                continue
        kept.append(value)
    result.values = kept
