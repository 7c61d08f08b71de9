"""The running hub, from start to a clean stop."""

import asyncio
import logging
import sys
import threading
from collections.abc import Callable, Collection, Coroutine, Sequence
from contextlib import nullcontext, suppress
from functools import partial

from aiohttp import web

from hub import features
from hub.alarms.damage import report_damage
from hub.app.health import forget_jobs_but
from hub.app.outbox import notifiers
from hub.app.server_lock import hold_server_lock
from hub.facade import Hub
from hub.hookspecs import Job
from hub.model.errors import HubError
from hub.model.messages import now
from hub.model.periods import HOUR
from hub.server.leader_election import LeaderElection
from hub.server.link import Link, Services
from hub.server.listener import Listener
from hub.server.memory import configure_memory, release_memory_forever
from hub.server.metrics import Metrics
from hub.server.notifying import NotificationWorker, resume_alarms
from hub.server.routing import served_apis
from hub.server.shutdown import force_exit_soon, stop_signal
from hub.server.status import Status, transport_states
from hub.server.supervision import schedule_job, supervise
from hub.server.transports.webhooks import answer, path_for
from hub.server.watchdog import watchdog
from hub.server.workers import Workers
from hub.server.writing.writer import Writer
from hub.services import AccessWithServices
from hub.store.database import StoreError, Unreachable
from hub.web.middleware import Middleware

ROLES = ("ingest", "web", "jobs")
START_TIMEOUT_SECONDS = 5
STOP_TIMEOUT_SECONDS = 5
# Network servers give a webhook five seconds, of which it may wait three for the store.
WEBHOOK_WAIT_SECONDS = 1
USAGE_FLUSH_SECONDS = 2
DAMAGE_REPORT_SECONDS = 5
# A light call gives up the interpreter at each query, and must not wait 5 ms to get it back.
THREAD_SWITCH_SECONDS = 0.0005

log = logging.getLogger("hub")


async def serve(
    hub: Hub,
    alongside: Callable[[], Coroutine[None, None, None]] | None = None,
    roles: Collection[str] = ROLES,
) -> None:
    """Run until SIGTERM or SIGINT. All that was accepted is on disk when it returns."""
    stop = stop_signal()
    configure_memory()
    hub.plugins.check()
    sys.setswitchinterval(THREAD_SWITCH_SECONDS)
    # Opening the store makes the folder, and refuses one from a newer version.
    try:
        _ = hub.store
    except Unreachable as error:
        log.error("starting without the database, so that radio messages are kept: %s", error)
    with nullcontext() if hub.is_shared else hold_server_lock(hub.folder):
        server = Server(hub, roles)
        try:
            with watchdog():
                await server.start()
                server.run_alongside(release_memory_forever())
                if alongside:
                    server.run_alongside(alongside())
                await stop.wait()
        finally:
            await server.stop(process_ends=stop.is_set())
    log.info("stopped")


class Server:
    """The running hub: its transports, writer, jobs and HTTP listener."""

    def __init__(self, hub: Hub, roles: Collection[str]) -> None:
        self._hub, self._roles = hub, roles
        self._transports = hub.plugins.transports() if "ingest" in roles else {}
        metrics = Metrics()
        self._services = Services(Writer(hub, metrics), Workers(hub), metrics, LeaderElection(hub))
        self._links = [
            Link(name, plugin, getattr(table, "customer", None), self._services)
            for name, (plugin, table, _) in self._transports.items()
        ]
        self._notifying = (
            NotificationWorker(notifiers(hub), self._services) if "jobs" in roles else None
        )
        self._writing = asyncio.create_task(self._services.writer.run())
        self._tasks: list[asyncio.Task[None]] = []
        self._stopping = threading.Event()
        apis = served_apis(hub) if "web" in roles else []
        self._middleware = Middleware(
            hub, apis, partial(transport_states, self._links), AccessWithServices
        )
        self._status = Status(
            hub, self._services, self._links, self._middleware.connections, self._store_failure
        )
        application = web.Application()
        application.router.add_get("/healthz", self._status.health)
        application.router.add_get("/metrics", self._status.metrics)
        application.router.add_route("*", "/ingest/{path:.*}", self._ingest)
        self._middleware.add_routes(application.router)
        self._listener = Listener(application, hub.config, STOP_TIMEOUT_SECONDS)

    async def start(self) -> None:
        await self._listener.start()
        self.run_alongside(self._services.election.run())
        await self._start_transports()
        if self._notifying:
            own = features.collect("register_jobs", self._hub.config.settings)
            self.run_alongside(self._start_jobs(self._hub.plugins.jobs(own)))
            self.run_alongside(self._notifying.run())
        self.run_alongside(self._flush_usage_forever())
        self.run_alongside(self._report_damage_forever())
        self.run_alongside(self._renew_followers())
        self._status.is_ready = True
        names = ", ".join(self._transports) or "no transport"
        only = "" if len(self._roles) == len(ROLES) else f", for {' and '.join(self._roles)} only"
        log.info("ready at %s with %s%s", self._hub.config.settings.http.url, names, only)

    async def _start_transports(self) -> None:
        """They do not wait for the store, which may be locked: the spool takes their messages."""
        self.run_alongside(self._resume_alarms())
        for link in self._links:
            self.run_alongside(supervise(self._transports[link.name][2], link))
        with suppress(TimeoutError):
            async with asyncio.timeout(START_TIMEOUT_SECONDS):
                for link in self._links:
                    await link._settled.wait()
                await self._services.alarms_resumed.wait()
        for link in self._links:
            if link.state == "starting":
                link.log.warning("still starting after %g s", START_TIMEOUT_SECONDS)

    async def _resume_alarms(self) -> None:
        resume = partial(resume_alarms, self._transports)
        try:
            while True:
                with suppress(StoreError):
                    return await self._services.workers.call(resume)
                await asyncio.sleep(1)
        finally:
            self._services.alarms_resumed.set()

    async def _start_jobs(self, jobs: Sequence[Job]) -> None:
        # On a worker, as it may wait for the write lock.
        with suppress(HubError):
            await self._services.workers.call(partial(forget_jobs_but, [job.name for job in jobs]))
        for job in jobs:
            self.run_alongside(schedule_job(job, self._services, self._stopping))

    def run_alongside(self, work: Coroutine[None, None, None]) -> None:
        self._tasks.append(asyncio.create_task(work))

    async def stop(self, *, process_ends: bool) -> None:
        self._stopping.set()
        await self._listener.stop()
        for task in self._tasks:
            task.cancel()
        if pending := [*self._tasks, *self._services.background]:
            await asyncio.wait(pending, timeout=STOP_TIMEOUT_SECONDS)
        self._services.writer.close()
        await self._writing
        if process_ends:
            force_exit_soon()
        with suppress(HubError):
            await self._middleware.record_use()
        # Only now, as other hubs end the connections of one that no longer beats.
        await self._services.election.close()
        await asyncio.to_thread(self._middleware.connections.close)
        await asyncio.to_thread(self._services.workers.close)

    async def _flush_usage_forever(self) -> None:
        while True:
            await asyncio.sleep(USAGE_FLUSH_SECONDS)
            with suppress(HubError):
                await self._middleware.record_use()

    async def _report_damage_forever(self) -> None:
        """On every hub, as the one that meets the damage may not be the one that runs the jobs."""
        while True:
            await asyncio.sleep(DAMAGE_REPORT_SECONDS)
            with suppress(HubError):
                await self._services.workers.call(lambda hub: report_damage(hub.store, now()))

    async def _renew_followers(self) -> None:
        """Renew the followers hourly, so that an idle one is not taken for abandoned."""

        def keep(hub: Hub) -> None:
            for stream, name in list(self._services.followers):
                hub.store.streams.position(stream, name)

        while True:
            await asyncio.sleep(HOUR)
            with suppress(HubError):
                await self._services.workers.call(keep)

    def _store_failure(self) -> str | None:
        if "ingest" not in self._roles and self._hub.is_shared:
            # A hub that takes no messages is of use as long as it can read.
            return self._services.election.failure
        return "the writer has stopped" if self._writing.done() else self._services.writer.failure

    async def _ingest(self, request: web.Request) -> web.Response:
        if "ingest" not in self._roles:
            # Not 404, after which a sender would drop the message.
            return web.json_response({"error": "this hub takes no messages"}, status=503)
        webhooks = self._services.webhooks
        # A transport that is still starting may be about to claim the address.
        with suppress(TimeoutError):
            async with asyncio.timeout(WEBHOOK_WAIT_SECONDS):
                for link in self._links:
                    if path_for(webhooks, request) is None:
                        await link._settled.wait()
        if path_for(webhooks, request) is None and any(
            link.state == "starting" for link in self._links
        ):
            return web.json_response({"error": "the hub is still starting"}, status=503)
        return await answer(webhooks, request)
