"""The code of an occupant's invitation. Only its digest is stored."""

import re
import secrets
from hashlib import pbkdf2_hmac
from unicodedata import normalize

from hub.app.data_folder import DataFolder
from hub.model.messages import now
from hub.model.notifications import Queued
from hub.model.periods import DAY

VALID_DAYS = 60
JOIN_PATH = "/join"
# What a mail's body holds until it leaves.
CODE_MARK, LINK_MARK = "<code>", "<link>"

# Crockford's base 32, which has no two signs that look alike. Twelve of them are 60 bits.
_ALPHABET, _LENGTH = "0123456789ABCDEFGHJKMNPQRSTVWXYZ", 12
_LOOK_ALIKES = str.maketrans("OIL", "011")
# A code is shorter than a token, so each guess against a stolen database is made dearer.
_ITERATIONS = 2000


def new_code() -> str:
    """Such as 7K2M-Q9XD-41FB."""
    signs = "".join(secrets.choice(_ALPHABET) for _ in range(_LENGTH))
    return "-".join(signs[start : start + 4] for start in range(0, _LENGTH, 4))


def code_digest(typed: str) -> str:
    """It is the same in any case, with or without dashes, and with an O for a zero."""
    signs = re.sub(r"[\W_]", "", normalize("NFKC", typed).upper()).translate(_LOOK_ALIKES)
    return pbkdf2_hmac("sha256", signs.encode(errors="replace"), b"invitation", _ITERATIONS).hex()


def join_address(hub: DataFolder, code: str | None = None) -> str:
    page = hub.config.settings.http.url + JOIN_PATH
    return f"{page}?code={code}" if code else page


def expiry() -> int:
    return now() + VALID_DAYS * DAY


def with_code(hub: DataFolder, item: Queued, body: str) -> tuple[str, str] | None:
    """A leaving mail's body with a fresh code in it, and that code. None if it was withdrawn."""
    customer, occupant = hub.store.sites.customer_if_any(item.customer), item.occupant or ""
    invitation = hub.store.invitations.of(customer, [occupant]).get(occupant)
    if invitation is None or invitation.channel != "email":
        return None
    code = new_code()
    hub.store.invitations.save(invitation._replace(digest=code_digest(code), expires=expiry()))
    return body.replace(LINK_MARK, join_address(hub, code)).replace(CODE_MARK, code), code
