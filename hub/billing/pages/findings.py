"""A bill's findings by cause, each with whom it concerns and a link to its remedy."""

from collections.abc import Iterable
from dataclasses import dataclass

from hub.auth.building_view import BuildingView
from hub.billing.checks.findings import Cause, causes_of
from hub.model.bills import Bill
from hub.model.text import Fact, Finding, Text
from hub.web.ui import buildings
from hub.web.ui.page import Page
from hub.web.ui.urls import url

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
    page: Page, view: BuildingView, findings: Iterable[Finding], bill: Bill | None
) -> list[ShownCause]:
    return [
        ShownCause(cause, [(one.text, _link(page, view, cause, one)) for one in cause.findings])
        for cause in causes_of(findings, bill)
    ]


def _link(
    page: Page, view: BuildingView, cause: Cause, finding: Finding
) -> tuple[Fact, str] | None:
    subject, action = finding.subject, cause.action if page.access.may_edit else None
    if action == "run":
        return Text("Run {run}", run=subject), url("/manage/run", number=subject)
    if action == "plan":
        return Text("The plan"), url("/manage/plan", building=view.building)
    if subject in view.meters:
        if action and action in _METER_ACTIONS:
            name, label = _METER_ACTIONS[action]
            return label, url("/manage/meter/correct", id=subject, action=name)
        return subject, url("/manage/meter", id=subject)
    if subject in view.places:
        return buildings.name_of(view, subject), url("/manage/place", id=subject)
    if finding.code == "odd-losses":
        return Text("Water balance"), url("/manage/balance", building=view.building)
    return None
