"""Occupants' access to the portal."""

import datetime
from typing import Any, Literal

from hub import STAFF, Access, Reply

from ..endpoints import Resource, download
from ..schemas import Ask, Id, Json, Language, Shape

resource = Resource("Invitations")


class Invitee(Shape):
    occupant: str
    name: str
    role: Literal["payer", "owner", "resident"]
    building: str
    units: list[str]
    """Their names, with those of all who are billed with this occupant."""
    email: str | None
    has_left: bool
    state: Literal["uninvited", "queued", "failed", "invited", "expired", "joined"]
    channel: Literal["email", "paper"] | None
    invited: datetime.datetime | None
    joined: datetime.datetime | None


class Invitees(Shape):
    items: list[Invitee]


class QueuedInvitations(Shape):
    queued: list[str]
    """The occupants' ids."""


class OneOrAllBuildings(Ask):
    building: Id | None = None
    """Without it, all of the caller's."""


class Whom(OneOrAllBuildings):
    occupant: Id | None = None
    """Invite only this one, whatever their state."""
    owners: bool = False
    """Invite owners as well as payers."""
    residents: bool = False
    """Invite residents as well as payers."""
    again: bool = False
    """Replace open invitations too."""
    language: Language | None = None

    @property
    def options(self) -> dict[str, Any]:
        return {
            "roles": ["payer", *["owner"] * self.owners, *["resident"] * self.residents],
            "again": self.again,
            "occupants": [self.occupant] if self.occupant else [],
            "language": self.language,
        }


class WhomByLetter(Whom):
    without_mail: bool = False
    """Only those who take no e-mail."""


class WhoseAccess(Ask):
    occupant: Id


@resource.on("GET /invitations", STAFF, Invitees, heavy=True)
def list_invitations(access: Access, ask: OneOrAllBuildings) -> Json:
    """Who has been invited and who has come."""
    return {"items": [one.as_json() for one in access.invitations.all(ask.building)]}


@resource.on("POST /invitations/mail", STAFF, QueuedInvitations, heavy=True)
def mail_invitations(access: Access, ask: Whom) -> Json:
    """Mail an invitation to those who have an address and are not invited yet."""
    return {"queued": access.invitations.mail(ask.building, **ask.options)}


@resource.on("POST /invitations/letters", STAFF, "application/pdf", heavy=True)
def print_invitations(access: Access, ask: WhomByLetter) -> Reply:
    """Letters with codes for those who are not invited yet. The codes cannot be had again."""
    letters = access.invitations.letters(ask.building, without_mail=ask.without_mail, **ask.options)
    return download("invitations.pdf", letters)


@resource.on("DELETE /invitations/{occupant}", STAFF, None, status=204)
def withdraw_access(access: Access, ask: WhoseAccess) -> None:
    """End an occupant's invitation and logins."""
    access.invitations.withdraw(ask.occupant)
