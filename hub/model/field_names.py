"""Fields' names in error messages, which a form replaces with its own labels."""

from collections.abc import Callable

from hub.model.text import Fact, Text, with_strings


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
