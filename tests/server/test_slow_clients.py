"""Clients that stall, against the real listener and middleware on loopback."""

import asyncio
import errno
import os
import ssl
from contextlib import asynccontextmanager, closing, suppress
from itertools import repeat

import pytest
from aiohttp import web

from hub import Api, Hub, Reply, Route
from hub.server import listener
from hub.web import requests, throttled_log
from hub.web.middleware import Middleware
from tests.certificates import self_signed
from tests.servers import free_port

PATIENCE = 60
ROUTES = [
    Route("GET", "/endless", lambda _: Reply(repeat(bytes(1 << 16))), public=True, heavy=True),
    Route("GET", "/chart", lambda _: Reply(b"chart"), public=True, heavy=True),
    Route("POST", "/form", lambda _: Reply(b"sent"), public=True),
]
UNFINISHED = b"GET /chart HTTP/1.1\r\nHost: hub\r\n"
UNFINISHED_BODY = b"POST /form HTTP/1.1\r\nHost: hub\r\nContent-Length: 9\r\n\r\nab"


@pytest.fixture(autouse=True)
def _one_minute(monkeypatch):
    throttled_log._log_once.cache_clear()
    monkeypatch.setattr(throttled_log, "time", type("Clock", (), {"monotonic": lambda: 0}))


@asynccontextmanager
async def listening(cemhub, http=""):
    """Gives a function that connects and sends some bytes."""
    port, writers = free_port(), []
    cemhub.configure(f'[http]\nlisten = "127.0.0.1:{port}"\nheavy_calls = 1\nrate = 1e6\n{http}')

    async def connect(data, tls=None):
        reader, writer = await asyncio.open_connection("127.0.0.1", port, ssl=tls)
        writers.append(writer)
        writer.write(data)
        return reader, writer

    with Hub(cemhub.data) as hub:
        middleware, application = Middleware(hub, [Api(ROUTES)], dict), web.Application()
        middleware.add_routes(application.router)
        server = listener.Listener(application, hub.config, 1)
        await server.start()
        with closing(middleware.connections):
            try:
                async with asyncio.timeout(PATIENCE):
                    yield connect
            finally:
                for writer in writers:
                    writer.transport.abort()
                await server.stop()


async def chart(connect, tls=None):
    reader, writer = await connect(UNFINISHED + b"\r\n", tls)
    assert await reader.readline() == b"HTTP/1.1 200 OK\r\n"
    await reader.readuntil(b"chart")
    return reader, writer


async def closed(reader):
    with suppress(ConnectionError):
        assert await reader.read() == b""


async def test_downloads_that_nobody_reads_hold_no_turn(cemhub):
    async with listening(cemhub) as connect:
        for _ in range(2):
            reader, _ = await connect(b"GET /endless HTTP/1.1\r\nHost: hub\r\n\r\n")
            assert await reader.readline() == b"HTTP/1.1 200 OK\r\n"
        await chart(connect)
        await reader.readexactly(16 << 20)


@pytest.mark.parametrize("secure", [False, True])
async def test_unfinished_headers_are_cut_off_but_an_idle_connection_stays(
    cemhub, monkeypatch, secure
):
    pem, key = self_signed(cemhub.folder)
    tls = ssl.create_default_context(cafile=pem) if secure else None
    async with listening(cemhub, f'certificate = "{pem}"\nkey = "{key}"' * secure) as connect:
        monkeypatch.setattr(listener, "HEADER_SECONDS", PATIENCE)
        idle, again = await chart(connect, tls), await chart(connect, tls)
        monkeypatch.setattr(listener, "HEADER_SECONDS", 0)
        monkeypatch.setattr(listener, "GRACE_SECONDS", 0.01)
        again[1].write(UNFINISHED)
        for reader, _ in (again, await connect(b""), await connect(b"\x16" if tls else UNFINISHED)):
            await closed(reader)
        monkeypatch.setattr(listener, "HEADER_SECONDS", PATIENCE)
        idle[1].write(UNFINISHED + b"\r\n")
        await idle[0].readuntil(b"chart")


async def test_a_body_that_stops_is_refused(cemhub, monkeypatch):
    monkeypatch.setattr(requests, "SILENCE_SECONDS", 0.01)
    async with listening(cemhub) as connect:
        reader, _ = await connect(UNFINISHED_BODY)
        assert b" 408 " in await reader.readline()


@pytest.mark.parametrize("sent", [UNFINISHED, UNFINISHED_BODY])
async def test_at_the_limit_those_that_waited_longest_make_room(cemhub, monkeypatch, caplog, sent):
    monkeypatch.setattr(listener, "MAX_CONNECTIONS", 5)
    monkeypatch.setattr(listener, "GRACE_SECONDS", 0)
    monkeypatch.setattr(listener, "HEADER_SECONDS", 2 * PATIENCE)
    async with listening(cemhub) as connect:
        stalled = [asyncio.create_task(closed((await connect(sent))[0])) for _ in range(20)]
        while len(stalled) > 5:
            _, stalled = await asyncio.wait(stalled, return_when=asyncio.FIRST_COMPLETED)
        await chart(connect)
        for task in stalled:
            task.cancel()
    assert caplog.messages == ["5 connections are open; those that send nothing are closed"]


async def test_running_out_of_descriptors_is_logged_once_and_passes(cemhub, monkeypatch, caplog):
    loop, failures = asyncio.get_running_loop(), list(range(20))
    accept = loop.sock_accept

    async def failing(listening):
        if failures and failures.pop():
            raise OSError(errno.EMFILE, os.strerror(errno.EMFILE))
        return await accept(listening)

    monkeypatch.setattr(loop, "sock_accept", failing)
    monkeypatch.setattr(listener, "RETRY_SECONDS", 0)
    async with listening(cemhub) as connect:
        await chart(connect)
    assert caplog.messages == ["cannot accept a connection: Too many open files"]
