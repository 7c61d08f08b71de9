"""The page: what each flat has washed in a year. It needs no template."""

from datetime import UTC, date, datetime
from fractions import Fraction
from typing import Annotated

from pydantic import Field

from hub import EVERY_ROLE, Consumption, FormField, Period, Reply, Settings, Text, conversion
from hub.pages import BarChart, Column, Menu, ModelForm, Page, PageRoute, Table, show_page

TITLE = Text("Laundry")


class Choice(Settings):
    year: Annotated[int, Field(ge=2000, le=2100), FormField(Text("Year"))]


def laundry(page: Page) -> Reply:
    form = ModelForm(page, Choice, {"year": datetime.now(UTC).year}, query=True)
    if form.value is None:
        return show_page(page, TITLE, form)
    year = Period(date(form.value.year, 1, 1), date(form.value.year, 12, 31))
    # `access` has only what the user may see: for an occupant, their own flat on their own days.
    rows = [
        (view.places[meter.place][-1].label, _kwh(view.consumption(meter.id, year)))
        for view in page.access.building_views()
        for *_, meter in view.meters.values()
        if meter.medium == "electricity" and meter.role == "sub"
    ]
    flats, used = [flat for flat, _ in rows], [kwh for _, kwh in rows]
    chart = BarChart("chart", Text("Washing by flat"), "kWh", Text("Flat"), flats, used, places=1)
    columns = [Column(Text("Flat")), Column("kWh", numeric=True, places=1)]
    return show_page(page, TITLE, form, chart, Table("washing", Text("Use"), columns, rows))


def _kwh(use: Consumption) -> Fraction | None:
    return None if use.total.value is None else use.total.value * conversion(use.unit, "kWh")


PAGE = PageRoute("/laundry", laundry, EVERY_ROLE, menu=Menu(TITLE), cost=5, heavy=True)
