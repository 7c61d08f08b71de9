"""Old logs of receivers, as messages at the times that they state."""

import gzip
import re
import time
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import tzinfo
from io import TextIOWrapper
from pathlib import Path

from hub import InputError, Message, Problem
from hub.protocols import DecodeError

from . import wmbusmeters
from .clocks import WallClock
from .lines import MAX_LINE_BYTES, any_line, encoding_of
from .telegrams import checked_time

SOURCE = "wmbusmeters-log"
FAST_CLOCK = 3600

_SECONDS_RUN = re.compile(rb"\|\+(\d{1,10})$")


@dataclass(slots=True)
class LogFile:
    path: Path
    zone: tzinfo | None
    # When wmbusmeters was started, for lines that tell only the seconds since.
    start: int | None = None
    # The lines that the last pass over the file left out.
    problems: list[Problem] = field(default_factory=list)
    _last_time: int = 0
    # Whether the last pass found it oldest first.
    _rising: bool = True

    def messages(self) -> Iterator[Message]:
        self.problems, self._last_time = [], 0
        clock = WallClock(self.zone, rising=self._rising)
        for number, line in enumerate(self._lines(), 1):
            try:
                for message in any_line(line):
                    self._last_time = self._time(message, clock, line, number)
                    message.received, message.source = self._last_time, SOURCE
                    meta = {**(message.meta or {}), "time": self._last_time}
                    meta.pop("wall", None)
                    message.meta = meta
                    yield message
            except (ValueError, DecodeError) as error:
                self.problems.append(Problem(str(self.path), number, str(error)))
        self._rising = clock.trend >= 0

    def _time(self, message: Message, clock: WallClock, line: bytes, number: int) -> int:
        if message.format == wmbusmeters.FORMAT:
            # It raises for a report, or a time in one, that cannot be read.
            wmbusmeters.time_of(wmbusmeters.parse_report(message.payload))
        stated = clock.instant(message, int(time.time()))
        if stated is None and self.start is not None and (seconds := _SECONDS_RUN.search(line)):
            stated = self.start + int(seconds[1])
            if stated < self._last_time:
                cause = "wmbusmeters was started again here; split the file, for a --start each"
                raise InputError([Problem(str(self.path), number, cause)])
        if stated is None:
            raise ValueError("the line has no time; --start says when wmbusmeters was started")
        if stated > time.time() + FAST_CLOCK:
            raise ValueError("its time is in the future")
        return checked_time(stated)

    def _lines(self) -> Iterator[bytes]:
        try:
            with self.path.open("rb") as file:
                content = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
                encoding = encoding_of(content.peek(8)) or "utf-8"
                with TextIOWrapper(content, encoding, errors="replace") as text:
                    while line := text.readline(MAX_LINE_BYTES):
                        yield line.strip().encode()
        except (OSError, EOFError, zlib.error) as error:
            cause = getattr(error, "strerror", None) or f"it is damaged: {error}"
            raise InputError([Problem(str(self.path), None, cause)]) from error
