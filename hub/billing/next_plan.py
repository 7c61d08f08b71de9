"""The plan for the next period, or for a correction, as made from a run's plan."""

from datetime import date, timedelta

from hub.model import toml_tables
from hub.model.periods import ONE_DAY, Period
from hub.model.runs import Run, in_force
from hub.model.settings import Document
from hub.model.toml_tables import Settings, tables_in

# What was true of one period only. A penalty, above all, is never carried on unseen.
_OF_ONE_PERIOD = {
    *("cost", "quantity", "refused", "resumed", "common_rooms", "previous_units", "degree_days"),
    *("off_season", "supplier", "late", "delivered"),
}


_OF_ONE_VERSION = ("issued", "due", "corrects")


def plan_settings(text: str) -> Settings:
    return Document.parse("plan", text.removeprefix("\ufeff")).data


def next_plan(earlier: Settings, building: str, period: Period) -> Settings:
    """An earlier plan's services and rules, for another period."""
    plan = {"building": building, **earlier, "from": period.first, "to": period.last}
    plan["service"] = [_carried_on(service) for service in tables_in(plan, "service")]
    return {name: value for name, value in plan.items() if name not in _OF_ONE_VERSION}


def correction_of(run: Run, runs: list[Run], text: str) -> str:
    """Without the earlier version's dates, and without services that a later run has replaced."""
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


def _carried_on(settings: Settings) -> Settings:
    def inner(name: str, value: object) -> object:
        if name == "split":
            return [_carried_on(stage) for stage in tables_in(settings, name)]
        return _carried_on(value) if isinstance(value, dict) and name != "shares" else value

    return {
        name: inner(name, value) for name, value in settings.items() if name not in _OF_ONE_PERIOD
    }
