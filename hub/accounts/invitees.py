"""The people of some buildings who can have a login, and how far each has got."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from hub.model.email_addresses import is_address
from hub.model.json import Json
from hub.model.messages import now
from hub.model.periods import local
from hub.model.places import Delivery, Occupant, OccupantRole
from hub.model.site import Site
from hub.store.invitations import Invitation
from hub.store.occupant_notices import PORTAL
from hub.store.store import Store

# "queued" and "failed" are of the invitation's mail.
State = Literal["uninvited", "queued", "failed", "invited", "expired", "joined"]


@dataclass(frozen=True, slots=True)
class Invitee:
    """An occupant with all who are billed with them. It tells nothing of their login."""

    # These are of their latest row.
    id: str
    name: str
    role: OccupantRole
    email: str | None
    address: str | None
    delivery: Delivery | None
    # The id of their building, and the names of their units.
    building: str
    units: tuple[str, ...]
    # They get a statement, as an owner does whose unit has no other payer.
    pays: bool
    # All their stays are over.
    has_left: bool
    # "uninvited", "queued", "failed", "invited", "expired" or "joined".
    state: State
    # Of the open invitation.
    channel: Delivery | None
    invited: datetime | None
    # When they last accepted one. A login that the operator made has no such time.
    joined: datetime | None

    @property
    def takes_mail(self) -> bool:
        """Whether they have a usable address, and have not asked for paper."""
        return self.delivery != "paper" and is_address(self.email or "")

    def is_among(self, roles: Collection[str]) -> bool:
        """An owner who pays counts as a payer too."""
        return self.role in roles or (self.pays and "payer" in roles)

    def as_json(self) -> Json:
        """As `cemhub invitations list --json` prints it."""
        return {
            "occupant": self.id,
            "name": self.name,
            "role": self.role,
            "building": self.building,
            "units": list(self.units),
            "email": self.email,
            "has_left": self.has_left,
            "state": self.state,
            "channel": self.channel,
            "invited": self.invited and self.invited.isoformat(),
            "joined": self.joined and self.joined.isoformat(),
        }


def invitees(store: Store, customer_id: str, site: Site) -> Iterator[Invitee]:
    customer = store.sites.customer(customer_id)
    groups = _groups(site)
    invitations = store.invitations.of(customer, groups)
    notices = store.occupant_notices.of(customer, groups, PORTAL)
    queued = store.invitations.awaiting_mail(customer_id)
    with_login = store.accounts.occupants_with_password(customer_id)
    by_unit: dict[str, list[Occupant]] = {}
    for rows in site.occupants.values():
        for row in rows:
            by_unit.setdefault(row.unit, []).append(row)
    for key, rows in groups.items():
        own = site.occupants[key][-1]
        building = site.building_of(own.unit).id
        zone = site.zone(building)
        today = local(now(), zone).date()
        lasting = [row for row in rows if not _is_over(site, row, by_unit[row.unit], today)]
        invitation = invitations.get(key)
        joined = [one.time for one in notices.get(key, []) if one.channel == "portal"]
        yield Invitee(
            *(key, own.name, own.role, own.email, own.address, own.delivery, building),
            units=tuple(dict.fromkeys(site.places[row.unit][-1].label for row in lasting or rows)),
            pays=any(_pays(site, row, by_unit[row.unit], today) for row in lasting),
            has_left=not lasting,
            state="joined" if key in with_login else _state(invitation, key in queued),
            channel=invitation.channel if invitation else None,
            invited=local(invitation.created, zone) if invitation else None,
            joined=local(joined[-1], zone) if joined and key in with_login else None,
        )


def _groups(site: Site) -> dict[str, list[Occupant]]:
    """The stays that each login covers, with its holder's own first."""
    groups: dict[str, list[Occupant]] = {}
    rows = [row for rows in site.occupants.values() for row in rows]
    for row in sorted(rows, key=lambda row: row.billed_with is not None):
        if (holder := row.billed_with or row.id) in site.occupants:
            groups.setdefault(holder, []).append(row)
    return groups


def _is_over(site: Site, row: Occupant, in_unit: Sequence[Occupant], today: date) -> bool:
    """With no last day, the person's next row ends a stay. So does a successor in the role."""
    if row.last_day:
        return row.last_day < today
    successors = [one for one in in_unit if one.role == row.role != "resident"]
    return any(
        row.first_day < one.first_day <= today for one in (*site.occupants[row.id], *successors)
    )


def _pays(site: Site, row: Occupant, in_unit: Sequence[Occupant], today: date) -> bool:
    if row.role != "owner":
        return row.role == "payer"
    payers = (one for one in in_unit if one.role == "payer" and one.first_day <= today)
    return all(_is_over(site, one, in_unit, today) for one in payers)


def _state(invitation: Invitation | None, is_queued: bool) -> State:
    if invitation is None:
        return "uninvited"
    if is_queued or invitation.digest is None:
        return "queued" if is_queued else "failed"
    return "invited" if invitation.expires > now() else "expired"
