"""The server's loops that evaluate alarms and deliver the outbox, with retries."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Collection, Mapping
from contextlib import suppress
from functools import partial

from hub.alarms.evaluation import catch_up
from hub.alarms.events import forget_outages
from hub.alarms.jobs import ALARMS
from hub.alarms.notifications import AlarmNotifier
from hub.app.health import JOB_RUNS
from hub.facade import Hub
from hub.mail.dispatch import next_delivery, record
from hub.model.errors import HubError
from hub.model.messages import now
from hub.model.notifications import Notifier, Undeliverable
from hub.model.periods import HOUR
from hub.server.link import Services
from hub.server.supervision import describe
from hub.server.watchdog import watched
from hub.store.database import StoreError

IDLE_SECONDS = 1
ERROR_RETRY_SECONDS = 30
SEND_TIMEOUT_SECONDS = 300
# However many wait, a server that is down is tried at least this often.
MAX_BACKOFF_SECONDS = 60

log = logging.getLogger("notifying")


def resume_alarms(transports: Collection[str], hub: Hub) -> None:
    """Bring the alarms up to date after a restart. Call it before transports tell of outages."""
    catch_up(hub)
    forget_outages(hub.store, transports, now())
    last_round = hub.state(JOB_RUNS).get(ALARMS)
    if last_round and now() - last_round > HOUR + hub.config.settings.alarms.every_seconds:
        # Meters are not to blame for the time in which nobody listened.
        hub.state("core.alarms")["deaf_until"] = now()


class NotificationWorker:
    """The loops for alarms and for each notifier's channel."""

    def __init__(self, notifiers: Mapping[str, Notifier], services: Services) -> None:
        self._notifiers, self._workers, self._election = (
            notifiers,
            services.workers,
            services.election,
        )
        self._failures = dict.fromkeys(notifiers, 0)

    async def run(self) -> None:
        """Run the loops while this hub is the leader."""
        while True:
            with suppress(StoreError):
                async with self._election.lease() as lease:
                    await lease.wait_for("notifying")
                    await self._workers.call(self._give_up_on_removed_notifiers)
                    senders = (partial(self._deliver, channel) for channel in self._notifiers)
                    await asyncio.gather(_run_forever(self._watch), *map(_run_forever, senders))
            await asyncio.sleep(IDLE_SECONDS)

    def _give_up_on_removed_notifiers(self, hub: Hub) -> None:
        hub.store.outbox.fail_all_but([*self._notifiers], "its notifier is no longer set up")

    async def _watch(self) -> float:
        def watch(hub: Hub) -> None:
            catch_up(hub)
            AlarmNotifier(hub, self._notifiers).announce()

        await self._workers.call(watch)
        return IDLE_SECONDS

    async def _deliver(self, channel: str) -> float:
        delivery = await self._workers.call(lambda hub: next_delivery(hub, channel, now()))
        if delivery is None:
            return IDLE_SECONDS
        cause, final = None, False
        try:
            async with asyncio.timeout(SEND_TIMEOUT_SECONDS), watched(f"the notifier '{channel}'"):
                await self._notifiers[channel].send(delivery.notification)
        except Exception as error:
            cause, final = describe(error), isinstance(error, Undeliverable)
        # A stop just now must not leave what was sent to be sent again.
        cause = await asyncio.shield(
            self._workers.call(lambda hub: record(hub, delivery, now(), cause, final=final))
        )
        if cause is not None:
            log.warning("%s: item %d was not sent: %s", channel, delivery.items[0].number, cause)
        if cause is None or final:
            self._failures[channel] = 0
            return 0
        self._failures[channel] += 1
        return min(self._failures[channel], MAX_BACKOFF_SECONDS)


async def _run_forever(step: Callable[[], Awaitable[float]]) -> None:
    """Repeat a step for ever, logging its errors. It returns the seconds until the next."""
    while True:
        try:
            pause = await step()
        except Exception as error:
            trace = None if isinstance(error, HubError | OSError) else error
            log.error("%s", describe(error), exc_info=trace)
            pause = ERROR_RETRY_SECONDS
        await asyncio.sleep(pause)
