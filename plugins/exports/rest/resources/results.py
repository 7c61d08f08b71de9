"""The export of all houses' issued results."""

from pydantic import Field

from hub import STAFF, Access, Period, Reply
from hub.inputs import Name, Typed, Words

from ..endpoints import Resource, download
from ..schemas import Ask, Days, Id, Json, Language, Shape

resource = Resource("Results")


class Results(Shape):
    columns: list[str]
    rows: list[dict[str, str | None]]
    missing: list[str]
    """The buildings that have no issued run in the period."""


class Layouts(Shape):
    layouts: dict[str, list[str]]


class Export(Ask, Days):
    columns: Words | None = None
    """In order, with commas between them, such as `payer,balance,cost:*`."""
    layout: Name | None = None
    """The name of saved columns."""


class ExportFile(Export):
    language: Language = "en"


class OneLayout(Ask):
    layout: Id


class Layout(Typed):
    columns: list[Name] = Field(max_length=100)


def _arguments(ask: Export) -> tuple[Period, list[str], str | None]:
    return Period(ask.first, ask.last), ask.columns.split(",") if ask.columns else [], ask.layout


@resource.on("GET /results", STAFF, Results, heavy=True, cost=20)
def export_results(access: Access, ask: Export) -> Json:
    """A row for each payer of the runs in force that end in the period."""
    return access.results.export(*_arguments(ask)).as_json()


@resource.on("GET /results.csv", STAFF, "text/csv", heavy=True, cost=20)
def download_results(access: Access, ask: ExportFile) -> Reply:
    """The same as a file for a spreadsheet."""
    results = access.results.export(*_arguments(ask))
    return download("results.csv", access.results.csv(results, ask.language))


@resource.on("GET /results/layouts", STAFF, Layouts)
def list_layouts(access: Access) -> Json:
    """The saved lists of columns, by name."""
    return {"layouts": access.results.layouts()}


@resource.on("PUT /results/layouts/{layout}", STAFF, None)
def save_layout(access: Access, ask: OneLayout, body: Layout) -> None:
    """Save columns under a name, for all of the customer's managers."""
    access.results.save_layout(ask.layout, body.columns)


@resource.on("DELETE /results/layouts/{layout}", STAFF, None)
def remove_layout(access: Access, ask: OneLayout) -> None:
    """Remove a saved layout."""
    access.results.remove_layout(ask.layout)
