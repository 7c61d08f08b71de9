"""One-time links that set a password: invitations, password resets and the first setup.

The token is made only as the mail leaves, so it is never in the outbox or in a backup.
"""

from hub.app.data_folder import DataFolder
from hub.app.outbox import enqueue, mail_is_configured, need_mail
from hub.auth.errors import HttpError
from hub.auth.tokens import bearer_of, find_token, issue_token
from hub.auth.users import add_user, set_password
from hub.model.accounts import Actor, Token, User
from hub.model.email_addresses import is_address
from hub.model.errors import HubError
from hub.model.messages import now
from hub.model.notifications import MAIL, Queued
from hub.model.periods import DAY, HOUR
from hub.model.text import Text

LINK_TTL_SECONDS = {"invitation": 7 * DAY, "reset": 2 * HOUR}
# Anybody may ask for a reset, so one person gets at most one in this time.
RESET_COOLDOWN_SECONDS = 600
_MARK = "<link>"


def send_invitation(hub: DataFolder, user: User) -> None:
    """Queue a mail with a link that sets the user's password. It checks no rights."""
    need_mail(hub)
    if user.disabled or not user.email or not is_address(user.email):
        raise HubError(Text("'{name}' is disabled, or has no e-mail address", name=user.name))
    body = Text(
        "Hello,\n\nyou have an account named {name} in CEM Hub, where you can see meters and"
        " statements. Choose your password here:\n\n{link}\n\nThe link works once, for seven days.",
        name=user.name,
        link=_MARK,
    )
    _queue(hub, user, "invitation", Text("Your account in CEM Hub"), body, None)


def send_password_reset(hub: DataFolder, name_or_email: str) -> None:
    """Queue a password reset mail. Anybody may ask, so it never tells whether the user exists."""
    asked = name_or_email.strip().casefold()
    if not asked or not mail_is_configured(hub):
        return
    for user in hub.store.accounts.users():
        named = asked in (user.name.casefold(), (user.email or "").casefold())
        if named and not user.disabled and is_address(user.email or ""):
            body = Text(
                "Hello,\n\nsomebody asked for a new password for the account {name}. If it was"
                " you, choose one here:\n\n{link}\n\nThe link works once, for two hours. If it was"
                " not you, do nothing: your password stays as it is.",
                name=user.name,
                link=_MARK,
            )
            subject = Text("A new password for CEM Hub")
            _queue(hub, user, "reset", subject, body, str(now() // RESET_COOLDOWN_SECONDS))


def addressed_to(user: User, purpose: str, subject: str) -> Queued:
    return Queued(
        MAIL,
        purpose,
        user.email or "",
        subject,
        user.customer,
        account=user.number,
        occupant=user.occupant,
        language=user.language,
    )


def _queue(
    hub: DataFolder, user: User, purpose: str, subject: Text, body: Text, once: str | None
) -> None:
    say = hub.language(user.language).say
    enqueue(hub, addressed_to(user, purpose, say(subject)), say(body), once=once)


def with_link(hub: DataFolder, user: User, purpose: str, body: str) -> tuple[str, str, Token]:
    """The body with a fresh link in it, the link's secret, and what is kept of that."""
    secret, token = issue_token(hub.store, user, "password", LINK_TTL_SECONDS[purpose], "write")
    return body.replace(_MARK, f"{hub.config.settings.http.url}/password/{secret}"), secret, token


SETUP_TTL_SECONDS = DAY


def setup_link(hub: DataFolder) -> str | None:
    """A link that makes the first operator, if there is none.

    Earlier ones stop working, unless other hubs may have just printed them.
    """
    with hub.transaction():
        if _has_operator(hub):
            return None
        if not hub.is_shared:
            hub.store.accounts.revoke_all("setup")
        secret, _ = issue_token(hub.store, None, "setup", SETUP_TTL_SECONDS)
    return f"{hub.config.settings.http.url}/setup/{secret}"


def password_link(hub: DataFolder, user: User, actor: Actor) -> tuple[str, int]:
    """An invitation to pass on by hand, and when it expires. It checks no rights."""
    with hub.transaction():
        secret, token = issue_token(hub.store, user, "password", LINK_TTL_SECONDS["invitation"])
        hub.store.audit.add(actor, user.customer, "user.link", user.name)
    return f"{hub.config.settings.http.url}/password/{secret}", token.expires


def _has_operator(hub: DataFolder) -> bool:
    return any(user.role == "operator" for user in hub.store.accounts.users())


def _dead_link() -> HttpError:
    return HttpError(410, Text("this link has expired, or has been used"))


class PublicAccess:
    """All that a caller who is not logged in may do."""

    def __init__(self, hub: DataFolder, address: str) -> None:
        self._hub, self._address = hub, address

    def opens_setup(self, secret: str) -> bool:
        return bool(find_token(self._hub.store, secret, "setup")) and not _has_operator(self._hub)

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
        """The user whose password a link sets."""
        found = bearer_of(self._hub.store, secret, "password")
        return found[0] if found else None

    def set_password(self, secret: str, password: str) -> User:
        """Set a password through a link.

        It ends this link, the user's other ones, and their sessions.
        """
        with self._hub.transaction():
            if (user := self.invited(secret)) is None:
                raise _dead_link()
            set_password(self._hub.store, user, password, Actor(user.name, self._address))
        return user
