"""Opening the portal's pages in a test, through the server's own middleware on a loopback port."""

import asyncio
import logging
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from urllib.parse import urlencode

from aiohttp import CookieJar, web
from aiohttp.test_utils import TestClient, TestServer

from hub.auth.tokens import issue_token
from hub.facade import Hub
from hub.model.accounts import User
from hub.model.errors import HubError
from hub.server.routing import served_apis
from hub.services import AccessWithServices
from hub.testing.html_forms import Fields, ParsedPage
from hub.web.middleware import SESSION_COOKIE, Middleware
from hub.web.routes import Api, Call, Reply

SESSION_SECONDS = 600
STAFF_USERS = ("operator", "manager", "reader")


@dataclass(frozen=True, slots=True)
class TrialPage:
    """A page as the browser got it, after any redirects."""

    # Such as 200, or 422 for a form with a mistake.
    status: int
    # Its path and query.
    address: str
    # The body: also that of a CSV file.
    html: str
    # What a reader sees, with single plain spaces.
    text: str
    # What a form says is wrong, by the name of the field.
    mistakes: Mapping[str, str]


def open_page(hub: Hub, address: str, user: str, language: str, fields: Fields | None) -> TrialPage:
    """With `fields`, the page's form is then filled in and sent."""
    failures: list[Exception] = []
    with _errors_raised():
        apis = [_watched(api, failures.append) for api in served_apis(hub)]
    middleware = Middleware(hub, apis, dict, AccessWithServices)
    session = _log_in(hub, user, language)
    # On a thread, as the test may have an event loop of its own.
    with ThreadPoolExecutor(1) as thread:
        page = thread.submit(asyncio.run, _browse(middleware, session, address, fields)).result()
    if failures:
        raise failures[0]
    return page


def _log_in(hub: Hub, name: str, language: str) -> str:
    customer = hub.chosen_customer()
    user = User(f"trial-{name}", "manager", customer, can_edit=name == "manager", rate=0)
    if name == "operator":
        user = replace(user, role="operator", customer=None)
    elif name not in STAFF_USERS:
        if name not in hub.site().occupants:
            raise HubError(f"'{name}' is none of {', '.join(STAFF_USERS)}, and no occupant's id")
        user = replace(user, role="occupant", occupant=name)
    hub.store.accounts.save(replace(user, language=language))
    saved = hub.store.accounts.named(user.name)
    return issue_token(hub.store, saved, "session", SESSION_SECONDS, "write")[0]


async def _browse(
    middleware: Middleware, session: str, address: str, fields: Fields | None
) -> TrialPage:
    application = web.Application()
    middleware.add_routes(application.router)
    server = TestServer(application, host="127.0.0.1")
    try:
        async with TestClient(server, cookie_jar=CookieJar(unsafe=True)) as client:
            client.session.cookie_jar.update_cookies({SESSION_COOKIE: session})
            reply = await client.get(address)
            if fields is not None and reply.status == 200:
                method, action, sent = ParsedPage(await reply.text()).filled_in(fields)
                if method == "post":
                    reply = await client.post(action, data=sent)
                else:
                    reply = await client.get(f"{action}?{urlencode(sent)}")
            html = (await reply.read()).decode("utf-8-sig", errors="replace")
            parsed = ParsedPage(html)
            return TrialPage(reply.status, reply.url.path_qs, html, parsed.text, parsed.mistakes)
    finally:
        middleware.connections.close()


def _watched(api: Api, note: Callable[[Exception], None]) -> Api:
    """A test wants a crash's traceback, where a user gets a page that apologises."""

    def watching(handle: Callable[[Call], Reply]) -> Callable[[Call], Reply]:
        def watched(call: Call) -> Reply:
            try:
                return handle(call)
            except Exception as error:
                if not isinstance(error, HubError):
                    note(error)
                    raise RuntimeError("a page failed") from error
                raise

        return watched

    return replace(api, routes=[replace(one, handle=watching(one.handle)) for one in api.routes])


@contextmanager
def _errors_raised() -> Iterator[None]:
    """Where the hub would leave a page out and go on, a test must not pass."""
    records: list[logging.LogRecord] = []
    handler, log = logging.Handler(logging.ERROR), logging.getLogger("plugins")
    handler.emit = records.append  # type: ignore[assignment]
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
    if records:
        raise HubError(records[0].getMessage())
