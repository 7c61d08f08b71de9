"""What an import tells of itself: problems, warnings and counts."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import islice

from hub.model.errors import InputError, Problem
from hub.model.series import Ints
from hub.model.text import Fact, Text, TranslatableString, censored, with_strings, worded
from hub.sites.row_faults import (
    MAX_PROBLEMS,
    STORED,
    WHOLE_IMPORT,
    RowFault,
    first_warnings,
    unshown_problems,
    without_keys,
)

MAX_NAMED = 20
MAX_CHANGES = 500


class ImportReport:
    """Collects what is wrong or worth knowing, so that one attempt tells of it all."""

    def __init__(self) -> None:
        # How many lines have been refused.
        self.refused = 0
        self.gave_up = False
        self.notes: list[str] = []
        self._problems: list[Problem] = []
        self._warnings: dict[str, Text] = {}

    def refuse(
        self, file: str, line: int | None, cause: str | Text, field: str | None = None
    ) -> None:
        """Report a bad line, and its column at fault. Nothing will be imported."""
        self.refused += 1
        if len(self._problems) < MAX_PROBLEMS:
            self._problems.append(Problem(storable(file), line, without_keys(cause), field))

    def give_up(self, error: InputError) -> None:
        """Report a file or a sheet that cannot be read to its end."""
        self.gave_up = True
        for problem in error.problems:
            self.refuse(problem.file, problem.line, problem.text, problem.field)

    def refuse_each(
        self, file: str, lines: Ints, cause: Callable[[int], str | Text], field: str | None = None
    ) -> None:
        """Refuse many lines. `cause` gets a position in `lines`, for those that will be shown."""
        shown = lines[: MAX_PROBLEMS - len(self._problems)].tolist()
        for position, line in enumerate(shown):
            self.refuse(file, line, cause(position), field)
        self.refused += len(lines) - len(shown)

    def warn(self, file: str, line: int | None, cause: str | Text) -> None:
        """Report what is doubtful, and go on."""
        warning = censored(Problem(file, line, without_keys(cause)).with_place, storable)
        if file in (STORED, WHOLE_IMPORT):
            # These are words to translate, where a file's name is not.
            warning = with_strings(warning, lambda word: Text(file) if word == file else word)
        self._warnings[str(warning)] = warning

    def leave_out(self, file: str, what: str | Text, names: Collection[str]) -> None:
        """One warning for all the names, if there are any."""
        if names:
            listed: Fact = ", ".join(islice(names, MAX_NAMED))
            if (rest := len(names) - MAX_NAMED) > 0:
                listed = Text("{names} and {count:,} more", names=listed, count=rest)
            cause = Text("{what} are left out: {names}", what=worded(what), names=listed)
            self.warn(file, None, cause)

    def note(self, file: str, text: str | Text) -> None:
        """Tell how a file was understood."""
        self.notes.append(TranslatableString(Problem(storable(file), None, text).with_place))

    def warnings(self) -> list[str]:
        return first_warnings(list(self._warnings.values()))

    def raise_problems(self) -> None:
        if self.refused:
            problems = sorted(self._problems, key=lambda problem: (problem.file, problem.line or 0))
            raise InputError([*problems, *unshown_problems(self.refused - len(problems))])


class FileLog:
    """The faults of files' rows, reported by file and line. `locate` gives those of a row."""

    def __init__(self, report: ImportReport, locate: Callable[[int], tuple[str, int]]) -> None:
        self._report, self._locate = report, locate

    @property
    def refused(self) -> int:
        return self._report.refused

    def add(self, fault: RowFault) -> None:
        file, line = (STORED, None) if fault.row is None else self._locate(fault.row)
        if fault.warning:
            self._report.warn(file, line, fault.text)
        else:
            self._report.refuse(file, line, fault.text, fault.field)

    def count_unshown(self, count: int) -> None:
        self._report.refused += count

    def cite(self, other: int, row: int) -> Text:
        file, line = self._locate(other)
        if file == self._locate(row)[0]:
            return Text("line {line}", line=line)
        return Text("line {line} of {file}", line=line, file=file)


def storable(text: str) -> str:
    """A file's name may hold bytes that are not UTF-8."""
    return text.encode(errors="replace").decode()


@dataclass(slots=True)
class Counts:
    """What an import did to one table."""

    # These count rows.
    new: int = 0
    updated: int = 0
    unchanged: int = 0
    deleted: int = 0


@dataclass(frozen=True, slots=True)
class FieldChange:
    """A stored value of a site table, and what replaces it. A key reads "(hidden)"."""

    # These name the row: its table, its id, and the day from which it holds.
    table: str
    id: str
    since: date | None
    # The column, or "delete" for a row that goes.
    field: str
    # Both are None for an empty cell.
    old: "Fact | None"
    new: "Fact | None"


@dataclass(frozen=True, slots=True)
class Imported:
    """Counts by table. An updated reading is a correction."""

    # By the table's name.
    tables: dict[str, Counts]
    # How many stored readings got another value.
    corrections: int
    # Both are sentences for a person.
    warnings: list[str]
    notes: list[str]
    # Nothing was stored.
    dry_run: bool
    # The first 500 stored values of the site tables that it replaces.
    changes: Sequence[FieldChange] = ()
    # How many more there are.
    more_changes: int = 0
