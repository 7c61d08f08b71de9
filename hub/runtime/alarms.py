"""Evaluating a hub's alarms, and raising one from a plugin."""

from collections.abc import Iterator

from hub.alarms import events, lifecycle
from hub.alarms.rounds import Round
from hub.model.alarms import Severity
from hub.model.errors import HubError
from hub.model.messages import now
from hub.model.text import Text
from hub.runtime.hub import Hub
from hub.store.texts import fact_as_json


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


def raise_alarm(
    hub: Hub,
    kind: str,
    subject: str,
    text: Text,
    *,
    detail: str = "",
    severity: Severity = "warning",
    building: str | None = None,
    until: int | None = None,
    once: str | None = None,
) -> None:
    """Open an alarm, or bring it up to date. It closes at `until`, or by `clear_alarm`.

    It is the alarm of the hub's customer; if the hub names none, only the operator sees it.
    """
    try:
        str(text)
    except (KeyError, IndexError, ValueError) as error:
        raise HubError(f"the text of the alarm '{kind}' lacks a fact: {error}") from error
    data = {"kind": kind, "detail": detail, "text": fact_as_json(text), "severity": severity}
    whole = data | {"building": building, "closes": until}
    once = None if once is None else f"{kind} {detail} {once}"
    hub.raise_event(events.RAISE, subject, whole, customer=hub.customer_id, once=once)


def clear_alarm(hub: Hub, kind: str, subject: str, *, detail: str = "") -> None:
    data = {"kind": kind, "detail": detail}
    hub.raise_event(events.CLEAR, subject, data, customer=hub.customer_id)
