"""Redeeming an invitation's code: into a new login, or into one that an occupant has."""

import re
from dataclasses import dataclass
from itertools import count
from unicodedata import normalize

from hub.app.data_folder import DataFolder
from hub.auth.errors import HttpError
from hub.auth.invitation_codes import code_digest
from hub.auth.passwords import THROTTLE_WINDOW_SECONDS
from hub.auth.users import add_user, described
from hub.model.accounts import Actor, Grant, User, acting_for
from hub.model.messages import now
from hub.model.text import Text
from hub.store.invitations import Invitation
from hub.store.occupant_notices import PORTAL

MAX_WRONG_CODES = 10
# Wrong codes are counted with failed logins, under a name that no user can have.
_FAILURE = "(code)"


@dataclass(frozen=True, slots=True)
class Offer:
    """What a code opens."""

    invitation: Invitation
    grant: Grant
    person: str
    flats: str
    house: str
    # The address that it was mailed to.
    email: str | None
    # The name that a new login would get.
    login: str


class Joining:
    """What the holder of a code may do, from one network address."""

    def __init__(self, hub: DataFolder, address: str) -> None:
        self._store, self._address = hub.store, address

    def offer(self, code: str) -> Offer:
        """Raises HttpError: alike for a wrong, a used and an expired code, and 429 after many."""
        accounts, since = self._store.accounts, now() - THROTTLE_WINDOW_SECONDS
        own = (_FAILURE, self._address)
        failures = [row[0] for row in accounts.failed_logins(since) if row[1:] == own]
        if len(failures) >= MAX_WRONG_CODES:
            wait = max(failures[-MAX_WRONG_CODES] - since, 1)
            raise HttpError(429, Text("too many wrong codes; try again later"), retry_after=wait)
        digest = code_digest(code)
        with self._store.snapshot():
            invitation = self._store.invitations.with_digest(digest)
            if invitation and invitation.expires > now():
                return self._describe(invitation)
        with self._store.transaction():
            accounts.add_failed_login(*own, since)
        raise _dead_code()

    def _describe(self, invitation: Invitation) -> Offer:
        sites, customer, occupant = self._store.sites, invitation.customer, invitation.occupant
        site = sites.load_people(customer, sites.buildings_with(customer, "occupant", occupant))
        row = site.occupants[occupant][-1]
        [customer_id] = (key for key, number in sites.customers().items() if number == customer)
        return Offer(
            invitation,
            Grant(customer_id, occupant=occupant),
            row.name,
            site.places[row.unit][-1].label,
            site.building_of(row.unit).label,
            row.email if invitation.channel == "email" else None,
            self._free_login(row.name, invitation.digest or ""),
        )

    def _free_login(self, person: str, digest: str) -> str:
        """The hub picks the name, as refusing a typed one would tell whose logins exist."""
        plain = normalize("NFKD", person).encode("ascii", "ignore").decode().lower()
        stem = ".".join(re.findall(r"\b[a-z]{2,20}\b(?!\.)", plain)[:2]) or "user"
        names = (f"{stem}.{number}" for number in count(int(digest, 16) % 9000 + 1000))
        return next(name for name in names if not self._store.accounts.named(name))

    def as_new_login(self, offer: Offer, password: str, email: str | None, language: str) -> User:
        grant = offer.grant
        user = User(
            offer.login, "occupant", grant.customer, None, grant.occupant, False, email, language
        )
        with self._store.transaction():
            self._use_up(offer)
            return add_user(self._store, user, password, Actor(user.name, self._address))

    def into_login(self, offer: Offer, user: User) -> None:
        """Add the flat to an occupant's login. One of staff would mix two roles."""
        store, grant = self._store, offer.grant
        with store.transaction():
            stored = store.accounts.numbered(user.number)
            if stored is None or stored.role != "occupant":
                raise HttpError(403, Text("only an occupant's login can take another flat"))
            self._use_up(offer)
            own = acting_for(
                store.accounts.add_grant(stored, grant), grant.customer, grant.occupant
            )
            actor = Actor(user.name, self._address)
            store.audit.add(actor, grant.customer, "user.change", described(own))

    def _use_up(self, offer: Offer) -> None:
        invitation = offer.invitation
        if self._store.invitations.with_digest(invitation.digest or "") is None:
            raise _dead_code()
        self._store.invitations.cancel(invitation.customer, invitation.occupant)
        notices = self._store.occupant_notices
        notices.add(invitation.customer, [invitation.occupant], PORTAL, "portal")


def _dead_code() -> HttpError:
    cause = Text("this code is mistyped, has expired, or has been used; your manager has new ones")
    return HttpError(410, cause, field="code")
