"""What is remembered of each device, so that every frame is counted exactly once.

Days are UTC days, numbered from 1970. There are three kinds of record:
a device's own; its counts, a month to a record; and its recent frames, a day to a record.
"""

from collections import Counter
from collections.abc import Callable, Iterator, MutableMapping
from dataclasses import asdict, dataclass, field
from datetime import UTC, date, datetime
from typing import Any

from ..devices import device_of
from ..frames import DAY, HOUR, SAME_FRAME_SECONDS, Frame
from .sequence import Gap, Point, Run
from .terms import PROMISED_SECONDS, Counts

# A day's frames are told from their copies until this long after the last of them arrived.
DEDUP_WINDOW_SECONDS = 28 * DAY
# Several times what the radio's duty cycle allows.
MAX_FRAMES_A_DAY = 1000
# With no sequence number, only the time tells a copy from the same payload sent again.
SAME_UNNUMBERED_SECONDS = 2

States = Callable[[str, Callable[[str], str]], MutableMapping[str, Any]]


@dataclass(slots=True)
class Entered:
    # The time of the first copy that arrived, which all later ones take.
    time: int
    # Set if it is the device's newest frame and does not follow the one before.
    gap: Gap | None = None


@dataclass(slots=True)
class Device:
    last_heard: int = 0
    # A Run, as JSON.
    run: list[Any] | None = None
    position: dict[str, Any] | None = None
    # The days whose frames are kept, each with when the last of them arrived.
    days: dict[str, int] = field(default_factory=dict)


def date_of(instant: int) -> date:
    return datetime.fromtimestamp(instant, UTC).date()


class Ledger:
    """The stored counts of each device's frames, with deduplication."""

    def __init__(self, states: States) -> None:
        self._devices = states("sigfox.devices", device_of)
        self._counts = states("sigfox.counts", device_of)
        self._frames = states("sigfox.frames", device_of)

    def devices(self) -> list[str]:
        return list(self._devices)

    def device(self, device: str) -> Device:
        return Device(**self._devices.get(device, {}))

    def counts(self, device: str, year: int) -> Iterator[tuple[date, Counts]]:
        for month in range(1, 13):
            first = date(year, month, 1)
            for day, counts in self._counts.get(_counts_key(device, first), {}).items():
                yield first.replace(day=int(day)), Counts(**counts)

    def enter(self, frame: Frame, received: int) -> Entered:
        """Count a frame. A copy adds only what the first did not bring: a country or a position."""
        device, entered = self.device(frame.device), Entered(frame.time)
        if frame.position and frame.time >= (device.position or {}).get("time", 0):
            device.position = {**asdict(frame.position), "time": frame.time}
        device.last_heard = max(device.last_heard, frame.time)
        if frame.data is not None:
            if (known := self._recognise(frame, frame.data.hex())) is not None:
                entered.time = known
            elif self._remember(frame, frame.data.hex(), device, received):
                self._count(frame, received)
                entered.gap = self._follow_sequence(frame, device)
        self._devices[frame.device] = asdict(device)
        return entered

    def _recognise(self, frame: Frame, data: str) -> int | None:
        """The time of the first copy, if the frame is a duplicate."""
        for day in {(frame.time + side * SAME_FRAME_SECONDS) // DAY for side in (-1, 1)}:
            key = _frames_key(frame.device, day)
            frames = self._frames.get(key, [])
            for index, (time, sequence, its_data, has_country) in enumerate(frames):
                if its_data != data or not _is_duplicate(frame, time, sequence):
                    continue
                if frame.country and not has_country:
                    frames[index] = [time, sequence, data, True]
                    self._frames[key] = frames
                    self._change(frame.device, {time: Counts(countries={frame.country: 1})})
                return int(time)
        return None

    def _remember(self, frame: Frame, data: str, device: Device, received: int) -> bool:
        """Remember a frame for deduplication.

        False if it cannot be told from a copy, and so must not be counted.
        """
        day = str(frame.time // DAY)
        key = _frames_key(frame.device, day)
        frames = self._frames.get(key, [])
        forgotten = not frames and self._counted(frame.device, frame.time)
        if forgotten or len(frames) >= MAX_FRAMES_A_DAY:
            return False
        self._frames[key] = [*frames, [frame.time, frame.sequence, data, bool(frame.country)]]
        device.days[day] = received
        for old, arrived in list(device.days.items()):
            if arrived < received - DEDUP_WINDOW_SECONDS:
                del device.days[old]
                del self._frames[_frames_key(frame.device, old)]
        return True

    def _counted(self, device: str, time: int) -> bool:
        day = date_of(time)
        return "frames" in self._counts.get(_counts_key(device, day), {}).get(str(day.day), {})

    def _count(self, frame: Frame, received: int) -> None:
        timed = frame.route == "prompt"
        counts = Counts(
            frames=1,
            timed=int(timed),
            late=int(timed and received - frame.time >= PROMISED_SECONDS),
            recovered=int(frame.route == "api"),
            hours_heard=1 << frame.time % DAY // HOUR,
            countries={frame.country: 1} if frame.country else {},
        )
        self._change(frame.device, {frame.time: counts})

    def _follow_sequence(self, frame: Frame, device: Device) -> Gap | None:
        if frame.sequence is None:
            return None
        point = Point(frame.time, frame.sequence)
        if device.run is None:
            device.run = Run(point, point).as_json()
            return None
        run = Run.from_json(device.run)
        ended, made = run.add(point)
        device.run = run.as_json()
        by_hour = Counter(time - time % HOUR for gap in made for time in gap.likely_times())
        by_hour.subtract(time - time % HOUR for gap in ended for time in gap.likely_times())
        missing = {at: Counts(missing={str(at % DAY // HOUR): n}) for at, n in by_hour.items() if n}
        self._change(frame.device, missing)
        return made[0] if made and run.last == point else None

    def _change(self, device: str, changes: dict[int, Counts]) -> None:
        months: dict[str, dict[str, Any]] = {}
        for time, change in changes.items():
            day = date_of(time)
            key = _counts_key(device, day)
            if key not in months:
                months[key] = self._counts.get(key, {})
            counts = Counts(**months[key].get(str(day.day), {})) + change
            months[key][str(day.day)] = {name: n for name, n in asdict(counts).items() if n}
        self._counts.update(months)

    def stale_counts(self, first_year: int) -> list[str]:
        return [key for key in self._counts if int(key.split()[1][:4]) < first_year]

    def forget_counts(self, key: str) -> None:
        self._counts.pop(key, None)

    def forget_device(self, device: str) -> None:
        for day in self.device(device).days:
            del self._frames[_frames_key(device, day)]
        del self._devices[device]


def _frames_key(device: str, day: int | str) -> str:
    return f"{device} {day}"


def _counts_key(device: str, day: date) -> str:
    return f"{device} {day:%Y-%m}"


def _is_duplicate(frame: Frame, time: int, sequence: int | None) -> bool:
    if frame.sequence is None or sequence is None:
        return abs(frame.time - time) <= SAME_UNNUMBERED_SECONDS
    return frame.sequence == sequence and abs(frame.time - time) <= SAME_FRAME_SECONDS
