"""The plan for the next period, or for a correction, as made from a run's plan."""

from collections.abc import Mapping
from datetime import date, timedelta

from pydantic import BaseModel

from hub.billing.plan import NewAdvanceSettings, Service, Stage
from hub.billing.rules import OnePeriod, Rule, form_of
from hub.model import toml_tables
from hub.model.introspection import TypeHint, settings_of
from hub.model.periods import ONE_DAY, Period
from hub.model.runs import Run, in_force
from hub.model.settings import Document
from hub.model.toml_tables import Settings, tables_in

_OF_ONE_VERSION = ("issued", "due", "corrects")


def plan_settings(text: str) -> Settings:
    return Document.parse("plan", text.removeprefix("\ufeff")).data


def next_plan(
    earlier: Settings, building: str, period: Period, rules: Mapping[str, Rule]
) -> Settings:
    """An earlier plan's services and rules, without what is marked as `ONE_PERIOD`."""
    plan = {"building": building, **earlier, "from": period.first, "to": period.last}
    plan["service"] = [_carried_on(one, Service, rules) for one in tables_in(plan, "service")]
    plan.pop("sale_by_unit", None)
    plan.pop("message", None)
    if isinstance(terms := plan.get("new_advances"), dict):
        plan["new_advances"] = _lasting_settings(terms, NewAdvanceSettings)
    return {name: value for name, value in plan.items() if name not in _OF_ONE_VERSION}


def has_unsorted_options(method: Settings, rules: Mapping[str, Rule]) -> bool:
    """Whether a service has options of a rule that may not mark those of one period.

    That is a rule without a form, as all were in version 0.1.0, or one that is not installed.
    """
    if any(has_unsorted_options(stage, rules) for stage in tables_in(method, "split")):
        return True
    options = method.keys() - {*Service.model_fields, *Stage.model_fields}
    return bool(options) and form_of(rules.get(str(method.get("rule")))) is None


def service_name(service: Settings) -> str:
    return str(service.get("name") or service.get("id") or "?")


def lacks_cost(service: Settings, rules: Mapping[str, Rule]) -> bool:
    """A rule without a form may set its own price."""
    form = form_of(rules.get(str(service.get("rule"))))
    takes_cost = bool(form and form.takes_cost) if "rule" in service else "rate" not in service
    return takes_cost and "cost" not in service and not service.get("invoices")


def lacking_costs(plan: Settings, rules: Mapping[str, Rule]) -> list[str]:
    """The names of the services that have no cost yet."""
    return [service_name(one) for one in tables_in(plan, "service") if lacks_cost(one, rules)]


def correction_of(run: Run, runs: list[Run], text: str) -> str:
    """The plan for a correction of an issued run.

    Without the earlier version's dates, and without services that a later run has replaced.
    """
    plan = {
        name: value for name, value in plan_settings(text).items() if name not in _OF_ONE_VERSION
    }
    kept = {item.service for item, last in in_force(runs).items() if last.number == run.number}
    plan["service"] = [one for one in tables_in(plan, "service") if one.get("id") in kept]
    return toml_tables.written({"corrects": run.number, **plan}, "service")


def last_year(today: date) -> Period:
    return Period(date(today.year - 1, 1, 1), date(today.year - 1, 12, 31))


def following_period(period: Period) -> Period:
    """As many months, if it is of whole months, and else as many days."""
    first = period.last + ONE_DAY
    if period.first.day != 1 or first.day != 1:
        return Period(first, period.last + timedelta(len(period)))
    years, month = divmod(first.month - 1 + len(period.months()), 12)
    return Period(first, date(first.year + years, month + 1, 1) - ONE_DAY)


def _carried_on(method: Settings, model: type[BaseModel], rules: Mapping[str, Rule]) -> Settings:
    method = _lasting_settings(method, model)
    if rule := rules.get(str(method.get("rule"))):
        method = _lasting_settings(method, rule.options)
    if stages := tables_in(method, "split"):
        method["split"] = [_carried_on(stage, Stage, rules) for stage in stages]
    return method


def _lasting_settings(table: Settings, model: type[BaseModel]) -> Settings:
    hints = {name: hint for name, hint, _ in settings_of(model)}
    return {
        name: _lasting(value, hints[name]) if name in hints else value
        for name, value in table.items()
        if name not in hints or not _is_of_one_period(hints[name])
    }


def _is_of_one_period(hint: TypeHint) -> bool:
    """Also a list or a dict whose items are marked."""
    held = hint.items or (hint.entries and hint.entries[1])
    return bool(hint.mark(OnePeriod) or (held and _is_of_one_period(held)))


def _lasting(value: object, hint: TypeHint) -> object:
    """In a union, the marks of each of its members count."""
    for member in (TypeHint((kind,)) for kind in hint.types):
        if isinstance(value, dict) and member.model:
            value = _lasting_settings(value, member.model)
        elif isinstance(value, dict) and member.entries:
            value = {key: _lasting(one, member.entries[1]) for key, one in value.items()}
        elif isinstance(value, list) and member.items:
            value = [_lasting(one, member.items) for one in value]
    return value
