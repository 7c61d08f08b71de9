"""The errors that users see."""

import dataclasses
import errno
from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import dataclass
from difflib import get_close_matches

from hub.model.text import Fact, Text

_OS_CAUSES = {
    errno.ENOENT: Text("No such file or directory"),
    errno.EACCES: Text("Permission denied"),
    errno.EISDIR: Text("Is a directory"),
    errno.ENOTDIR: Text("Not a directory"),
    errno.ENOSPC: Text("No space left on device"),
    errno.EROFS: Text("Read-only file system"),
}


class FieldName(str):
    """A field named in a `Text`. It reads as 'area', and in a form as that field's label.

    A form looks for the name beside the field at fault, and then further out. `written` is how it
    reads elsewhere, if not as its name in single quotes.
    """

    name: str

    def __new__(cls, name: str, written: str | None = None) -> "FieldName":
        self = super().__new__(cls, f"'{name}'" if written is None else written)
        self.name = name
        return self

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.name, str(self)


class HubError(Exception):
    """A refusal whose message names the cause and the place. Nothing has changed.

    The message is a string, or a `Text` if pages are to show it in their reader's language.
    """

    # The column, setting or argument at fault, such as "area" or "prices.0.from".
    field: str | None = None

    def __init__(self, *args: object, field: str | None = None) -> None:
        super().__init__(*args)
        self.field = field

    @property
    def text(self) -> Text:
        return worded(self)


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


def worded(cause: str | Text | Exception) -> Text:
    """The `Text` that a cause carries. A plain message stays English, and is marked as such."""
    message = cause.args[0] if isinstance(cause, Exception) and len(cause.args) == 1 else cause
    return message if isinstance(message, Text) else Text("{english}", english=str(cause))


def os_cause(error: OSError) -> Text:
    """The operating system's reason. The usual ones are translated."""
    return _OS_CAUSES.get(error.errno or 0) or worded(error.strerror or str(error))


def about_field(field: FieldName, cause: Text) -> Text:
    """A cause that starts with its field's name, which a form leaves out beside that field."""
    return Text("{field}: {cause}", field=field, cause=cause)


def without_field(cause: Text) -> Text:
    """The cause that `about_field` was given. Any other comes back as it is."""
    match cause.template, dict(cause.facts):
        case "{field}: {cause}", {"field": FieldName(), "cause": Text() as inner}:
            return inner
    return cause


def with_labels(cause: Text, label_of: Callable[[FieldName], Fact]) -> Text:
    """The cause with each `FieldName` in it replaced."""

    def labelled(fact: Fact) -> Fact:
        if isinstance(fact, FieldName):
            return label_of(fact)
        return with_labels(fact, label_of) if isinstance(fact, Text) else fact

    result = copy(cause)
    object.__setattr__(result, "facts", tuple((name, labelled(f)) for name, f in cause.facts))
    return result


def censored(cause: str | Text, hide: Callable[[str], str]) -> Text:
    """A cause that had something to hide stays English, so no translation brings that back."""
    hidden = hide(str(cause))
    return worded(cause if hidden == str(cause) else hidden)


def suggest(word: str, known: Iterable[str]) -> str:
    """The tail of a message about a misspelt name: "; did you mean 'x'?", or nothing."""
    return str(suggestion(word, known))


def suggestion(word: str, known: Iterable[str]) -> str | Text:
    """The same, to fill a place in a `Text`."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1)
    return Text("; did you mean '{name}'?", name=by_lower_case[nearest[0]]) if nearest else ""
