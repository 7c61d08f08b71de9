"""Users, their tokens, and the record of what they did."""

from dataclasses import dataclass, replace
from typing import Literal

Role = Literal["operator", "manager", "occupant"]
Scope = Literal["read", "write"]
# "api" goes in an Authorization header and "session" in the portal's cookie. The others are links.
TokenKind = Literal["api", "session", "password", "setup"]


@dataclass(frozen=True, slots=True)
class Grant:
    """A login's rights at one customer."""

    # These are as in a `User`.
    customer: str
    buildings: tuple[str, ...] | None = None
    occupant: str | None = None
    can_edit: bool = False


@dataclass(frozen=True, slots=True)
class User:
    """Somebody who may log in, with their rights at one customer."""

    # Their login.
    name: str
    # "operator", "manager" or "occupant".
    role: Role
    # None for an operator, who serves all customers.
    customer: str | None = None
    # A manager's buildings. None is all that the customer has.
    buildings: tuple[str, ...] | None = None
    # An occupant's id in the site tables.
    occupant: str | None = None
    can_edit: bool = False
    email: str | None = None
    language: str | None = None
    disabled: bool = False
    # Points a second. None is the hub's default and 0 is no limit.
    rate: float | None = None
    # A lasting integer that is unique in the hub.
    number: int = 0
    # Their rights at other customers, or as other occupants.
    other_grants: tuple[Grant, ...] = ()


def grants_of(user: User) -> list[Grant]:
    """All of a user's grants, with the one in force first. An operator needs none."""
    if user.customer is None:
        return []
    return [Grant(user.customer, user.buildings, user.occupant, user.can_edit), *user.other_grants]


def with_grants(user: User, first: Grant, *others: Grant) -> User:
    """The user with only these grants, of which the first is in force."""
    return replace(
        user,
        customer=first.customer,
        buildings=first.buildings,
        occupant=first.occupant,
        can_edit=first.can_edit,
        other_grants=others,
    )


def acting_for(user: User, customer: str | None, occupant: str | None = None) -> User:
    """The user with their grant at a customer in force. One who has none there is unchanged."""
    grants = grants_of(user)
    if not (there := [grant for grant in grants if grant.customer == customer]):
        return user
    chosen = next((grant for grant in there if grant.occupant == occupant), there[0])
    return with_grants(user, chosen, *(grant for grant in grants if grant is not chosen))


def per_grant(user: User) -> list[User]:
    """The user once for each grant, with nothing of the others."""
    return [with_grants(user, grant) for grant in grants_of(user)] or [user]


@dataclass(frozen=True, slots=True)
class Token:
    """What is known of a token. The token itself is never stored."""

    number: int
    user: int | None
    kind: TokenKind
    scope: Scope
    label: str | None
    created: int
    expires: int
    # The only customer that it is for. None is all of its user's.
    customer: str | None = None


@dataclass(frozen=True, slots=True)
class Actor:
    """The one who does something: a user at an address, or the system user at a terminal."""

    name: str
    address: str | None = None


@dataclass(frozen=True, slots=True)
class AuditEntry:
    number: int
    time: int
    actor: str
    customer: str | None
    address: str | None
    action: str
    subject: str


@dataclass(slots=True)
class Use:
    """A caller's usage of the APIs."""

    caller: str
    customer: str | None
    calls: int = 0
    points: float = 0
    refused: int = 0
