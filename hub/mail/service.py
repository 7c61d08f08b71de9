"""The mail that a user may send, and the part of the outbox that they may see."""

from itertools import islice

from hub.app.outbox import mail_is_configured, retry
from hub.auth.access import Access
from hub.auth.errors import forbidden, not_found
from hub.auth.one_time_links import send_invitation
from hub.model.accounts import User, acting_for
from hub.model.notifications import MAIL, OutboxState, Queued
from hub.model.text import Text


class MailService:
    """Invitations, and the outbox as far as a user may see it."""

    def __init__(self, access: Access) -> None:
        self._access = access
        self._hub = access._hub

    @property
    def is_configured(self) -> bool:
        return mail_is_configured(self._hub)

    def invite(self, name: str) -> None:
        """The operator invites anybody, and a manager the occupants of their buildings."""
        if not self._access.may_edit:
            raise forbidden(Text("invite users"))
        user = self._hub.store.accounts.named(name)
        if user is None or not self._may_invite(user):
            raise not_found("user")
        send_invitation(self._hub, user)

    def _may_invite(self, user: User) -> bool:
        access = self._access
        if access.user.role == "operator":
            return True
        user = acting_for(user, access.user.customer)
        if user.customer != access.user.customer or user.occupant is None:
            return False
        homes = self._hub.store.sites.buildings_with(access._customer, "occupant", user.occupant)
        return not set(homes).isdisjoint(access.buildings())

    def outbox(self, state: OutboxState | None = None, limit: int = 200) -> list[Queued]:
        """Newest first. A manager sees the mail to payers of their buildings."""
        if self._access.user.role == "occupant":
            raise forbidden()
        customer = self._access.customer_id if self._access._asked else self._access.user.customer
        newest = self._hub.store.outbox.newest(state, customer)
        return list(islice(filter(self._sees, newest), limit))

    def retry(self, number: int) -> None:
        with self._hub.transaction():
            if (item := self._hub.store.outbox.numbered(number)) is None or not self._sees(item):
                raise not_found("mail")
            if not self._access.may_edit:
                raise forbidden(Text("send mail"))
            retry(self._hub, item)

    def _sees(self, item: Queued) -> bool:
        user = self._access.user
        if user.role != "manager":
            return user.role == "operator"
        own = item.channel == MAIL and item.customer == user.customer and item.building
        return bool(own) and (user.buildings is None or item.building in user.buildings)
