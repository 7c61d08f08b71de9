"""The core's commonest refusals, which are plain English, in words that can be translated."""

import re

from hub.model.text import Fact, Text

LONGEST = 1000

# Each message as the core words it, and what the portal says instead.
_KNOWN = {
    "{rest}; did you mean '{name}'?": Text("{rest} Did you mean “{name}”?"),
    "there is no meter '{id}'": Text("There is no meter “{id}”."),
    "there is no place '{id}'": Text("There is no place “{id}”."),
    "there is no occupant '{id}'": Text("There is no occupant “{id}”."),
    "it may not be empty": Text("This must not be empty."),
    "the time is missing": Text("The time is missing."),
    "'{text}' is not a number": Text("“{text}” is not a number."),
    "'{text}' is not a date such as {_}": Text("“{text}” is not a date."),
    "'{text}' is not a real date{_}": Text("“{text}” is not a date."),
    "'{text}' is not a known unit": Text("“{text}” is not a known unit of measure."),
    "'{text}' is not a kind of place{_}": Text("“{text}” is not a kind of place."),
    "'{text}' is not a medium{_}": Text("“{text}” is not a medium that the hub knows."),
    "'{id}' is a {_}, not a unit": Text("“{id}” is not a flat."),
    "a {_} needs a parent": Text("The place that it is part of is missing."),
    "it ends on {_}, before it starts on {__}": Text("The end cannot be before the start."),
    "the amount {text} has more than two decimals": Text("{text} has more than two decimals."),
    "'{id}' is also on line {line}, with another {_}": Text(
        "“{id}” is also on line {line}, with other values."
    ),
    "the row has more cells than the heading{_}": Text("The row has more cells than the heading."),
    "no row has the headings of a table{_}": Text(
        "The headings are not those of any blank table. For another layout, name its columns below."
    ),
    "it has readings, so it cannot be deleted{_}": Text(
        "A meter with readings cannot be deleted. Enter its removal instead."
    ),
    "key must be 32 hex digits": Text("A key is 32 hexadecimal digits."),
    "shares unit '{_}' with '{id}' from {day}; those days{__}": Text(
        "From {day} they share the flat with “{id}”. Those days cannot be billed."
    ),
    "its {_} changes from {old} to {new} for its past readings too": Text(
        "The change from {old} to {new} holds for its past readings too."
    ),
    "these flats have no meter for '{_}': {flats}. Name each{__}": Text(
        "These flats have no meter: {flats}. Add one, or tick them under the"
        " service's flats that are not measured."
    ),
    "flat {id} has no area in places": Text("Flat {id} has no area."),
    "the cost goes by 'persons', which is empty for occupant {id}": Text(
        "Occupant {id} has no number of persons."
    ),
    "the cost goes by '{_}area', which is empty for flat {id}": Text("Flat {id} has no area."),
    "a billing period is at most {months} months{_}": Text(
        "By law, a billing period is at most {months} months."
    ),
    "the plan, line {_}: {rest}": Text("{rest}"),
    "advances: {rest}": Text("{rest}"),
    "{_} '{name}': {rest}": Text("{name}: {rest}"),
    "{name}: {rest}": Text("{name}: {rest}"),
}
_PATTERNS = [
    (re.compile(re.sub(r"\\{(\w+)\\}", r"(?P<\1>.*?)", re.escape(english))), text)
    for english, text in _KNOWN.items()
]


def reworded(cause: str) -> Text:
    """Any other message is quoted, after words that say whose it is."""
    return (len(cause) <= LONGEST and _known(cause)) or Text("The hub says: {cause}", cause=cause)


def _known(cause: str, depth: int = 4) -> Text | None:
    for pattern, text in _PATTERNS if depth else ():
        if found := pattern.fullmatch(cause):
            facts: dict[str, Fact] = {**found.groupdict()}
            if "rest" in facts:
                if (rest := _known(found["rest"], depth - 1)) is None:
                    continue
                facts["rest"] = rest
            return Text(text.template, **facts)
    return None
