"""Who the caller is."""

from typing import Literal

from hub import EVERY_ROLE, Access

from ..endpoints import Resource
from ..schemas import Json, Shape

resource = Resource("Account")


class Account(Shape):
    name: str
    role: Literal["operator", "manager", "occupant"]
    customers: list[str]
    occupant: str | None
    """The id under which an occupant pays."""


@resource.on("GET /me", EVERY_ROLE, Account)
def get_account(access: Access) -> Json:
    """The token's user."""
    user = access.user
    return {
        "name": user.name,
        "role": user.role,
        "customers": access.customers(),
        "occupant": user.occupant,
    }
