"""The errors that users see."""

import dataclasses
import errno
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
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


class TranslatableString(str):
    """An English string, for programs to read, that keeps its `Text`. `worded` gives that back."""

    text: Text

    def __new__(cls, text: Text) -> "TranslatableString":
        self = super().__new__(cls, str(text))
        self.text = text
        return self

    def __getnewargs__(self) -> tuple[Text]:  # type: ignore[override]
        return (self.text,)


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


def worded(cause: str | Text | Exception) -> Text:
    """The `Text` that a cause carries. A plain message is translated if a catalogue knows it,
    and else marked as English."""
    message = cause.args[0] if isinstance(cause, Exception) and len(cause.args) == 1 else cause
    if isinstance(message, TranslatableString):
        return message.text
    return message if isinstance(message, Text) else Text("{english}", english=str(cause))


def joined(facts: Sequence[Fact], separator: str) -> Text:
    """Sentences one after another, each still to be translated."""
    named = {f"part{position}": fact for position, fact in enumerate(facts)}
    return Text(separator.join(f"{{{name}}}" for name in named), **named)


def os_cause(error: OSError) -> Text:
    """The operating system's reason. The usual ones are translated."""
    return _OS_CAUSES.get(error.errno or 0) or worded(error.strerror or str(error))


def about_field(field: FieldName, cause: Text) -> Text:
    return Text("{field}: {cause}", field=field, cause=cause)


def without_subject(text: Text) -> Text:
    """The cause alone of a sentence such as "meter 'W1': {cause}", to stand beside its field."""
    cause = dict(text.facts).get("cause")
    if text.template.endswith(": {cause}") and isinstance(cause, Text):
        return without_subject(cause)
    return text


def with_labels(cause: Text, label_of: Callable[[str], "Fact | None"]) -> Text:
    """The cause with each `FieldName` in it replaced by its label, where it has one."""

    def labelled(string: str) -> Fact:
        label = label_of(string.name) if isinstance(string, FieldName) else None
        return string if label is None else Text("“{label}”", label=label)

    return with_strings(cause, labelled)


def censored(cause: str | Text, hide: Callable[[str], str]) -> Text:
    """A cause with its secrets redacted by `hide`. No translation brings back what it hid."""
    text, hidden = worded(cause), hide(str(cause))
    if hidden != str(cause):
        text = with_strings(text, lambda string: string if hide(string) == string else hide(string))
    return text if str(text) == hidden else worded(hidden)


def with_strings(text: Text, replace: Callable[[str], Fact]) -> Text:
    """The text with each string among its facts, and among theirs, replaced."""

    def replaced(fact: Fact) -> Fact:
        if isinstance(fact, Text):
            return with_strings(fact, replace)
        return replace(fact) if isinstance(fact, str) else fact

    result = copy(text)
    object.__setattr__(result, "facts", tuple((name, replaced(f)) for name, f in text.facts))
    return result


def suggest(word: str, known: Iterable[str]) -> str:
    """The tail of a message about a misspelt name: "; did you mean 'x'?", or nothing."""
    return str(suggestion(word, known))


def suggestion(word: str, known: Iterable[str]) -> str | Text:
    """As `suggest`, but translatable: to fill a place in a `Text`."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1)
    return Text("; did you mean '{name}'?", name=by_lower_case[nearest[0]]) if nearest else ""


def hint_among(word: str, known: Iterable[str]) -> str | Text:
    """The likely one of a few choices, or else all of them."""
    known = list(known)
    return suggestion(word, known) or Text("; use one of {names}", names=", ".join(known))
