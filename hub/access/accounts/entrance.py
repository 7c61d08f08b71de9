"""The ways in for somebody who has no password: links that work once, and expire."""

from hub.access.accounts.links import LINK_SECONDS, send_password_reset
from hub.access.accounts.tokens import bearer_of, find_token, issue_token
from hub.access.accounts.users import add_user, set_password
from hub.access.refusals import Refusal
from hub.model.accounts import Actor, User
from hub.model.periods import DAY
from hub.model.text import Text
from hub.runtime.hub import Hub
from hub.runtime.mail import mail_is_configured

SETUP_SECONDS = DAY


def setup_link(hub: Hub) -> str | None:
    """A link that makes the first operator, if there is none.

    Earlier ones stop working, unless other hubs may have just printed them.
    """
    with hub.transaction():
        if _has_operator(hub):
            return None
        if not hub.is_shared:
            hub.store.accounts.revoke_all("setup")
        secret, _ = issue_token(hub.store, None, "setup", SETUP_SECONDS)
    return f"{hub.config.settings.http.url}/setup/{secret}"


def password_link(hub: Hub, user: User, actor: Actor) -> tuple[str, int]:
    """An invitation to pass on by hand, and when it expires. It checks no rights."""
    with hub.transaction():
        secret, token = issue_token(hub.store, user, "password", LINK_SECONDS["invitation"])
        hub.store.audit.add(actor, user.customer, "user.link", user.name)
    return f"{hub.config.settings.http.url}/password/{secret}", token.expires


def _has_operator(hub: Hub) -> bool:
    return any(user.role == "operator" for user in hub.store.accounts.users())


def _dead_link() -> Refusal:
    return Refusal(410, Text("this link has expired, or has been used"))


class Entrance:
    """All that a caller who is not logged in may do."""

    def __init__(self, hub: Hub, address: str) -> None:
        self._hub, self._address = hub, address

    def opens_setup(self, secret: str) -> bool:
        return bool(find_token(self._hub.store, secret, "setup")) and not _has_operator(self._hub)

    def is_taken(self, secret: str, name: str) -> bool:
        """Only the holder of the set-up link may learn which names exist."""
        return self.opens_setup(secret) and self._hub.store.accounts.named(name) is not None

    def set_up(self, secret: str, name: str, email: str | None, password: str) -> User:
        with self._hub.transaction():
            if not self.opens_setup(secret):
                raise _dead_link()
            first = User(name, "operator", email=email)
            return add_user(self._hub.store, first, password, Actor(name, self._address))

    @property
    def sends_mail(self) -> bool:
        return mail_is_configured(self._hub)

    def forgot_password(self, name_or_email: str) -> None:
        # It writes once for any name, so that the answer's time does not tell which exist.
        with self._hub.transaction():
            self._hub.store.audit.add(Actor("?", self._address), None, "password.forgotten", "?")
            send_password_reset(self._hub, name_or_email)

    def invited(self, secret: str) -> User | None:
        """Whose password a link sets."""
        found = bearer_of(self._hub.store, secret, "password")
        return found[0] if found else None

    def set_password(self, secret: str, password: str) -> User:
        """It ends this link, the user's other ones, and their sessions."""
        with self._hub.transaction():
            if (user := self.invited(secret)) is None:
                raise _dead_link()
            set_password(self._hub.store, user, password, Actor(user.name, self._address))
        return user
