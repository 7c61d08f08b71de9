"""The fields that the forms of a new and a changed occupant share."""

from typing import Any

from hub.auth.building_view import BuildingView
from hub.model.places import PERSONAL_DETAILS, Occupant
from hub.model.text import Text
from hub.sites.columns import COLUMN_LABELS
from hub.web.ui import buildings
from hub.web.ui.fields import Field, Group, listed
from hub.web.ui.labels import DELIVERY_NAMES, OCCUPANT_ROLE_NAMES
from hub.web.ui.tables import in_order

ROLE = Field(
    "role",
    Text("Role"),
    "select",
    True,
    Text(
        "A payer gets the statement. An owner gets it for days with no payer. A resident only sees"
        " the unit's use."
    ),
    options=listed(OCCUPANT_ROLE_NAMES),
    default="payer",
)


def contact_groups() -> list[Group]:
    contact = [
        Field("email", Text("E-mail"), hint=Text("Statements are mailed to it.")),
        _plain("phone"),
        Field("address", Text("Postal address"), longest=1000),
    ]
    name = Field("name", Text("Full name"), required=True, longest=1000)
    return [Group(None, [name, ROLE]), Group(None, contact)]


def billing_group(view: BuildingView, occupant_id: str | None) -> Group:
    fields = [
        Field(
            "billed_with",
            COLUMN_LABELS["billed_with"],
            "select",
            hint=Text("One statement, balance and login for both, such as a flat and its garage."),
            options=_recipients(view, occupant_id),
        ),
        Field(
            "delivery",
            COLUMN_LABELS["delivery"],
            "select",
            hint=Text("Empty is by e-mail, if there is one."),
            options=listed(DELIVERY_NAMES),
        ),
        _plain("bank_account", Text("For refunds.")),
        _plain("variable_symbol", Text("Empty is the unit's.")),
        _plain("company_number"),
        _plain("tax_number"),
    ]
    return Group(Text("Statements and payments"), fields, folded=True, style="across-2")


def person_values(row: Occupant) -> dict[str, Any]:
    names = ("role", "billed_with", "delivery", *PERSONAL_DETAILS)
    return {name: getattr(row, name) for name in names}


def _plain(name: str, hint: Text | None = None) -> Field:
    return Field(name, COLUMN_LABELS[name], hint=hint)


def _recipients(view: BuildingView, occupant_id: str | None) -> list[tuple[str, str]]:
    """Whom an occupant can be billed with, by unit."""
    newest = [
        rows[-1]
        for key, rows in view.occupants.items()
        if key != occupant_id and not any(row.billed_with for row in rows)
    ]
    return [
        (row.id, f"{buildings.place_now(view, row.unit).label}: {row.name} ({row.id})")
        for row in sorted(newest, key=lambda row: (in_order(row.unit), row.first_day))
    ]
