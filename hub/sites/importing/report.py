"""What an import tells of itself: problems, warnings and counts."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import islice

from hub.model.errors import InputError, Problem, censored
from hub.model.series import Ints
from hub.model.text import Text

MAX_PROBLEMS = 200
MAX_WARNINGS = 100
MAX_NAMED = 20

_LIKE_A_KEY = re.compile(r"(?:[0-9A-Fa-f]{2}[ :]?){14,}")


class ImportReport:
    """Collects what is wrong or worth knowing, so that one attempt tells of it all."""

    def __init__(self) -> None:
        # How many lines have been refused.
        self.refused = 0
        self.gave_up = False
        self.notes: list[str] = []
        self._problems: list[Problem] = []
        self._warnings: dict[str, Problem] = {}

    def refuse(self, file: str, line: int | None, cause: str | Text) -> None:
        """Report a bad line. Nothing will be imported."""
        self.refused += 1
        if len(self._problems) < MAX_PROBLEMS:
            self._problems.append(Problem(storable(file), line, censored(cause, _without_keys)))

    def give_up(self, error: InputError) -> None:
        """Report a file or a sheet that cannot be read to its end."""
        self.gave_up = True
        for problem in error.problems:
            self.refuse(problem.file, problem.line, problem.text)

    def refuse_each(self, file: str, lines: Ints, cause: Callable[[int], str | Text]) -> None:
        """Refuse many lines. `cause` gets a position in `lines`, for those that will be shown."""
        shown = lines[: MAX_PROBLEMS - len(self._problems)].tolist()
        for position, line in enumerate(shown):
            self.refuse(file, line, cause(position))
        self.refused += len(lines) - len(shown)

    def warn(self, file: str, line: int | None, cause: str | Text) -> None:
        """Report what is doubtful, and go on."""
        warning = Problem(file, line, censored(cause, _without_keys))
        self._warnings[storable(str(warning))] = warning

    def leave_out(self, file: str, what: str, names: Collection[str]) -> None:
        """One warning for all the names, if there are any."""
        if names:
            listed = ", ".join(islice(names, MAX_NAMED))
            if len(names) > MAX_NAMED:
                listed += f" and {len(names) - MAX_NAMED:,} more"
            self.warn(file, None, f"{what} are left out: {listed}")

    def note(self, file: str, text: str) -> None:
        """Tell how a file was understood."""
        self.notes.append(f"{storable(file)}: {text}")

    def warnings(self) -> list[str]:
        shown = list(islice(self._warnings, MAX_WARNINGS))
        if rest := len(self._warnings) - len(shown):
            shown.append(f"and {rest:,} more warnings")
        return shown

    def doubts(self) -> list[Text]:
        """The warnings without their files and lines, for a form."""
        return [warning.text for warning in islice(self._warnings.values(), MAX_WARNINGS)]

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
