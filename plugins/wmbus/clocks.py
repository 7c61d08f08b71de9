"""The times that lines carry: which instant each means, and whether its sender's clock is right.

A parser leaves in a message's meta either `time`, an instant, or `wall`, a time with no zone as
seconds since 1970. Here that becomes `time` and `clock_error`, as `hub.devices.gateway_times`
describes them.
"""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from functools import lru_cache
from operator import itemgetter

from hub import Message

from .telegrams import EARLIEST

# A clock that is off by no more than this many seconds is right.
TOLERANCE = 120
# The lines of a backlog follow each other within this many seconds.
BACKLOG_GAP = 5
# Lines that keep the same delay, give or take the jitter, are live and from a clock that is off.
JITTER = 3
MIN_STEADY_SECONDS, MIN_STEADY_LINES, MAX_STEADY_GAP = 60, 3, 1200

_EPOCH = datetime(1970, 1, 1)
_QUARTER = 900


def time_meta(moment: datetime) -> dict[str, int]:
    if moment.tzinfo:
        return {"time": int(moment.timestamp())}
    return {"wall": (moment - _EPOCH) // timedelta(seconds=1)}


@lru_cache(maxsize=4096)
def _offsets(quarter: int, zone: tzinfo | None) -> tuple[int, ...]:
    """What turns the wall clock into an instant: two numbers in the hour that comes twice."""
    wall = quarter * _QUARTER
    try:
        moment = (_EPOCH + timedelta(seconds=wall)).replace(tzinfo=zone)
        return tuple(sorted({int(moment.replace(fold=n).timestamp()) - wall for n in (0, 1)}))
    except (ValueError, OverflowError, OSError):
        # At either end of the calendar, where the time is refused anyway.
        return (0,)


def instants(wall: int, zone: tzinfo | None) -> list[int]:
    return [wall + offset for offset in _offsets(wall // _QUARTER, zone)]


class WallClock:
    """Reads one sender's local times in turn. Their order tells which of two autumn hours it is."""

    def __init__(self, zone: tzinfo | None, *, rising: bool = True) -> None:
        self.zone = zone
        # Whether the lines come oldest first.
        self._rising = rising
        # The steps forward so far, less those back.
        self.trend = 0
        self._last: int | None = None
        # The last time that was far enough from the one before it to tell the direction.
        self._mark: int | None = None
        self._payloads: dict[bytes, bytes] = {}

    def instant(self, message: Message, now: int) -> int | None:
        """The time that the message's line states, if it has one."""
        meta = message.meta or {}
        if "wall" not in meta:
            return meta.get("time")
        choices = instants(meta["wall"], self.zone)
        first, second = choices[0], choices[-1]
        time = first if first == second else self._choose(first, second, message.payload, now)
        if time != self._last:
            self._last, self._payloads = time, {}
        if first != second:
            self._payloads[message.payload[2:10]] = message.payload
        if self._mark is None:
            self._mark = time
        elif abs(time - self._mark) > TOLERANCE:
            self._rising, self._mark = time > self._mark, time
            self.trend += 1 if self._rising else -1
        return time

    def _choose(self, first: int, second: int, payload: bytes, now: int) -> int:
        last = self._last
        if second > now + TOLERANCE:
            return first
        if second >= now - TOLERANCE:
            return second
        if last is None:
            return first if self._rising else second
        if last in (first, second):
            # One meter's next telegram at the same time is an hour away.
            is_next = self._payloads.get(payload[2:10], payload) != payload
            return (second if self._rising else first) if is_next else last
        if not first < last < second:
            return first if last < first else second
        if min(last - first, second - last) <= JITTER:
            return first if last - first <= JITTER else second
        return second if self._rising else first


@dataclass(slots=True)
class _Streak:
    """Lines that came one by one, and all tell of the same fault of their clock."""

    stated: int
    began: int
    last: int
    payload: bytes
    lines: int = 1


class GatewayClock:
    """Dates one gateway's live messages.

    A line from the past is a backlog's, until the lines keep coming with the same delay.
    """

    def __init__(self, receiver: str, zone: tzinfo | None) -> None:
        self._wall = WallClock(zone)
        # Some builds of rtl_wmbus write UTC, and others the local time.
        self._may_be_utc = receiver == "rtl_wmbus" and zone is None
        # wmbusmeters may repeat old values, so its lines need their time, and are refused without.
        self._needs_time = receiver == "wmbusmeters"
        # How many seconds it is known to be fast, and the time at which it is known to stand.
        self._error = 0
        self._stopped_at: int | None = None
        self._streak: _Streak | None = None
        # When the last line came whose time was not that of its receipt.
        self._last_off = 0

    def date(self, messages: list[Message], now: int) -> list[Message]:
        """The messages of one delivery, oldest first if they all have a time."""
        if self._may_be_utc and now - self._last_off > BACKLOG_GAP:
            self._find_zone(messages, now)
        stated = ((self._wall.instant(message, now), message) for message in messages)
        dated = [(time, message) for time, message in stated if time is not None]
        dated.sort(key=itemgetter(0))
        for time, message in dated:
            meta = {**(message.meta or {})}
            meta.pop("wall", None)
            meta["time"], meta["clock_error"] = self._judge(time, message.payload, now)
            message.meta = meta
        return [message for _, message in dated] if len(dated) == len(messages) else messages

    def _find_zone(self, messages: list[Message], now: int) -> None:
        other = None if self._wall.zone else UTC
        walls = [m.meta["wall"] for m in messages if m.meta and "wall" in m.meta]

        def is_now(wall: int, zone: tzinfo | None) -> bool:
            return any(abs(time - now) <= TOLERANCE for time in instants(wall, zone))

        if walls and all(not is_now(w, self._wall.zone) and is_now(w, other) for w in walls):
            self._wall.zone = other

    def _judge(self, stated: int, payload: bytes, now: int) -> tuple[int | None, int]:
        """A message's true time, or None for that of receipt, and by how much the clock is off."""
        error = stated - now
        if stated < EARLIEST:
            return stated if self._needs_time else None, error
        if abs(error) > TOLERANCE:
            self._last_off = now
        # In the backlog of a fast clock, some lines look right.
        elif not self._error or now - self._last_off > BACKLOG_GAP:
            self._error, self._streak = 0, None
            return stated, 0
        self._watch(stated, payload, now)
        if stated == self._stopped_at:
            return None, error
        if not EARLIEST <= stated - self._error <= now + TOLERANCE:
            self._error = 0
        time = stated - self._error
        return (None, error) if time > now + TOLERANCE else (time, self._error)

    def _watch(self, stated: int, payload: bytes, now: int) -> None:
        """Find a clock that is off by a steady amount, or stands still."""
        streak = self._streak
        passed = stated - streak.stated if streak else 0
        if (
            not streak
            or now - streak.last > MAX_STEADY_GAP
            or (passed and abs(passed - (now - streak.began)) > JITTER)
        ):
            self._streak = _Streak(stated, now, now, payload)
        elif now > streak.last and payload != streak.payload:
            streak.last, streak.payload, streak.lines = now, payload, streak.lines + 1
            if streak.lines < MIN_STEADY_LINES or now - streak.began < MIN_STEADY_SECONDS:
                return
            if passed:
                self._error = streak.stated - streak.began
            else:
                self._stopped_at = stated
