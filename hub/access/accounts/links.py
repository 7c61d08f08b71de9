"""Mail with a link that sets a password.

The token is made only as the mail leaves, so it is never in the outbox or in a backup.
"""

from hub.access.accounts.tokens import issue_token
from hub.model.accounts import Token, User
from hub.model.email_addresses import is_address
from hub.model.errors import HubError
from hub.model.messages import now
from hub.model.notifications import MAIL, Queued
from hub.model.periods import DAY, HOUR
from hub.model.text import Text
from hub.runtime.hub import Hub
from hub.runtime.mail import enqueue, mail_is_configured, need_mail

LINK_SECONDS = {"invitation": 7 * DAY, "reset": 2 * HOUR}
# Anybody may ask for a reset, so one person gets at most one in this time.
RESET_PAUSE = 600
_MARK = "<link>"


def send_invitation(hub: Hub, user: User) -> None:
    """Queue a mail with a link that sets the user's password. It checks no rights."""
    need_mail(hub)
    if user.disabled or not user.email or not is_address(user.email):
        raise HubError(f"'{user.name}' is disabled, or has no e-mail address")
    body = Text(
        "Hello,\n\nyou have an account named {name} in CEM Hub, where you can see meters and"
        " statements. Choose your password here:\n\n{link}\n\nThe link works once, for seven days.",
        name=user.name,
        link=_MARK,
    )
    _queue(hub, user, "invitation", Text("Your account in CEM Hub"), body, None)


def send_password_reset(hub: Hub, name_or_email: str) -> None:
    """For a form that anybody may fill in: it never tells whether there is such a user."""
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
            _queue(hub, user, "reset", subject, body, str(now() // RESET_PAUSE))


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


def _queue(hub: Hub, user: User, purpose: str, subject: Text, body: Text, once: str | None) -> None:
    say = hub.language(user.language).say
    enqueue(hub, addressed_to(user, purpose, say(subject)), say(body), once=once)


def with_link(hub: Hub, user: User, purpose: str, body: str) -> tuple[str, str, Token]:
    """The body with a fresh link in it, the link's secret, and what is kept of that."""
    secret, token = issue_token(hub.store, user, "password", LINK_SECONDS[purpose], "write")
    return body.replace(_MARK, f"{hub.config.settings.http.url}/password/{secret}"), secret, token
