"""The exceptions that users see, each with its cause and its field or line."""

import dataclasses
import errno
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from hub.model.text import Text, joined, worded

_OS_CAUSES = {
    errno.ENOENT: Text("No such file or directory"),
    errno.EACCES: Text("Permission denied"),
    errno.EISDIR: Text("Is a directory"),
    errno.ENOTDIR: Text("Not a directory"),
    errno.ENOSPC: Text("No space left on device"),
    errno.EROFS: Text("Read-only file system"),
}


class HubError(Exception):
    """An error for users, whose message names the cause and the place. Nothing has changed.

    The message is a string, or a `Text` if pages are to show it in their reader's language.
    """

    # The column, setting or argument at fault, such as "area" or "prices.0.from".
    field: str | None = None

    def __init__(self, *args: object, field: str | None = None) -> None:
        super().__init__(*args)
        self.field = field

    @property
    def text(self) -> Text:
        """The message, for a reader of any language."""
        return worded(self)


class FieldErrors(HubError):
    """An error in several fields at once. `message` tells of them all."""

    def __init__(self, message: Text, causes: Sequence[tuple[str | None, Text]]) -> None:
        super().__init__(message, field=causes[0][0])
        self.causes = causes


@dataclass(frozen=True, slots=True, init=False)
class Problem:
    """One fault in a user's input."""

    # As the user named it.
    file: str
    # From 1; None for the file as a whole.
    line: int | None
    # What is wrong.
    cause: str
    # The same, for a reader of any language.
    text: Text = dataclasses.field(init=False, compare=False, repr=False)
    # The column or setting at fault, such as "area" or "prices.0.from".
    field: str | None = dataclasses.field(compare=False, repr=False)

    def __init__(
        self, file: str, line: int | None, cause: str | Text, field: str | None = None
    ) -> None:
        object.__setattr__(self, "field", field)
        object.__setattr__(self, "file", file)
        object.__setattr__(self, "line", line)
        object.__setattr__(self, "cause", str(cause))
        object.__setattr__(self, "text", worded(cause))

    @property
    def with_place(self) -> Text:
        if self.line is None:
            return Text("{name}: {cause}", name=self.file, cause=self.text)
        return Text("{file}, line {line}: {cause}", file=self.file, line=self.line, cause=self.text)

    def __str__(self) -> str:
        return str(self.with_place)


class InputError(HubError):
    """Every problem found in the input, so that one attempt reports them all."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        # Each with its file and line.
        self.problems = tuple(problems)
        super().__init__("\n".join(map(str, self.problems)))

    @property
    def text(self) -> Text:
        return joined([problem.with_place for problem in self.problems], "\n")


def causes_by_field(error: HubError) -> Sequence[tuple[str | None, Text]]:
    """An error's causes, as pairs of a field and a sentence."""
    if isinstance(error, InputError):
        return [(problem.field, problem.text) for problem in error.problems]
    return error.causes if isinstance(error, FieldErrors) else [(error.field, error.text)]


@contextmanager
def in_field(field: str | None) -> Iterator[None]:
    """Attribute an error that names no field to this one. A ValueError becomes a HubError."""
    try:
        yield
    except HubError as error:
        error.field = error.field or field
        raise
    except ValueError as error:
        raise HubError(worded(error), field=field) from None


def os_cause(error: OSError) -> Text:
    """The operating system's reason. The usual ones are translated."""
    return _OS_CAUSES.get(error.errno or 0) or worded(error.strerror or str(error))
