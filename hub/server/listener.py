"""The HTTP socket, with TLS if the settings ask for it, and the limits on its connections."""

import asyncio
import logging
import resource
import socket
import ssl
import time
from contextlib import suppress
from typing import cast

from aiohttp import web
from aiohttp.http_exceptions import HttpProcessingError
from aiohttp.typedefs import Handler

from hub.app.config import Config
from hub.model.errors import HubError
from hub.web.throttled_log import log_error_once_a_minute

BACKLOG = 1024
MAX_CONNECTIONS = 4096
# For the TLS handshake, and then for each request's headers.
HEADER_SECONDS = 10
# How long a client may take nothing of what is sent to it.
SEND_SECONDS = 120
# A connection that has waited less than this is not closed to make room for another.
GRACE_SECONDS = 1
RETRY_SECONDS = 0.1

log = logging.getLogger("http")


def _is_no_bad_request(record: logging.LogRecord) -> bool:
    """A log filter that drops bad requests, whose errors quote the address or a header."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))


log.addFilter(_is_no_bad_request)


def connection_limit() -> int:
    """Half of the process's file descriptors, so that the store and the transports have theirs."""
    descriptors = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    unlimited = descriptors == resource.RLIM_INFINITY
    return MAX_CONNECTIONS if unlimited else min(descriptors // 2, MAX_CONNECTIONS)


class Listener:
    """The HTTP server's listening sockets.

    It accepts connections itself: asyncio sets no limit on them, and when descriptors run out it
    logs a traceback for each of ever more attempts.
    """

    def __init__(self, application: web.Application, config: Config, stop_seconds: float) -> None:
        self._config = config
        self._tls = _tls_context(config)
        self._limit = connection_limit()
        self._connections: set[_Connection] = set()
        self._sockets: list[socket.socket] = []
        self._accepting: list[asyncio.Task[None]] = []
        application.middlewares.append(_track_request)
        # No access log: addresses may carry secrets.
        self._runner = web.AppRunner(
            application, access_log=None, logger=log, shutdown_timeout=stop_seconds
        )

    async def start(self) -> None:
        await self._runner.setup()
        address, loop = self._config.settings.http.listen, asyncio.get_running_loop()
        try:
            # It binds each address of the host. Only its sockets are used.
            bound = await loop.create_server(
                asyncio.Protocol, address.host, address.port, start_serving=False
            )
            self._sockets = [one.dup() for one in bound.sockets]
            bound.close()
            for listening in self._sockets:
                listening.listen(BACKLOG)
        except OSError as error:
            cause = f"cannot listen on {address}: {error.strerror}"
            raise HubError(self._config.document.problem(("http", "listen"), cause)) from error
        self._accepting = [asyncio.create_task(self._accept_forever(s)) for s in self._sockets]

    async def stop(self) -> None:
        for task in self._accepting:
            task.cancel()
        await asyncio.gather(*self._accepting, return_exceptions=True)
        for listening in self._sockets:
            listening.close()
        await self._runner.cleanup()
        for connection in list(self._connections):
            if connection.transport is None:
                connection.abort()

    async def _accept_forever(self, listening: socket.socket) -> None:
        assert self._runner.server is not None
        while True:
            try:
                client, _ = await asyncio.get_running_loop().sock_accept(listening)
            except ConnectionError:
                continue
            except OSError as error:
                log_error_once_a_minute(log, f"cannot accept a connection: {error.strerror}")
                self._close_longest_waiting()
                await asyncio.sleep(RETRY_SECONDS)
                continue
            _Connection(self._runner.server(), client, self._tls, self._connections)
            await asyncio.sleep(0)
            while len(self._connections) > self._limit:
                log_error_once_a_minute(
                    log, f"{self._limit} connections are open; those that send nothing are closed"
                )
                await asyncio.sleep(0 if self._close_longest_waiting() else RETRY_SECONDS)

    def _close_longest_waiting(self) -> bool:
        """Close the connection that has waited longest for its client, if there is one."""
        before = time.monotonic() - GRACE_SECONDS
        waiting = (c for c in self._connections if c.waiting_since <= before and c.awaits_client)
        if longest := min(waiting, key=lambda one: one.waiting_since, default=None):
            longest.abort()
        return longest is not None


class _Connection(asyncio.Protocol):
    """A client's connection: aiohttp's protocol, with a deadline for each request's headers.

    It is in `registry` for as long as it is open.
    """

    def __init__(
        self,
        http: asyncio.Protocol,
        client: socket.socket,
        tls: ssl.SSLContext | None,
        registry: set["_Connection"],
    ) -> None:
        self.transport: asyncio.Transport | None = None
        self.waiting_since = time.monotonic()
        self._http, self._registry = http, registry
        self._request: web.Request | None = None
        self._deadline: asyncio.TimerHandle | None = None
        self._opening = asyncio.create_task(self._open(client, tls))
        registry.add(self)
        self._start_deadline()

    async def _open(self, client: socket.socket, tls: ssl.SSLContext | None) -> None:
        # Only the kernel knows whether the client still takes what was written.
        with suppress(AttributeError, OSError):
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, SEND_SECONDS * 1000)
        try:
            await asyncio.get_running_loop().connect_accepted_socket(lambda: self, client, ssl=tls)
        except OSError:
            client.close()
            self._forget()

    @property
    def awaits_client(self) -> bool:
        """Whether it is idle, or lacks some of a request."""
        if self._request is not None:
            return not self._request.content.is_eof()
        return self.transport is None or not self.transport.get_write_buffer_size()

    def begin_request(self, request: web.Request) -> None:
        self._request, self.waiting_since = request, time.monotonic()
        self._cancel_deadline()

    def end_request(self) -> None:
        self._request, self.waiting_since = None, time.monotonic()

    def abort(self) -> None:
        if self.transport is None:
            self._opening.cancel()
        else:
            self.transport.abort()
        self._forget()

    def _start_deadline(self) -> None:
        self._deadline = asyncio.get_running_loop().call_later(HEADER_SECONDS, self._expire)

    def _expire(self) -> None:
        # If the event loop was held up, the headers may be there and need a few turns to be seen.
        self._deadline = asyncio.get_running_loop().call_later(GRACE_SECONDS, self.abort)

    def _cancel_deadline(self) -> None:
        if self._deadline:
            self._deadline.cancel()
            self._deadline = None

    def _forget(self) -> None:
        self._cancel_deadline()
        self._registry.discard(self)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self._http.connection_made(transport)

    def data_received(self, data: bytes) -> None:
        if self._request is not None:
            self.waiting_since = time.monotonic()
        elif self._deadline is None:
            self.waiting_since = time.monotonic()
            self._start_deadline()
        self._http.data_received(data)

    def eof_received(self) -> bool | None:
        return self._http.eof_received()

    def pause_writing(self) -> None:
        self._http.pause_writing()

    def resume_writing(self) -> None:
        self._http.resume_writing()

    def connection_lost(self, error: Exception | None) -> None:
        self._forget()
        self._http.connection_lost(error)


@web.middleware
async def _track_request(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Tell a connection while it has a request, which aiohttp does not."""
    connection = request.transport and request.transport.get_protocol()
    if not isinstance(connection, _Connection):
        return await handler(request)
    connection.begin_request(request)
    try:
        return await handler(request)
    finally:
        connection.end_request()


def _tls_context(config: Config) -> ssl.SSLContext | None:
    settings = config.settings.http
    if settings.certificate is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(settings.certificate, settings.key)
    except OSError as error:
        cause = f"{settings.certificate} and its key cannot be used: {error}"
        raise HubError(config.document.problem(("http", "certificate"), cause)) from error
    return context
