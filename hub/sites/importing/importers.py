"""What passes between an importer, which knows a file format, and the import itself."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from hub.model.meters import Meter
from hub.model.series import Ints
from hub.sites.importing.report import ImportReport


@dataclass(frozen=True, slots=True)
class ImportOptions:
    """How to read what a file does not say itself. Columns are named by their headings."""

    # These are the options of `cemhub import`.
    meter: str | None = None
    time: str | None = None
    value: str | None = None
    # Pairs of a column and its meter.
    columns: Sequence[tuple[str, str]] = ()
    # Pairs of a column and the text that a row must have in it.
    where: Sequence[tuple[str, str]] = ()
    # These settle what a file leaves open.
    timezone: str | None = None
    decimal: Literal[".", ","] | None = None
    dates: Literal["dmy", "mdy"] | None = None
    encoding: str | None = None
    # Leave out, with a warning, the readings of ids that are no meter's.
    skip_unknown: bool = False


@dataclass(frozen=True, slots=True)
class SiteRow:
    """A row of a site table, with a cell for each column that the file has.

    A cell is text, a Decimal, a date, a datetime (naive for local time), a bool, or None when
    empty. A place's further numbers are a dict under "numbers", and the units that headings give a
    meter's figures one under "units". A `faulty` row has been reported already, and is handed over
    only so that references to it are not reported too.
    """

    # Such as "places" or "meters".
    table: str
    # Both are for messages.
    file: str
    line: int
    # By column.
    cells: Mapping[str, Any] = field(repr=False)
    # A cell of it has been refused.
    faulty: bool = False


@dataclass(frozen=True, slots=True)
class ReadingBatch:
    """Readings in the order of their file. Each array has an item for each reading."""

    # Pairs of a meter's id and a unit as written, or "" for the meter's own.
    series: Sequence[tuple[str, str]]
    # The reading's position in `series`.
    which: Ints
    # Each one's line in the file.
    lines: Ints
    # Seconds since 1970: on the wall clock where `local` is set, else in UTC.
    times: Ints
    # Whether its time is on the wall clock.
    local: NDArray[np.bool_]
    # The value is digits / 10**decimals.
    digits: Ints
    # How many of the digits are decimals.
    decimals: Ints
    # How much of the file has been read, from 0 to 1.
    done: float
    # Each one's Status, in a file that a hub has exported.
    statuses: Ints | None = None


@dataclass(frozen=True, slots=True)
class ReadingSource:
    """A table of readings. It is read once the site is known, and gets each meter's placements.

    A meter whose own row was refused has none.
    """

    # For messages.
    file: str
    # Gets each meter's placements by its id.
    batches: Callable[[Mapping[str, Sequence[Meter]]], Iterator[ReadingBatch]]
    # The file names devices, so a meter gets only the readings from while it was installed.
    by_device: bool = False


@dataclass(frozen=True, slots=True)
class Precedence:
    """For files that nobody has looked at, which must not undo what is newer than they are.

    Such a file never brings back a value that a correction has replaced.
    """

    # When it was written. What another author has corrected since then stays.
    written: float
    # It was taken before, or a newer one was. It fills gaps and corrects nothing.
    superseded: bool = False


class Importer(Protocol):
    """A reader of one file format."""

    @property
    def suffixes(self) -> Collection[str]:
        """The endings, such as ".csv", of the files that it reads out of a folder."""

    def blanks(self, language: str) -> Mapping[str, bytes]:
        """Empty files to fill in, by name, for the portal to offer. There may be none."""

    def accepts(self, path: Path) -> bool:
        """Whether it can read a file that was named outright and has no importer's suffix."""

    def read(
        self, path: Path, options: ImportOptions, report: ImportReport
    ) -> Iterable[SiteRow | ReadingSource]:
        """What the file holds. Bad rows go to `report`; InputError gives up on the file."""
