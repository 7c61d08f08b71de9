"""A bill's findings by cause, each with whom it concerns and a link to its remedy."""

from collections.abc import Iterable
from dataclasses import dataclass

from hub.access.building.sight import Sight
from hub.billing.findings import Cause, causes_of
from hub.model.bills import Bill
from hub.model.text import Fact, Finding, Text
from hub.portal.links import url
from hub.portal.manager import frame
from hub.portal.page import Page

# Each with its name in the meter's own page.
_METER_ACTIONS = {
    "correct": ("reading", Text("Enter or correct a reading")),
    "swap": ("swap", Text("Swap the meter")),
    "estimate": ("estimate", Text("Estimate a failure")),
}


@dataclass(frozen=True, slots=True)
class ShownCause:
    cause: Cause
    # Each finding's sentence, with the label and the address of its link, if it has one.
    lines: list[tuple[Text, tuple[Fact, str] | None]]

    @property
    def field(self) -> str:
        """The name of the field for its reason."""
        return f"reason-{self.cause.code}"


def shown_causes(
    page: Page, sight: Sight, findings: Iterable[Finding], bill: Bill | None
) -> list[ShownCause]:
    return [
        ShownCause(cause, [(one.text, _link(page, sight, cause, one)) for one in cause.findings])
        for cause in causes_of(findings, bill)
    ]


def _link(page: Page, sight: Sight, cause: Cause, finding: Finding) -> tuple[Fact, str] | None:
    subject, action = finding.subject, cause.action if page.access.may_edit else None
    if action == "run":
        return Text("Run {run}", run=subject), url("/manage/run", number=subject)
    if action == "plan":
        return Text("The plan"), url("/manage/plan", building=sight.building)
    if subject in sight.meters:
        if action and action in _METER_ACTIONS:
            name, label = _METER_ACTIONS[action]
            return label, url("/manage/meter/correct", id=subject, action=name)
        return subject, url("/manage/meter", id=subject)
    if subject in sight.places:
        return frame.name_of(sight, subject), url("/manage/place", id=subject)
    if finding.code == "odd-losses":
        return Text("Water balance"), url("/manage/balance", building=sight.building)
    return None
