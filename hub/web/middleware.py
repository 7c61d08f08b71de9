"""The middleware that every route is behind: who calls, whether they may, and how often."""

import asyncio
import errno
import hmac
import logging
import secrets
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from hashlib import sha256
from http import HTTPStatus
from typing import Any, TypeVar
from urllib.parse import unquote

from aiohttp import web

from hub.app.data_folder import DataFolder
from hub.app.threads import WorkTimeoutError
from hub.auth.access import Access
from hub.auth.building_cache import BuildingCache
from hub.auth.errors import HttpError, forbidden
from hub.auth.tokens import bearer_of
from hub.model.accounts import Actor, User, acting_for
from hub.model.errors import HubError
from hub.model.messages import now
from hub.model.periods import DAY
from hub.model.text import Text
from hub.store.blocks import DamagedBlock
from hub.store.database import StoreError
from hub.web.connections import Connections
from hub.web.rate_limits import Caller, Limits, Turn
from hub.web.requests import bearer, parse_form, read_body, read_without_files, sender
from hub.web.responses import common_headers, preflight, whole_response
from hub.web.routes import Api, Call, Reply, Route
from hub.web.shared_rate_limits import SharedLimits
from hub.web.throttled_log import log_error_once_a_minute

T = TypeVar("T")

SESSION_COOKIE, FORM_COOKIE, CUSTOMER_COOKIE = "cemhub_session", "cemhub_form", "cemhub_customer"
OCCUPANT_COOKIE = "cemhub_occupant"
LOGOUT_PATH = "/logout"
WRITE_SECONDS = 120
# Keeping a form for somebody who is not logged in is a write to the store.
KEPT_FORM_COST = 20

log = logging.getLogger(__name__)


@dataclass(slots=True)
class _RequestState:
    request: web.Request
    api: Api
    call: Call
    secure: bool
    caller: Caller | None = None


class Middleware:
    def __init__(
        self,
        hub: DataFolder,
        apis: Sequence[Api],
        transports: Callable[[], Mapping[str, Any]],
        access_type: type[Access] = Access,
    ) -> None:
        self._access_type = access_type
        self.connections = Connections(hub)
        self._apis = apis
        self._transports = transports
        self._settings = hub.config.settings.http
        self._limits = Limits(self._settings)
        self._shared = SharedLimits(self.connections) if hub.is_shared else None
        self._sites = BuildingCache()

    def add_routes(self, router: web.UrlDispatcher) -> None:
        paths: dict[str, tuple[Api, list[Route]]] = {}
        for api in self._apis:
            for route in api.routes:
                paths.setdefault(route.path, (api, []))[1].append(route)
        for path, (api, routes) in paths.items():
            router.add_route("*", path, partial(self._answer, api, routes))
        prefixes = [(prefix, api) for api in self._apis for prefix in api.prefixes]
        for prefix, api in sorted(prefixes, key=lambda pair: -len(pair[0])):
            router.add_route("*", prefix + "{unknown:.*}", partial(self._answer, api, []))

    async def _answer(
        self, api: Api, routes: list[Route], request: web.Request
    ) -> web.StreamResponse:
        if request.method == "OPTIONS" and (allowed := preflight(request, api, routes)):
            return allowed
        address, secure = sender(request, self._settings.proxies)
        call = Call(
            request.method,
            request.path,
            dict(request.match_info),
            request.query,
            request.headers,
            request.cookies,
            address,
            transports=self._transports,
        )
        call._browser_secret = request.cookies.get(FORM_COOKIE) or secrets.token_urlsafe(24)
        visit = _RequestState(request, api, call, secure)
        try:
            return await self._admit(visit, routes)
        except Exception as error:
            refusal = _as_refusal(error, call.user)
            # Its frames form a cycle, which would hold the body until garbage is next collected.
            error.__traceback__ = None
        if visit.caller and refusal.status == 429:
            await visit.caller.hold_back()
        reply = api.refuse(refusal, call)
        if refusal.retry_after is not None:
            reply.headers["Retry-After"] = str(refusal.retry_after)
        if refusal.status == 405:
            reply.headers["Allow"] = ", ".join(sorted({route.method for route in routes}))
        if reply.status == 401 and not api.browser:
            reply.headers["WWW-Authenticate"] = "Bearer"
        return whole_response(self._finished(visit, reply), secure)

    async def _admit(self, visit: _RequestState, routes: list[Route]) -> web.StreamResponse:
        request, api, call = visit.request, visit.api, visit.call
        secret = request.cookies.get(SESSION_COOKIE, "") if api.browser else bearer(request)
        call.csrf = sha256(f"{call._browser_secret} {secret}".encode(errors="replace")).hexdigest()
        if secret:
            found = await self.connections.call(
                lambda hub: bearer_of(hub.store, secret, "session" if api.browser else "api")
            )
            call.user, call.token = found or (None, None)
        if call.user and call.user.other_grants and api.browser:
            call.user = _as_chosen(call.user, call)
        if call.user and call.path == LOGOUT_PATH:
            # A bucket of its own, so that a user who has emptied theirs can still leave.
            caller = self._limits.caller(None, f"logout {call.user.number}")
        else:
            caller = self._limits.caller(call.user, call.address)
        visit.caller = caller
        try:
            route = _matching(routes, call)
            _check_rights(route, call)
        except HttpError as refusal:
            await self._pay(caller, 1)
            if refusal.status == 401 and (kept := await self._keep_form(visit, caller, route)):
                return whole_response(self._finished(visit, kept), visit.secure)
            raise
        await self._pay(caller, route.cost)
        call.body = await read_body(request, route.largest_body)
        async with self._limits.turn(caller, heavy=route.heavy) as turn:
            if request.transport is None and route.method == "GET":
                # Its client left while it waited.
                return web.Response(status=HTTPStatus.REQUEST_TIMEOUT)
            with self.connections.lent() as hub:
                reply = await self._timed(caller, partial(self._handle, hub, api, route, call))
                if isinstance(reply.body, bytes):
                    return whole_response(self._finished(visit, reply), visit.secure)
                return await self._stream(visit, turn, self._finished(visit, reply), reply.body)

    async def _keep_form(self, visit: _RequestState, caller: Caller, route: Route) -> Reply | None:
        """For a form whose session has ended. One from another site comes without the cookie."""
        call, keep = visit.call, visit.api._keep_form
        if keep is None or call.method != "POST" or FORM_COOKIE not in call.cookies:
            return None
        await self._pay(caller, KEPT_FORM_COST)
        async with self._limits.turn(caller, heavy=False):
            try:
                await read_without_files(visit.request, call, route.largest_body)
            except HttpError:
                return None
            with self.connections.lent() as hub:
                call._hub = hub
                return await self._timed(caller, partial(keep, call))

    async def _pay(self, caller: Caller, cost: float) -> None:
        caller.admit(cost)
        if self._shared:
            await self._shared.admit(caller, cost)
        caller.count(cost)

    async def _timed(self, caller: Caller, work: Callable[[], T]) -> T:
        """Run it on a thread, and charge the caller for the time that it computes."""
        seconds = 0.0

        def run() -> T:
            nonlocal seconds
            started = time.thread_time()
            try:
                return work()
            finally:
                seconds = time.thread_time() - started

        await self._limits.give_way(caller)
        try:
            return await self.connections.run(run)
        finally:
            self._limits.computed(caller, seconds)
            if self._shared:
                await self._shared.settle_if_urgent(caller)

    def _handle(self, hub: DataFolder, api: Api, route: Route, call: Call) -> Reply:
        parse_form(call)
        call._hub = hub
        if api.browser and route.method != "GET" and not _has_csrf(call):
            # Its user may have logged in again since, in another tab.
            if api._keep_form and not route.public and (kept := api._keep_form(call)):
                return kept
            raise HttpError(403, Text("the form has expired; load the page again"))
        if call.user and call.token:
            remembered = call.cookies.get(CUSTOMER_COOKIE)
            in_portal = (call.user.customer or remembered) if api.browser else None
            customer = call.query.get("customer") or in_portal
            scope = call.token.scope if route.writes or api.browser else "read"
            call._access = self._access_type(
                hub, call.user, scope, call.address, customer, self._sites
            )
        with hub.store.snapshot() if route.method == "GET" else nullcontext():
            reply = route.handle(call)
        if call.user and route.writes and reply.status < 400 and not call._is_repeat:
            actor = Actor(call.user.name, call.address)
            # A public route's address may hold a secret, as a link to set a password does.
            subject = route.path if route.public else call.path
            with suppress(StoreError):
                hub.store.audit.add(actor, _customer_of(call), route.method, subject)
        return reply

    async def _stream(
        self, visit: _RequestState, turn: Turn, reply: Reply, chunks: Iterator[bytes]
    ) -> web.StreamResponse:
        """Send a download. It has a turn only while it computes a chunk."""
        assert visit.caller is not None
        next_chunk = partial(self._timed, visit.caller, partial(next, chunks, None))
        chunk = await next_chunk()
        turn.release()
        response = web.StreamResponse(status=reply.status, headers=reply.headers)
        try:
            await response.prepare(visit.request)
            while chunk is not None and visit.request.method != "HEAD":
                async with asyncio.timeout(WRITE_SECONDS):
                    await response.write(chunk)
                await turn.take()
                chunk = await next_chunk()
                turn.release()
            await response.write_eof()
        except Exception as error:
            # Breaking the connection is the only way left to say that the file is not whole.
            if visit.request.transport:
                visit.request.transport.abort()
            log.warning("a download from %s was broken off: %r", visit.call.path, error)
        finally:
            if close := getattr(chunks, "close", None):
                await self.connections.run(close)
        return response

    def _finished(self, visit: _RequestState, reply: Reply) -> Reply:
        limits = visit.caller.headers() if visit.caller else {}
        reply.headers = common_headers(visit.request, visit.api, reply) | limits | reply.headers
        if visit.api.browser and FORM_COOKIE not in visit.request.cookies:
            reply.cookies[FORM_COOKIE] = visit.call._browser_secret
        return reply

    async def record_use(self) -> None:
        """Store each caller's load, and tell customers whose callers were limited."""
        debtors, uses = self._limits.debtors(), self._limits.take_use()
        if self._shared and uses:
            await self._shared.settle(debtors)

        def record(hub: DataFolder) -> None:
            with hub.transaction():
                hub.store.audit.add_use(uses)
                for use in uses:
                    if use.refused and use.customer:
                        day = str(now() // DAY)
                        hub.raise_event("api.limited", use.caller, customer=use.customer, once=day)

        if uses:
            await self.connections.call(record)


def _as_chosen(user: User, call: Call) -> User:
    """The user with the grant in force that this browser has chosen, if they still have it."""
    customer = call.query.get("customer") or call.cookies.get(CUSTOMER_COOKIE)
    return acting_for(user, customer, unquote(call.cookies.get(OCCUPANT_COOKIE, "")))


def _matching(routes: list[Route], call: Call) -> Route:
    fitting = [r for r in routes if all(call.query.get(k) == v for k, v in r.when.items())]
    method = "GET" if call.method == "HEAD" else call.method
    if route := next((route for route in fitting if route.method == method), None):
        return route
    if fitting:
        raise HttpError(
            405, Text("use {names} here", names=" or ".join(route.method for route in fitting))
        )
    raise HttpError(404, Text("there is nothing at this address"))


def _check_rights(route: Route, call: Call) -> None:
    if route.public:
        return
    if call.user is None or call.token is None:
        raise HttpError(401, Text("the token is missing, wrong or expired"))
    if call.user.role not in route.roles:
        raise forbidden()
    if route.writes and call.token.scope != "write":
        raise HttpError(403, Text("this token may only read"))


def _has_csrf(call: Call) -> bool:
    given = call.form.get("csrf", "").encode(errors="replace")
    return hmac.compare_digest(given, call.csrf.encode())


def _customer_of(call: Call) -> str | None:
    try:
        return call.access.customer_id
    except HttpError:
        return None


def damage_refusal(error: DamagedBlock, user: User | None) -> HttpError:
    """Trying again will not help. An occupant is not told the meter, which may be a neighbour's."""
    if (month := error.month) is None:
        cause = Text("the readings that this needs are damaged")
    elif user is None or user.role == "occupant":
        cause = Text("readings of {month} that this needs are damaged", month=month.name)
    else:
        cause = Text(
            "the readings of meter '{id}' for {month} are damaged",
            id=month.meter_id,
            month=month.name,
        )
    return HttpError(409, cause)


def _as_refusal(error: Exception, user: User | None) -> HttpError:
    if isinstance(error, HttpError):
        return error
    lacks_descriptors = isinstance(error, OSError) and error.errno in (errno.EMFILE, errno.ENFILE)
    if isinstance(error, DamagedBlock):
        log_error_once_a_minute(log, str(error))
        return damage_refusal(error, user)
    if isinstance(error, StoreError) or lacks_descriptors:
        log_error_once_a_minute(log, str(error))
        return HttpError(503, Text("the hub cannot reach its data just now"), retry_after=5)
    if isinstance(error, WorkTimeoutError):
        log.error("a route failed: %s", error)
        return HttpError(503, Text("the call took too long, and was given up"))
    if isinstance(error, HubError):
        return HttpError(400, error.text, field=error.field)
    log.error("a route failed", exc_info=error)
    return HttpError(500, Text("the hub failed; the cause is in its log"))
