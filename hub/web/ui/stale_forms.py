"""A form whose stored values changed while it was open: merging them, and saying what changed."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from difflib import unified_diff
from itertools import islice

from hub.model.text import Fact
from hub.web.ui.form_controls import Control
from hub.web.ui.form_state import FilledForm, Values

MAX_DIFF_LINES = 200

# The stored value of a field, written as the form would have shown it. None if it stores none.
Stored = Callable[[str], Values | None]


@dataclass(frozen=True, slots=True)
class Change:
    """What somebody else has done to one field."""

    label: Fact
    was: "Fact | None" = None
    now: "Fact | None" = None
    # What the user typed, if they changed the field too.
    typed: "Fact | None" = None
    # For a long text, the lines that were taken out and put in.
    diff: str = ""


def merged(form: FilledForm, stored: Stored) -> dict[str, Values]:
    """The values that the user's edits give. Other fields are to show what is stored now."""
    values = {name: typed for name, typed in form.typed.items() if stored(name) is None}
    for name, edit in form.edits.items():
        was, now = set(form.shown.fields[name].values), stored(name)
        values[name] = form.typed[name]
        if edit.kind == "checkbox" and now is not None:
            values[name] = sorted({*edit.values, *(set(now) - was)} - (was - set(now)))
    return values


def changes(form: FilledForm, stored: Stored, drawn: Mapping[str, Control]) -> Iterator[Change]:
    """Those that saving the form would undo. A field may have come or gone since it was drawn."""
    edits = form.edits
    for name, control in {**form.shown.fields, **drawn}.items():
        was = form.shown.fields[name].values if name in form.shown.fields else []
        if control.kind == "password" or (now := stored(name)) is None:
            continue
        if now == was or (name in edits and now == edits[name].values):
            continue
        if control.kind == "textarea":
            yield Change(control.label, diff=_diff("".join(was), "".join(now)))
        else:
            typed = control.worded(edits[name].values) if name in edits else None
            yield Change(control.label, control.worded(was), control.worded(now), typed)


def _diff(was: str, now: str) -> str:
    lines = islice(unified_diff(was.splitlines(), now.splitlines(), n=1), 3, MAX_DIFF_LINES)
    return "\n".join("…" if line.startswith("@@") else f"{line[0]} {line[1:]}" for line in lines)
