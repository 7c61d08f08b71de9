"""What a plugin registers to answer HTTP: routes, with plain functions that run on a thread."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Any

import orjson
from multidict import MultiMapping

from hub.app.data_folder import DataFolder
from hub.auth.access import Access
from hub.auth.errors import HttpError
from hub.auth.one_time_links import PublicAccess
from hub.auth.passwords import log_in
from hub.auth.tokens import issue_token
from hub.model.accounts import Role, Token, User
from hub.model.numbers import json_number
from hub.model.text import Text, worded

# For a route that any user may call.
EVERY_ROLE: tuple[Role, ...] = ("operator", "manager", "occupant")
# For a route that occupants may not call.
STAFF: tuple[Role, ...] = ("operator", "manager")


@dataclass(frozen=True, slots=True)
class Upload:
    """A file in a form."""

    # Both are as the caller sent them.
    filename: str
    content: bytes


@dataclass(slots=True)
class Reply:
    """An iterator is streamed, and advanced on a thread."""

    # These are the HTTP answer's.
    body: bytes | Iterator[bytes] = b""
    content_type: str | None = None
    status: int = 200
    headers: dict[str, str] = field(default_factory=dict)
    # Sent HttpOnly and SameSite=Lax, and Secure over HTTPS. An empty value removes the cookie.
    cookies: dict[str, str] = field(default_factory=dict)

    @classmethod
    def json(cls, data: object, status: int = 200) -> "Reply":
        """An answer in JSON. Exact numbers become JSON numbers."""
        return cls(
            orjson.dumps(data, default=json_number), "application/json; charset=utf-8", status
        )


@dataclass(slots=True)
class Call:
    """One request that has passed the middleware."""

    # Both are as they came.
    method: str
    path: str
    # The parts in braces of the route's path.
    params: Mapping[str, str]
    # Both may hold a name more than once.
    query: MultiMapping[str]
    headers: Mapping[str, str]
    cookies: Mapping[str, str]
    # The caller's, also behind a configured proxy.
    address: str
    # The bytes, unless they are a form.
    body: bytes = b""
    # The fields and files of a form, in either encoding.
    form: MultiMapping[str] | Mapping[str, str] = field(default_factory=dict)
    # Each field's name and its file.
    files: Sequence[tuple[str, Upload]] = ()
    # What a browser's form must send back in the field "csrf".
    csrf: str = ""
    user: User | None = None
    token: Token | None = None
    # The states of the running transports, by name.
    transports: Callable[[], Mapping[str, Any]] = dict
    _access: Access | None = None
    _hub: DataFolder | None = None
    # The value of the browser's form cookie, which outlasts its sessions.
    _browser_secret: str = ""
    # It was sent before, and so has done nothing.
    _is_repeat: bool = False

    @property
    def access(self) -> Access:
        """The only way to the data."""
        if self._access is None:
            raise HttpError(401, Text("log in first"))
        return self._access

    @property
    def public_access(self) -> PublicAccess:
        """What needs no login: the links that work once."""
        assert self._hub is not None
        return PublicAccess(self._hub, self.address)

    def json(self) -> Any:
        """The parsed body. Raises HttpError if it is not JSON."""
        try:
            return orjson.loads(self.body)
        except orjson.JSONDecodeError as error:
            raise HttpError(
                400, Text("the body is not JSON: {cause}", cause=worded(error))
            ) from None

    def log_in(self, name: str, password: str, seconds: int) -> tuple[User, str, int]:
        """Check a password and issue a token that can read. Gives the token and when it expires."""
        assert self._hub is not None
        user = log_in(self._hub.store, name, password, self.address)
        secret, token = issue_token(self._hub.store, user, "api", seconds, label="login")
        return user, secret, token.expires

    def open_session(self, name: str, password: str, seconds: int) -> str:
        """Check a password and issue the token for a browser's cookie."""
        assert self._hub is not None
        user = log_in(self._hub.store, name, password, self.address)
        return issue_token(self._hub.store, user, "session", seconds, "write")[0]


@dataclass(frozen=True, slots=True)
class Route:
    """It is closed to everyone until it names `roles`, or is `public`."""

    # Both must match. A part of the path in braces is a parameter.
    method: str
    path: str
    # Runs on a thread.
    handle: Callable[[Call], Reply]
    # Who may call it.
    roles: Collection[Role] = ()
    # It needs no login.
    public: bool = False
    # Query parameters that must have these values, for APIs that have one path.
    when: Mapping[str, str] = field(default_factory=dict)
    # By default any method but GET writes: it needs a token that may, and goes in the audit log.
    read_only: bool = False
    # Points, before those for the time it takes.
    cost: float = 1
    # It waits for one of a few slots.
    heavy: bool = False
    # In bytes.
    largest_body: int = 1 << 20

    @property
    def writes(self) -> bool:
        return self.method != "GET" and not self.read_only


def problem(refusal: HttpError, _call: Call) -> Reply:
    """A refusal as RFC 9457 words it."""
    title = HTTPStatus(refusal.status).phrase
    body = {"type": "about:blank", "title": title, "status": refusal.status, "detail": str(refusal)}
    if refusal.field:
        body["field"] = refusal.field
    return Reply(orjson.dumps(body), "application/problem+json", refusal.status)


@dataclass(frozen=True, slots=True)
class Api:
    """Routes that log in alike and word their errors alike."""

    # All that it answers.
    routes: Sequence[Route]
    # Words a refusal; by default as RFC 9457 does.
    refuse: Callable[[HttpError, Call], Reply] = problem
    # Unknown addresses that start with one of these get this API's own 404.
    prefixes: Sequence[str] = ()
    # The sites whose pages may call it.
    origins: Collection[str] = ()
    # It takes the session cookie in place of a bearer token, and its forms need `csrf`.
    browser: bool = False
    # Runs on a thread for a form of a session that has ended. None leaves the call refused.
    _keep_form: Callable[[Call], Reply | None] | None = None
