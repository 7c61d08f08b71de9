"""The errors that users see."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


class HubError(Exception):
    """A refusal whose message names the cause and the place. Nothing has changed."""


@dataclass(frozen=True, slots=True)
class Problem:
    """One fault in a user's input."""

    # As the user named it.
    file: str
    # From 1; None for the file as a whole.
    line: int | None
    # What is wrong.
    cause: str

    def __str__(self) -> str:
        where = self.file if self.line is None else f"{self.file}, line {self.line}"
        return f"{where}: {self.cause}"


class InputError(HubError):
    """Every problem found in the input, so that one attempt reports them all."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        # Each with its file and line.
        self.problems = tuple(problems)
        super().__init__("\n".join(map(str, self.problems)))


def suggest(word: str, known: Iterable[str]) -> str:
    """The tail of a message about a misspelt name: "; did you mean 'x'?", or nothing."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1)
    return f"; did you mean '{by_lower_case[nearest[0]]}'?" if nearest else ""
