"""Password hashing, and logging in with a throttle on failed attempts."""

from functools import cache
from threading import BoundedSemaphore
from unicodedata import normalize

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from hub.auth.errors import HttpError
from hub.model.accounts import Actor, User
from hub.model.errors import HubError
from hub.model.messages import now
from hub.model.text import Text
from hub.store.store import Store

MIN_LENGTH, MAX_LENGTH = 8, 1024
# Failures allowed within the window. The count for a name alone is the highest, so that a
# stranger cannot cheaply lock its owner out.
THROTTLE_WINDOW_SECONDS = 15 * 60
FAILURES_OF_NAME_AT_ADDRESS, FAILURES_AT_ADDRESS, FAILURES_OF_NAME = 5, 50, 100

# Argon2id with 19 MiB, which a Raspberry Pi can afford several times at once.
_HASHER = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)
# A whole house that logs in at once must not take that for each thread.
_HASHING = BoundedSemaphore(2)


def check_password(password: str) -> None:
    if not MIN_LENGTH <= len(password) <= MAX_LENGTH:
        raise HubError(
            Text("a password has {least} to {most} characters", least=MIN_LENGTH, most=MAX_LENGTH),
            field="password",
        )


def hash_password(password: str) -> str:
    check_password(password)
    with _HASHING:
        return _HASHER.hash(_typed(password))


def log_in(store: Store, name: str, password: str, address: str) -> User:
    """The user with this name and password.

    Raises HttpError: 401 alike for a wrong name and a wrong password, 429 after too many.
    """
    login = name.strip().casefold()[:100].encode(errors="replace").decode()
    _refuse_if_throttled(store, login, address)
    user = store.accounts.named(login)
    hashed = store.accounts.password_hash(user) if user and not user.disabled else None
    try:
        # Hashing for an unknown name too keeps the answer's time from telling which exist.
        with _HASHING:
            fits: bool = _HASHER.verify(hashed or _dummy_hash(), _typed(password[:MAX_LENGTH]))
    except (VerificationError, InvalidHashError):
        fits = False
    with store.transaction():
        if user and hashed and fits:
            store.accounts.forget_failed_logins(login, address)
            store.audit.add(Actor(user.name, address), user.customer, "login", user.name)
            return user
        store.accounts.add_failed_login(login, address, now() - THROTTLE_WINDOW_SECONDS)
        # A name that is nobody's may be a password typed into the wrong field.
        known = user.name if user else "?"
        store.audit.add(
            Actor(known, address), user.customer if user else None, "login.failed", known
        )
    raise HttpError(401, Text("the name or the password is wrong"))


def _refuse_if_throttled(store: Store, login: str, address: str) -> None:
    failures = store.accounts.failed_logins(now() - THROTTLE_WINDOW_SECONDS)
    of_both = [time for time, name, at in failures if (name, at) == (login, address)]
    at_address = [time for time, _, at in failures if at == address]
    of_name = [time for time, name, _ in failures if name == login]
    for allowed, times in (
        (FAILURES_OF_NAME_AT_ADDRESS, of_both),
        (FAILURES_AT_ADDRESS, at_address),
        (FAILURES_OF_NAME, of_name),
    ):
        if len(times) >= allowed:
            wait = max(times[-allowed] + THROTTLE_WINDOW_SECONDS - now(), 1)
            raise HttpError(429, Text("too many failed logins; try again later"), retry_after=wait)


def _typed(password: str) -> bytes:
    # Keyboards differ in whether "č" is one character or two.
    return normalize("NFKC", password).encode(errors="replace")


@cache
def _dummy_hash() -> str:
    return _HASHER.hash("no user has this password")
