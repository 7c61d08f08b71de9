"""Gateways on the network: TCP either way, UDP, MQTT and the webhook."""

import asyncio
import os
import socket
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import asynccontextmanager, closing, contextmanager, suppress
from functools import partial
from itertools import islice

from hub import Address, HubError, WebhookReply, WebhookRequest, consume_mqtt, serve_webhook

from ..lines import Parsed, Parser, lines_of, parse_lines
from .intake import CHUNK, Intake, heard_by

CONNECT_TIMEOUT_SECONDS = 10
# A dead link is noticed after two minutes, where the system's own settings take over two hours.
KEEPALIVE = {"TCP_KEEPIDLE": 60, "TCP_KEEPINTVL": 15, "TCP_KEEPCNT": 4}
MAX_CONNECTIONS = 500
MAX_LINES = 100_000
MAX_PROBLEMS_SHOWN = 100


@contextmanager
def _explained(doing: str, address: Address) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise HubError(f"cannot {doing} {address}: {cause or 'no answer'}") from error


@asynccontextmanager
async def connection(
    address: Address,
) -> AsyncIterator[tuple[asyncio.StreamReader, asyncio.StreamWriter]]:
    with _explained("connect to", address):
        async with asyncio.timeout(CONNECT_TIMEOUT_SECONDS):
            reader, writer = await asyncio.open_connection(address.host, address.port)
    try:
        _keep_alive(writer)
        with _explained("read from", address):
            yield reader, writer
    finally:
        writer.close()


def _keep_alive(writer: asyncio.StreamWriter) -> None:
    """Turn on TCP keepalive, as a gateway that loses power never closes its connection."""
    link = writer.get_extra_info("socket")
    link.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in KEEPALIVE.items():
        if hasattr(socket, name):
            link.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


async def listen_tcp(intake: Intake, address: Address) -> None:
    clients: set[asyncio.Task[None]] = set()

    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(OSError), closing(writer):
            _keep_alive(writer)
            peer = writer.get_extra_info("peername")
            await intake.read_lines(reader, peer and peer[0])

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(clients) >= MAX_CONNECTIONS:
            writer.close()
            return
        clients.add(task := asyncio.create_task(serve(reader, writer)))
        task.add_done_callback(clients.discard)

    with _explained("listen on", address):
        server = await asyncio.start_server(accept, address.host, address.port)
    try:
        intake.link.up()
        await asyncio.Event().wait()
    finally:
        server.close()
        for task in clients:
            task.cancel()
        await asyncio.gather(*clients, return_exceptions=True)


async def subscribe(intake: Intake, topic: str) -> None:
    # Under a wildcard each gateway has its own topic; with wmbusmeters each meter has.
    names_gateway = bool({"+", "#"} & set(topic)) and intake.settings.receiver != "wmbusmeters"
    await consume_mqtt(
        intake.link,
        intake.settings,
        [topic],
        lambda topic, payload: intake.datagram(payload, topic if names_gateway else None),
    )


async def take_posts(intake: Intake) -> None:
    assert intake.settings.secret
    await serve_webhook(intake.link, "wmbus", intake.settings.secret, partial(_post, intake))


async def _post(intake: Intake, request: WebhookRequest) -> WebhookReply:
    meta = heard_by(request.query.get("gateway")) | _level(request.query)
    parse = partial(_parse_body, request.body, intake.parser)
    parsed = await asyncio.to_thread(parse) if len(request.body) > CHUNK else parse()
    await intake.link.store(intake.label(parsed.messages, meta))
    shown = islice(parsed.refused.items(), MAX_PROBLEMS_SHOWN)
    problems = [{"line": line, "cause": cause} for line, cause in shown]
    counts = {"taken": parsed.taken, "ignored": parsed.ignored, "refused": len(parsed.refused)}
    return WebhookReply({**counts, "problems": problems})


def _parse_body(body: bytes, parser: Parser) -> Parsed:
    if max(body.count(b"\n"), body.count(b"\r")) > MAX_LINES:
        raise HubError(f"send at most {MAX_LINES:,} lines at once")
    return parse_lines(lines_of(body), parser)


def _level(query: Mapping[str, str]) -> dict[str, object]:
    if "rssi" not in query:
        return {}
    with suppress(ValueError):
        if -200 < (rssi := float(query["rssi"])) < 50:
            return {"rssi": rssi}
    raise HubError("rssi should be a level in dBm, such as -71.5")
