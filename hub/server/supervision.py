"""The supervisor, which restarts failed transports with backoff, and the job scheduler."""

import asyncio
import logging
import threading
import time
from contextlib import suppress
from functools import partial

from hub.app.health import JOB_FAILURES, JOB_RUNS, record_job_failure
from hub.app.timeouts import WorkTimeoutError
from hub.devices.out_of_order import CLOCKS_APART
from hub.facade import Hub
from hub.hookspecs import Job
from hub.model.errors import HubError
from hub.server.leader_election import HEARTBEAT_SECONDS
from hub.server.link import Link, Services, Transport
from hub.server.watchdog import watched
from hub.store.database import StoreError

FIRST_BACKOFF_SECONDS = 0.25
MAX_BACKOFF_SECONDS = 30
MAX_URGENT_BACKOFF_SECONDS = 1
# After working this long, a transport's next failure starts with the shortest backoff again.
BACKOFF_RESET_SECONDS = 10
# One that blocks the loop stalls all the others each time, so its cooldown grows.
FIRST_COOLDOWN_SECONDS = 30
MAX_COOLDOWN_SECONDS = 600
JOB_CHECK_SECONDS = 30
JOB_RETRY_SECONDS = 600

log = logging.getLogger(__name__)


async def supervise(transport: Transport, link: Link) -> None:
    """Run a transport for ever. After a failure, restart it with exponential backoff."""
    pause, cooldown, last_cause = FIRST_BACKOFF_SECONDS, FIRST_COOLDOWN_SECONDS, None
    while True:
        started, blocked = time.monotonic(), False
        try:
            async with (
                link._services.election.lease() as link._lease,
                watched(f"the transport '{link.name}' of the plugin '{link.plugin}'"),
            ):
                await transport.run(link)
            cause = "it ended"
        except (Exception, SystemExit, asyncio.CancelledError) as error:
            if isinstance(error, asyncio.CancelledError) and _is_being_cancelled():
                raise
            while isinstance(error, ExceptionGroup):
                error = error.exceptions[0]
            cause, blocked = describe(error), isinstance(error, WorkTimeoutError)
            if not isinstance(error, HubError | OSError) and cause != last_cause:
                link.log.error("a fault in the plugin", exc_info=error)
        if _is_being_cancelled():
            # Its clean-up failed while the hub was stopping, which hid the cancellation.
            return
        if link.state == "up" and time.monotonic() - started > BACKOFF_RESET_SECONDS:
            pause = FIRST_BACKOFF_SECONDS
        elif link.state == "down" and cause != last_cause:
            link.log.warning("still down: %s", cause)
        link.down(last_cause := cause)
        await asyncio.sleep(cooldown if blocked else pause)
        pause = min(
            pause * 1.5, MAX_URGENT_BACKOFF_SECONDS if link._is_urgent else MAX_BACKOFF_SECONDS
        )
        cooldown = min(cooldown * 2, MAX_COOLDOWN_SECONDS) if blocked else FIRST_COOLDOWN_SECONDS


def _is_being_cancelled() -> bool:
    return bool((task := asyncio.current_task()) and task.cancelling())


def describe(error: BaseException) -> str:
    return str(error) if isinstance(error, HubError) else f"{type(error).__name__}: {error}"


async def schedule_job(job: Job, services: Services, stopping: threading.Event) -> None:
    """Run a scheduled job whenever it is due, and retry it after a failure."""
    # Holds another object after each step of the job.
    step = [object()]
    work = partial(_run_if_due, job, stopping, step)
    while True:
        pause = min(job.every_seconds, JOB_CHECK_SECONDS)
        try:
            # While the database is away, each job would only say so again and again.
            if services.election.failure:
                pause = min(pause, HEARTBEAT_SECONDS)
            elif await services.workers.call(work, stage=lambda: step[0]):
                services.metrics.jobs.labels(job.name, "ok").inc()
        except Exception as error:
            services.metrics.jobs.labels(job.name, "failed").inc()
            trace = None if isinstance(error, HubError | OSError) else error
            log.error("the job '%s' failed: %s", job.name, describe(error), exc_info=trace)
            with suppress(HubError):
                await services.workers.call(partial(record_job_failure, job.name, describe(error)))
            if not isinstance(error, StoreError):
                pause = min(job.every_seconds, JOB_RETRY_SECONDS)
        await asyncio.sleep(pause)


def _run_if_due(job: Job, stopping: threading.Event, step: list[object], hub: Hub) -> bool:
    if hub.store.clock.doubt() or not _is_due(job, hub):
        return False
    with hub.store.advisory_lock(f"job {job.name}") as is_ours:
        # Another hub may have just finished it.
        if not (is_ours and _is_due(job, hub)):
            return False
        started = time.time()
        for _ in job.run(hub) or ():
            step[0] = object()
            if stopping.is_set():
                return False
        hub.state(JOB_RUNS)[job.name] = started
        hub.state(JOB_FAILURES).pop(job.name, None)
    return True


def _is_due(job: Job, hub: Hub) -> bool:
    since = time.time() - hub.state(JOB_RUNS).get(job.name, 0)
    # A last run further ahead than hubs' clocks differ means that the clock was set back.
    return not -CLOCKS_APART <= since < job.every_seconds
