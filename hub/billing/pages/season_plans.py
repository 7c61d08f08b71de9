"""Forms that complete all the season's plans at once: providers, message and new advances."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hub.billing.next_plan import plan_settings
from hub.billing.pages.season import asked_period
from hub.billing.pages.statement_settings import MESSAGE, PROPOSAL, check_proposal
from hub.billing.season.overview import HouseSeason
from hub.billing.season.service import SeasonService
from hub.billing.service import WorkingPlan
from hub.model import toml_tables
from hub.model.sorting import by_name
from hub.model.text import Text
from hub.model.toml_tables import flattened
from hub.web.routes import Reply
from hub.web.ui.editor import Editor, require_editing
from hub.web.ui.fields import Field, Group
from hub.web.ui.page import Page
from hub.web.ui.urls import url

_SEASON = Text("Season")
_NO_PLANS = Text("No building has a plan in progress for this period. Start the plans first.")
_PROVIDER = {
    "provider.name": Text("Name"),
    "provider.account": Text("Bank account"),
    "provider.address": Text("Postal address"),
    "provider.contact": Text("Contact details"),
}


def _planned(page: Page) -> tuple[list[HouseSeason], str]:
    """The buildings with a plan in progress, and the address of their season."""
    require_editing(page)
    form, period = asked_period(page)
    houses = SeasonService(page.access).houses(period) if form.valid else []
    houses.sort(key=lambda house: by_name(house.name))
    back = url("/manage/season", **{"from": period.first, "to": period.last})
    return [house for house in houses if house.plan is not None], back


def _save(page: Page, changes: Mapping[str, Mapping[str, Any]], back: str) -> Reply:
    """`changes` has each building's settings by their paths. All are saved, or none."""
    count = 0
    with page.access._editing().transaction():
        for building, values in changes.items():
            kept = WorkingPlan(page.access, building)
            plan = plan_settings(text := kept.text or "")
            toml_tables.put(plan, values)
            if text and plan != plan_settings(text):
                kept.keep(toml_tables.written(plan, "service"))
                count += 1
    return page.redirect(back, Text("Plans changed: {count}.", count=count))


def _field_name(building: str, path: str) -> str:
    return f"{path}:{building}".replace("%", "%25").replace(" ", "%20")


def providers(page: Page) -> Reply:
    houses, back = _planned(page)
    if not houses:
        return page.redirect(back, _NO_PLANS, tone="warning")

    def fields(building: str) -> list[Field]:
        return [Field(_field_name(building, path), label) for path, label in _PROVIDER.items()]

    hint = Text("These fill the fields that are empty below.")
    groups = [Group(Text("All buildings"), fields(""), hint, style="across-2")]
    groups += [Group(house.name, fields(house.building), style="across-2") for house in houses]
    stored = {
        _field_name(house.building, path): flattened(house.plan or {}).get(path)
        for house in houses
        for path in _PROVIDER
    }
    editor = Editor(page, groups, stored)
    if editor.form.valid:
        typed = editor.values
        changes = {
            house.building: {
                path: typed[_field_name(house.building, path)] or typed[_field_name("", path)]
                for path in _PROVIDER
            }
            for house in houses
        }
        return _save(page, changes, back)
    lead = Text("Who issues the statements, and where arrears go. Next year's plans keep it.")
    return editor.render(Text("Service providers"), [(_SEASON, back)], lead=lead)


def statements(page: Page) -> Reply:
    houses, back = _planned(page)
    if not houses:
        return page.redirect(back, _NO_PLANS, tone="warning")
    options = [(house.building, house.name) for house in houses]
    chosen = Field("houses", Text("Buildings"), "several", True, options=options)
    # Their hints say what an empty field means in one plan, which is not so here.
    fields = [replace(one, hint=None) for one in PROPOSAL.fields]
    groups = [Group(None, [MESSAGE]), replace(PROPOSAL, fields=fields), Group(None, [chosen])]
    editor = Editor(page, groups, defaults={"houses": [key for key, _ in options]})
    values = dict(editor.values)
    if not (ticked := values.pop("houses")) and editor.form.sent:
        editor.form.reject("houses", Text("Tick at least one building."))
    check_proposal(editor, [])
    if editor.form.valid:
        # A change of 0 % is a value.
        filled = {k: v for k, v in values.items() if v is not None and v is not False}
        return _save(page, dict.fromkeys(ticked, filled), back)
    lead = Text(
        "What you fill in replaces that in the ticked buildings' plans. An empty field leaves each"
        " plan as it is."
    )
    return editor.render(Text("Message and new advances"), [(_SEASON, back)], lead=lead)
