"""What passes between an importer, which knows a file format, and the import itself."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from hub.model.errors import InputError, Problem
from hub.model.meters import Meter
from hub.model.series import Ints

MOST_PROBLEMS = 200
MOST_WARNINGS = 100
MOST_NAMED = 20

_LIKE_A_KEY = re.compile(r"(?:[0-9A-Fa-f]{2}[ :]?){14,}")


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


class ImportReport:
    """Collects what is wrong or worth knowing, so that one attempt tells of it all."""

    def __init__(self) -> None:
        # How many lines have been refused.
        self.refused = 0
        self.gave_up = False
        self.notes: list[str] = []
        self._problems: list[Problem] = []
        self._warnings: dict[str, None] = {}

    def refuse(self, file: str, line: int | None, cause: str) -> None:
        """Report a bad line. Nothing will be imported."""
        self.refused += 1
        if len(self._problems) < MOST_PROBLEMS:
            self._problems.append(Problem(storable(file), line, _without_keys(cause)))

    def give_up(self, error: InputError) -> None:
        """Report a file or a sheet that cannot be read to its end."""
        self.gave_up = True
        for problem in error.problems:
            self.refuse(problem.file, problem.line, problem.cause)

    def refuse_each(self, file: str, lines: Ints, cause: Callable[[int], str]) -> None:
        """Refuse many lines. `cause` gets a position in `lines`, for those that will be shown."""
        shown = lines[: MOST_PROBLEMS - len(self._problems)].tolist()
        for position, line in enumerate(shown):
            self.refuse(file, line, cause(position))
        self.refused += len(lines) - len(shown)

    def warn(self, file: str, line: int | None, cause: str) -> None:
        """Report what is doubtful, and go on."""
        self._warnings[storable(str(Problem(file, line, _without_keys(cause))))] = None

    def leave_out(self, file: str, what: str, names: Collection[str]) -> None:
        """One warning for all the names, if there are any."""
        if names:
            more = f" and {len(names) - MOST_NAMED:,} more" * (len(names) > MOST_NAMED)
            self.warn(
                file, None, f"{what} are left out: {', '.join(islice(names, MOST_NAMED))}{more}"
            )

    def note(self, file: str, text: str) -> None:
        """Tell how a file was understood."""
        self.notes.append(f"{storable(file)}: {text}")

    def warnings(self) -> list[str]:
        rest = len(self._warnings) - MOST_WARNINGS
        return [*self._warnings][:MOST_WARNINGS] + [f"and {rest:,} more warnings"] * (rest > 0)

    def raise_problems(self) -> None:
        if not self.refused:
            return
        problems = sorted(self._problems, key=lambda problem: (problem.file, problem.line or 0))
        if rest := self.refused - len(problems):
            problems.append(Problem("the import", None, f"{rest:,} more problems are not shown"))
        raise InputError(problems)


def storable(text: str) -> str:
    """A file's name may hold bytes that are not UTF-8."""
    return text.encode(errors="replace").decode()


def _without_keys(text: str) -> str:
    """A key that slipped into another column would be quoted in that column's message."""
    return _LIKE_A_KEY.sub("(hidden)", text)


@dataclass(slots=True)
class Counts:
    """What an import did to one table."""

    # These count rows.
    new: int = 0
    updated: int = 0
    unchanged: int = 0
    deleted: int = 0
