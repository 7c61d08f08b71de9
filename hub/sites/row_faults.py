"""What is wrong with rows of a table, wherever they came from.

The merge and the checks know a row by its number alone. An import turns that into a file and a
line, an API into a position in its list, and a form into its fields.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

from hub.model.errors import InputError, Problem
from hub.model.series import Ints
from hub.model.text import Text, TranslatableString, censored, with_strings, worded

MAX_PROBLEMS = 200
MAX_WARNINGS = 100
# These stand for the file of a problem that is in none.
STORED, WHOLE_IMPORT = str(Text("stored data")), str(Text("the import"))

_LIKE_A_KEY = re.compile(r"(?:[0-9A-Fa-f]{2}[ :]?){14,}")
_HIDDEN = Text("(hidden)")


@dataclass(frozen=True, slots=True)
class RowFault:
    table: str
    # None for a stored row, which the new ones have put at fault.
    row: int | None
    field: str | None
    text: Text
    # It is only doubtful, and stops nothing.
    warning: bool = False


class FaultLog(Protocol):
    """Where the faults of one import or edit go."""

    @property
    def refused(self) -> int:
        """How many rows have been refused. After the first, nothing is stored."""

    def add(self, fault: RowFault) -> None: ...

    def count_unshown(self, count: int) -> None:
        """Count refusals past MAX_PROBLEMS, which are not worth wording."""

    def cite(self, other: int, row: int) -> Text:
        """How a sentence about `row` refers to another row."""


def refuse_each(
    log: FaultLog, table: str, rows: Ints, field: str | None, cause: Callable[[int], Text]
) -> None:
    """Refuse many rows. `cause` gets a position in `rows`, for those that will be shown."""
    shown = rows[: max(MAX_PROBLEMS - log.refused, 0)].tolist()
    for position, row in enumerate(shown):
        log.add(RowFault(table, row, field, cause(position)))
    log.count_unshown(len(rows) - len(shown))


class RowsRefused(InputError):
    """An edit's refusal. As a `Problem`, a fault has its table and its position from 1."""

    def __init__(self, faults: Iterable[RowFault], unshown: int = 0) -> None:
        self.faults = sorted(faults, key=lambda fault: (fault.table, fault.row or 0))
        super().__init__([*map(_problem, self.faults), *unshown_problems(unshown)])


class EditLog:
    """The faults of rows that a form or an API sent, each numbered within its table."""

    def __init__(self) -> None:
        self.refused = 0
        self._refusals: list[RowFault] = []
        self._warnings: dict[RowFault, None] = {}

    def add(self, fault: RowFault) -> None:
        fault = replace(fault, text=without_keys(fault.text))
        if fault.warning:
            self._warnings[fault] = None
            return
        self.refused += 1
        if len(self._refusals) < MAX_PROBLEMS:
            self._refusals.append(fault)

    def count_unshown(self, count: int) -> None:
        self.refused += count

    def cite(self, other: int, row: int) -> Text:
        return Text("line {line}", line=other)

    def row_warnings(self) -> list[RowFault]:
        return list(self._warnings)[:MAX_WARNINGS]

    def warnings(self) -> list[str]:
        return first_warnings([_problem(fault).with_place for fault in self._warnings])

    def distinct_warnings(self) -> list[str]:
        return first_warnings(list({str(one.text): one.text for one in self._warnings}.values()))

    def raise_refusals(self) -> None:
        if self.refused:
            raise RowsRefused(self._refusals, self.refused - len(self._refusals))


def _problem(fault: RowFault) -> Problem:
    table = STORED if fault.row is None else fault.table
    return Problem(table, fault.row, fault.text, fault.field)


def unshown_problems(count: int) -> list[Problem]:
    cause = Text("{count:,} more problems are not shown", count=count)
    return [Problem(WHOLE_IMPORT, None, cause)] if count else []


def first_warnings(warnings: Sequence[Text]) -> list[str]:
    shown = list(warnings[:MAX_WARNINGS])
    if rest := len(warnings) - len(shown):
        shown.append(Text("and {count:,} more warnings", count=rest))
    return list(map(TranslatableString, shown))


def without_keys(cause: str | Text) -> Text:
    """A key that slipped into another column would be quoted in that column's message."""
    if not _LIKE_A_KEY.search(str(cause)):
        return worded(cause)
    hidden = censored(cause, partial(_LIKE_A_KEY.sub, str(_HIDDEN)))
    return with_strings(hidden, lambda string: _HIDDEN if string == str(_HIDDEN) else string)
