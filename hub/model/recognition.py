"""Finding the template of an English sentence that was stored as plain text.

The journal, the outbox and events keep a cause in English, which is also what programs read.
"""

import re
from collections.abc import Iterable
from functools import cache
from string import Formatter

from hub.model.text import Text

# With fewer letters of its own, a template such as "{name}: {cause}" would fit anything.
MIN_LETTERS = 5
MAX_LENGTH = 2000
# The facts that are sentences themselves.
_NESTED = ("cause", "hint")
_COUNT, _GROUPED = re.compile(r"\{(\w+):,\}"), re.compile("0|[1-9][0-9]{0,2}(,[0-9]{3})*")


def recognised(english: str, templates: Iterable[str]) -> Text | None:
    """The `Text` that reads so, by the template that accounts for the most of it."""
    if len(english) > MAX_LENGTH:
        return None
    templates = list(templates)
    fitting = [(one, facts) for one in templates if (facts := _facts(english, one)) is not None]
    if not fitting:
        return None
    template, facts = min(fitting, key=lambda pair: sum(map(len, pair[1].values())))
    nested = {
        name: recognised(facts[name], templates) or Text("{english}", english=facts[name])
        for name in _NESTED
        if facts.get(name)
    }
    counts = {name: int(facts[name].replace(",", "")) for name in _COUNT.findall(template)}
    return Text(template, **facts | nested | counts)


def _facts(english: str, template: str) -> dict[str, str] | None:
    literals, names = _parts(template)
    if not names:
        return {} if literals[0] == english else None
    if not english.startswith(literals[0]) or not english.endswith(literals[-1]):
        return None
    if sum(map(str.isalpha, "".join(literals))) < MIN_LETTERS:
        return None
    rest, facts = english[len(literals[0]) :], {}
    for name, literal in zip(names[:-1], literals[1:-1], strict=True):
        if literal not in rest:
            return None
        facts[name], rest = rest.split(literal, 1) if literal else (rest, "")
    if not rest.endswith(literals[-1]):
        return None
    facts[names[-1]] = rest.removesuffix(literals[-1])
    return facts if all(_GROUPED.fullmatch(facts[n]) for n in _COUNT.findall(template)) else None


@cache
def _parts(template: str) -> tuple[list[str], list[str]]:
    """The literal text before, between and after the places, and the places' names."""
    literals, names = [""], []
    for literal, name, _, _ in Formatter().parse(template):
        literals[-1] += literal
        if name is not None:
            names.append(name)
            literals.append("")
    return literals, names
