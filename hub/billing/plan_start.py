"""Starting a building's plan from an earlier one: its own, or another building's."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, get_origin

from pydantic import BaseModel

from hub.auth.access import Access
from hub.billing.next_plan import has_unsorted_options, next_plan, plan_settings, service_name
from hub.billing.plan import Service, Stage
from hub.billing.rules import OneBuilding, Rule
from hub.billing.service import RunService, WorkingPlan
from hub.model import toml_tables
from hub.model.introspection import TypeHint, settings_of
from hub.model.periods import Period
from hub.model.runs import Run
from hub.model.text import Fact, Text, joined
from hub.model.toml_tables import Settings, flattened, tables_in
from hub.web.ui.form_marks import BUILDINGS, FLATS, PAYERS, FormField

# All else at the top of a plan is taken to be that building's.
_SHARED = ("building", "from", "to", "currency", "language", "rounding", "service", "provider")
# These come along too. They change what payers get, so the user is told.
_ANNOUNCED = ("contribution", "new_advances", "sale")
# What no next plan has, but one of the same period could be expected to bring.
_NEVER_CARRIED = (
    "message",
    "sale_by_unit",
    "new_advances.change_percent",
    "new_advances.reason",
    "new_advances.from",
)
_LABELS = {
    "exclude": Text("Excluded units"),
    "shares": Text("Fixed shares"),
    "places": Text("Bill together"),
    "sale": Text("After a sale"),
    "sale_by_unit": Text("Sales of single units"),
    "provider": Text("Service provider"),
    "contribution": Text("Contributions"),
    "message": Text("Message from the manager"),
    "new_advances": Text("New advances"),
    "new_advances.change_percent": Text("Expected change of costs"),
    "new_advances.reason": Text("Reason for the new advances"),
    "new_advances.from": Text("Start of the new advances"),
}


@dataclass(frozen=True, slots=True)
class PlanStart:
    """A plan to start from."""

    building: str
    text: str
    # None for a plan in progress.
    run: Run | None = None

    def apply(self, access: Access, building: str, period: Period) -> list[Text]:
        """Make it a building's plan in progress. Returns what the user must be told."""
        kept, notes = WorkingPlan(access, building), list[Text]()
        rules = kept.rules
        earlier = plan_settings(self.text)
        plan = next_plan(earlier, building, period, rules)
        if self.building != building:
            view = access.building(self.building)
            adoption = _Adoption(rules, {*view.places, *view.meters, *view.occupants})
            plan = adoption.plan(plan) | {"building": building}
            own = own_start(access, building)
            if own and (provider := plan_settings(own.text).get("provider")):
                plan["provider"] = provider
            notes += _adoption_notes(earlier, plan, adoption.dropped)
        kept.keep(toml_tables.written(plan, "service"))
        services = tables_in(plan, "service")
        if doubtful := [service_name(s) for s in services if has_unsorted_options(s, rules)]:
            note = Text(
                "Check that the options of these services still hold, as all were taken over:"
                " {services}",
                services=", ".join(doubtful),
            )
            notes.append(note)
        return notes


def _adoption_notes(source: Settings, plan: Settings, dropped: list[Fact]) -> Iterator[Text]:
    """What was left out of another building's plan, and what came along beside its services."""
    services, paths = tables_in(source, "service"), {*source, *flattened(source)}
    left: list[Fact] = [Text("Costs")] if any("cost" in one for one in services) else []
    left += [*dropped, *(_LABELS[path] for path in _NEVER_CARRIED if path in paths)]
    if any("advance_change_percent" in one for one in services):
        left.append(_LABELS["new_advances.change_percent"])
    if left:
        names = joined(list(dict.fromkeys(left)), ", ")
        yield Text("Left out, as they are the other building's: {names}.", names=names)
    if taken := [_LABELS[name] for name in _ANNOUNCED if plan.get(name)]:
        yield Text("Also taken over: {names}.", names=joined(taken, ", "))


def own_start(access: Access, building: str) -> PlanStart | None:
    """The plan of a building's latest run, or else its plan in progress."""
    runs = RunService(access)
    if latest := latest_runs(runs.all(building)).get(building):
        return PlanStart(building, runs.plan(latest.number), latest)
    text = WorkingPlan(access, building).text
    return PlanStart(building, text) if text else None


def latest_runs(runs: list[Run]) -> dict[str, Run]:
    """By building. Of one period's, that with the most services: a correction may have few."""
    ordered = sorted(runs, key=lambda r: (r.scope.period.last, len(r.scope.services), r.number))
    return {run.scope.building: run for run in ordered if not run.superseded}


@dataclass(slots=True)
class _Adoption:
    """Takes out of a plan what is its building's, and keeps the labels of that."""

    rules: Mapping[str, Rule]
    # That building's places, meters and occupants.
    ids: Container[str]
    dropped: list[Fact] = field(default_factory=list)

    def plan(self, plan: Settings) -> Settings:
        shared = (*_SHARED, *_ANNOUNCED)
        self.dropped += [_LABELS.get(name, name) for name in plan if name not in shared]
        plan = {name: value for name, value in plan.items() if name in shared}
        # Above all its bank account, to which the arrears would go.
        if isinstance(provider := plan.pop("provider", None), dict):
            if provider.keys() - {"refund"}:
                self.dropped.append(_LABELS["provider"])
            if "refund" in provider:
                plan["provider"] = {"refund": provider["refund"]}
        return plan | {"service": [self._method(s, Service) for s in tables_in(plan, "service")]}

    def _method(self, method: Settings, model: type[BaseModel]) -> Settings:
        own = {name: value for name, value in method.items() if name in model.model_fields}
        options = {name: value for name, value in method.items() if name not in own}
        rule = self.rules.get(str(method.get("rule")))
        own = self._table(own, model, by_value=False)
        if stages := tables_in(own, "split"):
            own["split"] = [self._method(stage, Stage) for stage in stages]
        return own | self._table(options, rule.options if rule else BaseModel)

    def _table(self, table: Settings, model: type[BaseModel], *, by_value: bool = True) -> Settings:
        """`by_value` also finds the ids in options that have no mark."""
        hints = {} if model is BaseModel else {name: hint for name, hint, _ in settings_of(model)}
        kept = {}
        for name, value in table.items():
            hint = hints.get(name, TypeHint((object,)))
            mark = hint.mark(FormField) or FormField()
            lists_ids = callable(mark.choices) or mark.choices in (FLATS, PAYERS, BUILDINGS)
            is_marked = hint.mark(OneBuilding) is not None
            if hint.model and isinstance(value, dict) and not is_marked:
                kept[name] = self._table(value, hint.model, by_value=by_value)
            elif lists_ids or is_marked or (by_value and self._names_one(value, hint)):
                self.dropped.append(mark.label or _LABELS.get(name, name))
            else:
                kept[name] = value
        return kept

    def _names_one(self, value: object, hint: TypeHint) -> bool:
        # One of a few fixed words, such as the class "A", is no id.
        if any(get_origin(kind) is Literal for kind in hint.types):
            return False
        if isinstance(value, dict):
            value = [*value, *value.values()]
        if isinstance(value, list):
            return any(self._names_one(one, hint) for one in value)
        return isinstance(value, str) and value in self.ids
