"""The plan form's fields for units that were sold."""

from typing import Any

from hub.auth.building_view import BuildingView
from hub.model.text import Fact, Text
from hub.model.toml_tables import Settings, day_in
from hub.web.ui import buildings
from hub.web.ui.fields import Field, Group, listed

_OF_UNIT = "sale:"
_SALES: dict[str, Fact] = {
    "split": Text("Each owner gets a statement for their days"),
    "last_owner": Text("The last owner gets one for the whole period"),
}


def sale_group(view: BuildingView, plan: Settings) -> Group:
    """The choice for all units, and one for each that got a new owner in the period."""
    first, last = day_in(plan, "from"), day_in(plan, "to")
    sold = {
        row.unit
        for rows in view.occupants.values()
        for row in rows
        if row.role == "owner" and first and last and first < row.first_day <= last
    }
    names = dict(buildings.place_options(view, "unit"))
    units = dict.fromkeys([*(unit for unit in names if unit in sold), *_by_unit(plan)])
    hint = Text("Empty is a statement for each. The last owner also gets the seller's advances.")
    fields = [Field("sale", Text("All units"), "select", hint=hint, options=listed(_SALES))]
    fields += [
        Field(_OF_UNIT + unit, names.get(unit, unit), "select", options=listed(_SALES))
        for unit in units
    ]
    return Group(Text("After a sale"), fields, folded=not units, style="across-2")


def sale_values(plan: Settings) -> dict[str, Any]:
    return {_OF_UNIT + unit: choice for unit, choice in _by_unit(plan).items()}


def with_sales(values: dict[str, Any]) -> dict[str, Any]:
    """A form's values, with those of single units as the plan's `sale_by_unit`."""
    own = {name: value for name, value in values.items() if name.startswith(_OF_UNIT)}
    by_unit = {name.removeprefix(_OF_UNIT): value for name, value in own.items() if value}
    return {name: values[name] for name in values if name not in own} | {"sale_by_unit": by_unit}


def _by_unit(plan: Settings) -> dict[str, Any]:
    named = plan.get("sale_by_unit")
    return named if isinstance(named, dict) else {}
