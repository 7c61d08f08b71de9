"""Units' owners, payers and residents."""

import datetime
from typing import Literal

from pydantic import Field

from hub import EVERY_ROLE, Access, BuildingView

from ..endpoints import Resource
from ..pagination import InBuildings, page_of
from ..schemas import Ask, Id, Json, Money, Shape

resource = Resource("Occupants")


class Stay(Shape):
    unit: str
    name: str
    first: datetime.date = Field(alias="from")
    last: datetime.date | None = Field(alias="to")
    persons: float | None
    email: str | None
    address: str | None
    role: Literal["payer", "owner", "resident"]
    billed_with: str | None
    """The occupant whose statement, balance and login cover this stay too."""
    phone: str | None
    company_number: str | None
    tax_number: str | None
    bank_account: str | None
    variable_symbol: str | None
    delivery: Literal["email", "paper"] | None


class Occupant(Stay):
    """An occupant as their newest row has them."""

    id: str
    building: str
    earlier: list[Stay]
    """Their other rows, oldest first."""


class Advance(Shape):
    service: str
    """Empty for a sum that counts against the whole balance."""
    date: datetime.date
    amount: Money


class Payer(Occupant):
    advances: list[Advance]


class OneOccupant(Ask):
    occupant: Id


def _occupant(view: BuildingView, occupant_id: str) -> Json:
    *earlier, newest = (
        {name: getattr(row, name) for name in Stay.model_fields if name not in ("first", "last")}
        | {"from": row.first_day, "to": row.last_day}
        for row in view.occupants[occupant_id]
    )
    return {"id": occupant_id, "building": view.building, **newest, "earlier": earlier}


@resource.on("GET /occupants", EVERY_ROLE, page_of(Occupant))
def list_occupants(access: Access, ask: InBuildings) -> Json:
    """Present and past occupants, by building and id."""
    found = (
        ((view.building, key, 0), (view, key))
        for view in ask.building_views(access)
        for key in sorted(view.occupants)
    )
    return ask.page(found, lambda item: _occupant(*item))


@resource.on("GET /occupants/{occupant}", EVERY_ROLE, Payer)
def get_occupant(access: Access, ask: OneOccupant) -> Json:
    """One occupant, with the advances that they paid."""
    view = access.holding("occupant", ask.occupant)
    advances = [
        {"service": paid.service, "date": paid.day, "amount": f"{paid.amount:.2f}"}
        for paid in sorted(view.advances.get(ask.occupant, []), key=lambda paid: paid.day)
    ]
    return _occupant(view, ask.occupant) | {"advances": advances}
