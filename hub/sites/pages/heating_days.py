"""The calendar of heating days."""

import re
from datetime import date

from babel.dates import format_date, get_day_names

from hub.auth.building_view import BuildingView
from hub.metering.heating_days import SEASON_START_MONTH
from hub.model.periods import ONE_DAY, Period
from hub.model.text import Fact, Text
from hub.sites.pages.row_editor import RowEditor
from hub.sites.service import heating_calendar
from hub.web.routes import Reply
from hub.web.ui import buildings, dates
from hub.web.ui.editor import SAVED
from hub.web.ui.fields import Field, Group, listed
from hub.web.ui.page import Page
from hub.web.ui.parsing import FIRST_YEAR, LAST_YEAR
from hub.web.ui.tables import Column, Row, Table
from hub.web.ui.urls import url

TITLE = Text("Heating days")

_DAMAGED = "unknown damaged"
# By the classes that draw them. A day that is still to come, and not set, has none.
STATES: dict[str, Fact] = {
    "heated": Text("heated"),
    "unheated": Text("not heated"),
    "heated by-hand": Text("heated, set by hand"),
    "unheated by-hand": Text("not heated, set by hand"),
    "unknown": Text("no readings, counts as not heated"),
    _DAMAGED: Text("damaged"),
}
_SETTINGS: dict[str, Fact] = {
    "yes": Text("The building was heated"),
    "no": Text("It was not heated"),
    "auto": Text("Let the meter or the weather decide"),
}


@buildings.for_building
def calendar(page: Page, view: BuildingView) -> Reply:
    asked = page.query("season")
    year = int(asked) if re.fullmatch("[0-9]{4}", asked) else _season_of(dates.today(view))
    year = min(max(year, FIRST_YEAR), LAST_YEAR - 1)
    start = date(year, SEASON_START_MONTH, 1)
    season = Period(start, start.replace(year=year + 1) - ONE_DAY)
    states = _states(view, season)
    locale = page.language.locale
    return page.render(
        "sites/heating_days.html",
        building=view.building,
        trail=buildings.trail_to(view, view.building),
        year=year,
        heated=sum(state.startswith("heated") for state in states.values()),
        months=[(format_date(m.first, "LLLL y", locale), list(m)) for m in season.months()],
        weekdays=[name for _, name in sorted(get_day_names("short", locale=locale).items())],
        states=states,
        names={k: name for k, name in STATES.items() if k != _DAMAGED or k in states.values()},
        table=_spells(states),
    )


def set_days(page: Page) -> Reply:
    view = page.access.building(page.query("building"))
    days = [Field("from", Text("From"), "day", True), Field("to", Text("To"), "day", True)]
    setting = Field("setting", Text("On these days"), "radio", True, options=listed(_SETTINGS))
    editor = RowEditor(page, [Group(None, days), Group(None, [setting])], {"setting": "yes"})
    given = dict(editor.values)
    chosen, back = given.pop("setting"), url("/manage/heating", building=view.building)
    row = {
        **given,
        "building": view.building,
        "heating": chosen == "yes",
        "delete": chosen == "auto",
    }
    if editor.save(heating_days=[row]):
        return page.redirect(f"{back}&season={_season_of(given['from'])}", SAVED)
    trail = [*buildings.trail_to(view, view.building), (TITLE, back)]
    return editor.render(Text("Set days by hand"), trail)


def _season_of(day: date) -> int:
    return day.year - (day.month < SEASON_START_MONTH)


def _states(view: BuildingView, season: Period) -> dict[date, str]:
    counted, by_hand, damaged = heating_calendar(view, season)
    today = dates.today(view)
    states = {}
    for day, heated, unknown in zip(season, counted.heated, counted.unknown, strict=True):
        state = "unknown" if unknown else "heated" if heated else "unheated"
        if day in by_hand:
            states[day] = f"{state} by-hand"
        elif day < today:
            states[day] = _DAMAGED if day in damaged else state
    return states


def _spells(states: dict[date, str]) -> Table:
    """Days that follow each other in one state make a row."""
    spells: list[list[date]] = []
    for day in sorted(states):
        if states.get(day - ONE_DAY) != states[day]:
            spells.append([])
        spells[-1].append(day)
    rows: list[Row] = [[days[0], days[-1], STATES[states[days[0]]], len(days)] for days in spells]
    columns = [*map(Column, (Text("From"), Text("To"), Text("State"))), Column(Text("Days"), True)]
    return Table("heating-days", Text("Periods of heating"), columns, rows)
