"""The mail that a user may send, and the part of the outbox that they may see."""

from collections.abc import Collection
from itertools import islice
from typing import TYPE_CHECKING

from hub.access.accounts.links import send_invitation
from hub.access.refusals import forbidden, not_found
from hub.model.notifications import MAIL, OutboxState, Queued
from hub.runtime.mail import Mailed, mail_is_configured, mail_statements, retry

if TYPE_CHECKING:
    from hub.access.access import Access


class Mailing:
    """`access.mail`."""

    def __init__(self, access: "Access") -> None:
        self._access = access
        self._hub = access._hub

    @property
    def is_configured(self) -> bool:
        return mail_is_configured(self._hub)

    def statements(
        self, run: int, payers: Collection[str] | None = None, *, again: bool = False
    ) -> Mailed:
        """Each payer gets their own, once, unless `again`."""
        access, runs = self._access, self._hub.store.runs
        building = runs.building_of(run) if 0 < run < 2**62 else None
        managed = access.user.role != "occupant" and building in access.buildings()
        if not managed or run not in (own.number for own in runs.of(access._customer, building)):
            raise not_found("run")
        return mail_statements(access._editing(building), run, payers, again=again)

    def invite(self, name: str) -> None:
        """The operator invites anybody, and a manager the occupants of their buildings."""
        access, user = self._access, self._hub.store.accounts.named(name)
        if not access.may_edit:
            raise forbidden("invite users")
        if user and access.user.role != "operator":
            homes = self._hub.store.sites.buildings_with(
                access._customer, "occupant", user.occupant or ""
            )
            if user.customer != access.user.customer or {*homes}.isdisjoint(access.buildings()):
                user = None
        if user is None:
            raise not_found("user")
        send_invitation(self._hub, user)

    def outbox(self, state: OutboxState | None = None, limit: int = 200) -> list[Queued]:
        """Newest first. A manager sees the mail to payers of their buildings."""
        if self._access.user.role == "occupant":
            raise forbidden()
        customer = self._access.customer_id if self._access._asked else self._access.user.customer
        return list(
            islice(filter(self._sees, self._hub.store.outbox.newest(state, customer)), limit)
        )

    def retry(self, number: int) -> None:
        with self._hub.transaction():
            if (item := self._hub.store.outbox.numbered(number)) is None or not self._sees(item):
                raise not_found("mail")
            if not self._access.may_edit:
                raise forbidden("send mail")
            retry(self._hub, item)

    def _sees(self, item: Queued) -> bool:
        user = self._access.user
        if user.role != "manager":
            return user.role == "operator"
        own = item.channel == MAIL and item.customer == user.customer and item.building
        return bool(own) and (user.buildings is None or item.building in user.buildings)
