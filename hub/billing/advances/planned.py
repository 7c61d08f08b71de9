"""Which ids of a house's advances are services, and which are contributions."""

from contextlib import suppress
from typing import NamedTuple

from hub.app.data_folder import DataFolder
from hub.billing.next_plan import plan_settings
from hub.model.errors import HubError
from hub.model.toml_tables import tables_in


class PlannedItem(NamedTuple):
    name: str
    is_contribution: bool


def planned_items(hub: DataFolder, building: str) -> dict[str, PlannedItem]:
    """By id, as the plan in progress has it, or else the latest run that has it.

    A house may bill its services in several runs, so the last one alone does not tell.
    """
    store = hub.store.runs
    runs = [run for run in store.of(hub.customer, building) if not run.superseded]
    year = max((run.scope.period.last.year for run in runs), default=0)
    # The last year may be billed only in part so far.
    recent = [run.number for run in runs if run.scope.period.last.year >= year - 1]
    texts = [text for _, text in sorted(store.plans(recent).items(), reverse=True)]
    found: dict[str, PlannedItem] = {}
    for text in (store.working_plans(hub.customer).get(building) or "", *texts):
        # A plan in progress is judged only when it is checked.
        with suppress(HubError):
            plan = plan_settings(text)
            for kind in ("service", "contribution"):
                for one in (one for one in tables_in(plan, kind) if "id" in one):
                    name = str(one.get("name") or one["id"])
                    found.setdefault(str(one["id"]), PlannedItem(name, kind == "contribution"))
    return found
