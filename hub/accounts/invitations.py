"""Inviting occupants to the portal, and withdrawing their access."""

from collections.abc import Collection
from dataclasses import replace

from hub.accounts.invitation_letters import invitation_mail, letters_pdf
from hub.accounts.invitees import Invitee, invitees
from hub.app.outbox import enqueue, need_mail
from hub.auth.access import Access
from hub.auth.errors import HttpError, forbidden, not_found
from hub.auth.invitation_codes import code_digest, expiry, new_code
from hub.model.email_addresses import is_address
from hub.model.errors import HubError
from hub.model.messages import now
from hub.model.notifications import INVITATION, MAIL, Queued
from hub.model.places import ERASED_NAME, OccupantRole
from hub.model.site import Site
from hub.model.text import Text
from hub.store.invitations import Invitation
from hub.store.occupant_notices import PORTAL

MAX_LETTERS = 2000
_PAYERS: tuple[OccupantRole, ...] = ("payer",)


class InvitationService:
    """Occupants' access, for staff. A `building` of None stands for all of the user's.

    An invitation goes to the present and future occupants of the `roles` who have neither a login
    nor an open invitation; with `again` it also replaces the open ones. Naming `occupants` invites
    just those, whatever their state. A code makes a login of its own, and never opens another.
    """

    def __init__(self, access: Access) -> None:
        if access.user.role == "occupant":
            raise forbidden()
        self._access, self._hub = access, access._hub.for_customer(access.customer_id)
        self._store, self._customer_id = self._hub.store, access.customer_id or ""

    def all(self, building: str | None = None) -> list[Invitee]:
        """All who can have a login, former occupants too, by building and id."""
        return self._people(self._site(building))

    def mail(
        self,
        building: str | None = None,
        *,
        roles: Collection[OccupantRole] = _PAYERS,
        again: bool = False,
        occupants: Collection[str] = (),
        language: str | None = None,
    ) -> list[str]:
        """Queue invitations for those who take mail. Returns their ids."""
        self._access._editing()
        need_mail(self._hub)
        words = self._access.language(language) if language else self._hub.language()
        with self._store.transaction():
            site, chosen = self._chosen(building, roles, again, occupants)
            for one in chosen if occupants else ():
                if not is_address(one.email or ""):
                    raise HubError(Text("{payer} has no usable e-mail address", payer=one.id))
            chosen = [one for one in chosen if occupants or one.takes_mail]
            for one in chosen:
                self._replace(
                    Invitation(self._hub.customer, one.id, "email", None, now(), expiry())
                )
                subject, body = map(words.say, invitation_mail(site, one))
                item = Queued(MAIL, INVITATION, one.email or "", subject, self._customer_id)
                item = replace(item, building=one.building, occupant=one.id, own_address=True)
                enqueue(self._hub, item, body)
            self._audit("occupant.invite", chosen)
        return [one.id for one in chosen]

    def letters(
        self,
        building: str | None = None,
        *,
        roles: Collection[OccupantRole] = _PAYERS,
        again: bool = False,
        occupants: Collection[str] = (),
        without_mail: bool = False,
        language: str | None = None,
    ) -> bytes:
        """A PDF with a letter and a new code for each; or only for those who take no mail.

        The codes are not kept, so it cannot be had again. Raises HttpError 409 if nobody is left.
        """
        self._access._editing()
        words = self._access.language(language) if language else self._hub.language()
        site, chosen = self._chosen(building, roles, again, occupants)
        if without_mail:
            chosen = [one for one in chosen if not one.takes_mail or one.state == "failed"]
        if not chosen:
            raise HttpError(409, Text("nobody is left to invite in this way"))
        if len(chosen) > MAX_LETTERS:
            cause = Text("that is over {count:,} letters; print by building", count=MAX_LETTERS)
            raise HubError(cause, field="building")
        codes, expires = {one.id: new_code() for one in chosen}, expiry()
        # First, so that the earlier codes stay valid if it fails.
        content = letters_pdf(self._hub, site, chosen, codes, expires, words)
        digests = {key: code_digest(code) for key, code in codes.items()}
        with self._store.transaction():
            if not {*chosen} <= {*self._chosen(building, roles, again, occupants)[1]}:
                raise HttpError(409, Text("the occupants changed meanwhile; try again"))
            for key, digest in digests.items():
                self._replace(Invitation(self._hub.customer, key, "paper", digest, now(), expires))
            self._store.occupant_notices.add(self._hub.customer, digests, PORTAL, "paper")
            self._audit("occupant.invite", chosen)
        return content

    def withdraw(self, occupant: str) -> None:
        """End an occupant's invitation and logins at once. A login keeps any other flats."""
        self._access._editing()
        with self._store.transaction():
            self._access.holding("occupant", occupant)
            self._store.invitations.cancel(self._hub.customer, occupant)
            for user in self._store.accounts.of_customer(self._customer_id, occupant):
                self._store.accounts.revoke_grant(user)
            actor = self._access.actor
            self._store.audit.add(actor, self._customer_id, "occupant.withdraw", occupant)

    def _site(self, building: str | None) -> Site:
        if building is not None and not self._access._sees(building):
            raise not_found("building")
        buildings = list(self._access._building_names()) if building is None else [building]
        return self._store.sites.load_people(self._access._customer, buildings)

    def _people(self, site: Site) -> list[Invitee]:
        found = invitees(self._store, self._customer_id, site) if site.occupants else ()
        known = (one for one in found if one.name != ERASED_NAME)
        return sorted(known, key=lambda one: (one.building, one.id))

    def _chosen(
        self, building: str | None, roles: Collection[str], again: bool, occupants: Collection[str]
    ) -> tuple[Site, list[Invitee]]:
        people = self._people(site := self._site(building))
        if unknown := sorted({*occupants} - {one.id for one in people}):
            if unknown[0] in site.occupants and (
                head := site.occupants[unknown[0]][-1].billed_with
            ):
                cause = Text("'{id}' shares the login of '{other}'", id=unknown[0], other=head)
                raise HubError(cause, field="occupant")
            raise not_found("occupant")
        if occupants:
            return site, [one for one in people if one.id in occupants]
        done = ("joined",) if again else ("joined", "invited", "queued")
        return site, [
            one
            for one in people
            if one.is_among(roles) and not one.has_left and one.state not in done
        ]

    def _replace(self, invitation: Invitation) -> None:
        self._store.invitations.cancel(invitation.customer, invitation.occupant)
        self._store.invitations.save(invitation)

    def _audit(self, action: str, people: list[Invitee]) -> None:
        for one in people:
            self._store.audit.add(self._access.actor, self._customer_id, action, one.id)
