"""Users, their tokens, and the record of what they did."""

from dataclasses import dataclass
from typing import Literal

Role = Literal["operator", "manager", "occupant"]
Scope = Literal["read", "write"]
# "api" goes in an Authorization header and "session" in the portal's cookie. The others are links.
TokenKind = Literal["api", "session", "password", "setup"]


@dataclass(frozen=True, slots=True)
class User:
    """Somebody who may log in."""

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
