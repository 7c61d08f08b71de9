"""The plan that a building's managers are working on, kept until they start another."""

from hub.access.access import Access
from hub.access.refusals import Refusal

LONGEST_PLAN = 200_000


class WorkingPlan:
    """Only for those who may edit the building. It is judged when it is checked or drafted."""

    def __init__(self, access: Access, building: str) -> None:
        self._hub = access._editing(building)
        self._plans = self._hub.store.runs.working_plans(self._hub.customer)
        self._building = building

    @property
    def text(self) -> str | None:
        return self._plans.get(self._building)

    @property
    def rules(self) -> list[str]:
        """The names that it may use."""
        return [rule.name for rule in self._hub.plugins.collect("register_rules")]

    def keep(self, text: str) -> None:
        if len(text) > LONGEST_PLAN:
            raise Refusal(413, f"a plan is at most {LONGEST_PLAN:,} characters here")
        hub = self._hub
        with hub.transaction():
            runs = hub.store.runs.of(hub.customer, self._building)
            self._plans[self._building] = text
            edits = hub.store.runs.plan_edits(hub.customer)
            edits[self._building] = max((run.number for run in runs), default=0)

    def drop(self) -> None:
        self._plans.pop(self._building, None)
