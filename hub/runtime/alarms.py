"""Evaluating a hub's alarms."""

from collections.abc import Iterator

from hub.alarms import events, lifecycle
from hub.alarms.rounds import Round
from hub.model.messages import now
from hub.runtime.hub import Hub


def evaluate(hub: Hub, time: int | None = None, *, thorough: bool = False) -> Iterator[None]:
    """One round, for all customers, in short steps."""
    time, settings = time or now(), hub.config.settings
    catch_up(hub, time)
    deaf_until = hub.state("core.alarms").get("deaf_until", 0)
    yield from Round(
        hub.store,
        settings.alarms,
        settings.metering,
        time,
        thorough=thorough,
        deaf_until=deaf_until,
    ).run()


def catch_up(hub: Hub, time: int | None = None) -> None:
    """Follow the new events, and open and close what is due. With no news it only reads."""
    while events.follow_events(hub.store, time or now()):
        pass
    lifecycle.settle(hub.store, time or now())
