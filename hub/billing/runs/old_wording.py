"""0.1.0 printed a setting, as "[name = value]", after each choice that the law leaves open.

Its stored runs still hold those sentences. They are read without the settings.
"""

import re
from dataclasses import replace
from string import Formatter

from hub.model.bills import Allocation, Bill, Figure
from hub.model.text import Fact, Text

_CHOICE = "{choice} [{name} = {value}]"
# A warning is for the manager, who may want to change the setting.
_CHOICE_IN_A_WARNING = "{choice} The plan's setting for this is `{name}`."
_REWORDED = {
    "Both limits are applied in the same round.": (
        "Flats that are below or above the limits are all brought to them at once."
    ),
}
_SETTING = re.compile(r" \[\w+ = [^]]+\]")
# Only these, since a plugin's own sentence would lose its translation.
_BEGINNINGS = (
    "The largest remainders are rounded up [",
    "Shares go to the nearest hundredth, and the largest takes the difference [",
    "Heating days follow the outdoor temperature (194/2007 Sb.).",
    "By the mean of comparable periods",
    "By the average of the building's other devices [",
    "By this meter's use for each degree-day [",
)


def in_plain_words(bill: Bill) -> Bill:
    services = (replace(s, allocation=_allocation(s.allocation)) for s in bill.services)
    warnings = (replace(w, text=_plain(w.text, warning=True)) for w in bill.warnings)
    return replace(bill, services=tuple(services), warnings=tuple(warnings))


def _plain(text: Text, *, warning: bool = False) -> Text:
    facts: dict[str, Fact] = {
        name: _plain(fact, warning=warning) if isinstance(fact, Text) else fact
        for name, fact in text.facts
    }
    template = _REWORDED.get(text.template, text.template)
    if template == _CHOICE and isinstance(choice := facts.get("choice"), Text):
        return Text(_CHOICE_IN_A_WARNING, choice=choice, name=facts["name"]) if warning else choice
    if template.startswith(_BEGINNINGS):
        template = _SETTING.sub("", template)
        used = {name for _, name, _, _ in Formatter().parse(template)}
        facts = {name: fact for name, fact in facts.items() if name in used}
    return Text.on_behalf_of(text.origin, template, facts)


def _allocation(allocation: Allocation) -> Allocation:
    return replace(
        allocation,
        figures=_figures(allocation.figures),
        payer_figures={payer: _figures(own) for payer, own in allocation.payer_figures.items()},
        notes=tuple(map(_plain, allocation.notes)),
        notices=_figures(allocation.notices),
    )


def _figures(figures: tuple[Figure, ...]) -> tuple[Figure, ...]:
    return tuple(
        replace(figure, value=_plain(figure.value)) if isinstance(figure.value, Text) else figure
        for figure in figures
    )
