"""The running hub, from start to a clean stop."""

import asyncio
import fcntl
import logging
import signal
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict

from aiohttp import web

from hub.model.errors import HubError
from hub.model.periods import DAY
from hub.runtime.housekeeping import compact, refresh_degree_days
from hub.runtime.hub import Hub
from hub.server.jobs import Job
from hub.server.link import Link, Services
from hub.server.metrics import Metrics
from hub.server.supervision import repeat, supervise
from hub.server.webhooks import answer
from hub.server.workers import Workers
from hub.server.writer import Writer

START_SECONDS = 5
STOP_SECONDS = 5

log = logging.getLogger("hub")


async def serve(hub: Hub) -> None:
    """Run until SIGTERM or SIGINT. All that was accepted is on disk when it returns."""
    stop = asyncio.Event()
    for signal_number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(signal_number, stop.set)
    hub.plugins.check()
    with _only_server(hub):
        server = Server(hub)
        try:
            await server.start()
            await stop.wait()
        finally:
            await server.stop()
    log.info("stopped")


@contextmanager
def _only_server(hub: Hub) -> Iterator[None]:
    hub.store.size()
    with (hub.folder / "serve.lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise HubError(f"another `cemhub serve` is running on {hub.folder}") from None
        yield


class Server:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._transports = hub.plugins.transports()
        metrics = Metrics()
        self._services = Services(Writer(hub, metrics), Workers(hub), metrics)
        self._links = [
            Link(name, plugin, getattr(table, "customer", None), self._services)
            for name, (plugin, table, _) in self._transports.items()
        ]
        self._writing = asyncio.create_task(self._services.writer.run())
        self._tasks: list[asyncio.Task[None]] = []
        self._stopping = threading.Event()
        self._ready = False
        application = web.Application()
        application.router.add_get("/healthz", self._health)
        application.router.add_get("/metrics", self._metrics)
        application.router.add_route("*", "/ingest/{path:.*}", self._ingest)
        # No access log: addresses may carry secrets.
        self._http = web.AppRunner(application, access_log=None, shutdown_timeout=STOP_SECONDS)

    async def start(self) -> None:
        await self._http.setup()
        address = self._hub.config.settings.http.listen
        try:
            await web.TCPSite(self._http, address.host, address.port).start()
        except OSError as error:
            cause = f"cannot listen on {address}: {error.strerror}"
            raise HubError(self._hub.config.document.problem(("http", "listen"), cause)) from error
        for link in self._links:
            self._tasks.append(asyncio.create_task(supervise(self._transports[link.name][2], link)))
        with suppress(TimeoutError):
            async with asyncio.timeout(START_SECONDS):
                for link in self._links:
                    await link._settled.wait()
        jobs = [
            Job("compact", DAY, self._compact),
            Job("degree_days", 900, refresh_degree_days),
            *self._hub.plugins.collect("register_jobs"),
        ]
        self._tasks += [
            asyncio.create_task(repeat(job, self._services, self._stopping)) for job in jobs
        ]
        self._ready = True
        names = ", ".join(self._transports) or "no transport"
        log.info("ready at http://%s:%d with %s", *self._http.addresses[0][:2], names)

    async def stop(self) -> None:
        self._stopping.set()
        await self._http.cleanup()
        for task in self._tasks:
            task.cancel()
        if pending := [*self._tasks, *self._services.background]:
            await asyncio.wait(pending, timeout=STOP_SECONDS)
        self._services.writer.close()
        await self._writing
        await asyncio.to_thread(self._services.workers.close)

    def _compact(self, hub: Hub) -> Iterator[None]:
        # A follower that is waiting out an outage must not be taken for abandoned.
        for stream, name in list(self._services.followers):
            hub.store.streams.position(stream, name)
        report: Mapping[str, int] = {}
        for done in compact(hub):
            report = asdict(done)
            yield
        log.info("compacted: %s", ", ".join(f"{name} {count:,}" for name, count in report.items()))

    async def _health(self, _request: web.Request) -> web.Response:
        failing = self._services.writer.failure is not None or self._writing.done()
        status = "starting" if not self._ready else "store failing" if failing else "ok"
        transports = {
            link.name: {"state": link.state, "since": link.since, "outages": link.outages}
            for link in self._links
        }
        body = {"status": status, "transports": transports}
        return web.json_response(body, status=200 if status == "ok" else 503)

    async def _metrics(self, _request: web.Request) -> web.Response:
        content_type = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        return web.Response(body=self._services.metrics.exposition(), headers=content_type)

    async def _ingest(self, request: web.Request) -> web.Response:
        return await answer(self._services.webhooks, request)
