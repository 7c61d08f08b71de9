"""Each device's queue of downlinks. A device listens only right after a frame that asks for one."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

from hub import Hub, HubError

from .devices import PREFIX, device_of
from .frames import DAY, SAME_FRAME_SECONDS, Frame
from .subscription.orders import level_of
from .subscription.terms import LEVELS

OWNER = "sigfox.downlinks"
MAX_QUEUED = 50
MAX_REMEMBERED = 20
# For a device in no order, the smallest allowance is the only safe one.
ASSUMED_LEVEL = "basic"


@dataclass(slots=True)
class Queue:
    # Each has `number`, `data` and `queued`, and once handed over also `sent`.
    waiting: list[dict[str, Any]] = field(default_factory=list)
    sent: list[dict[str, Any]] = field(default_factory=list)
    # The time and sequence number of each frame that asked lately, and the data it got, if any.
    answers: list[list[Any]] = field(default_factory=list)
    last_number: int = 0

    def allowed_from(self, level: str) -> int:
        """When the next may go. The limit holds in any run of days, whenever a day begins."""
        limit = LEVELS[level]
        if len(self.sent) < limit.downlinks:
            return 0
        return int(self.sent[-limit.downlinks]["sent"]) + limit.downlink_days * DAY


def queue_of(hub: Hub, device: str) -> Queue:
    return Queue(**hub.state(OWNER).get(device, {}))


def add(hub: Hub, device: str, data: bytes, now: int) -> int:
    """Queue a downlink, and return its number, which counts from 1 for each device."""
    with hub.transaction():
        queue = queue_of(hub, device)
        if len(queue.waiting) >= MAX_QUEUED:
            raise HubError(f"{PREFIX}{device} already has {MAX_QUEUED} downlinks waiting")
        queue.last_number += 1
        queue.waiting.append({"number": queue.last_number, "data": data.hex(), "queued": now})
        hub.state(OWNER, device_of)[device] = asdict(queue)
    return queue.last_number


def cancel(hub: Hub, device: str, number: int | None) -> int:
    """Cancel a downlink, or without a number all that wait. Returns how many went."""
    with hub.transaction():
        queue = queue_of(hub, device)
        kept = [item for item in queue.waiting if number not in (None, item["number"])]
        if not (count := len(queue.waiting) - len(kept)):
            which = "" if number is None else f" {number}"
            raise HubError(f"no downlink{which} is waiting for {PREFIX}{device}")
        queue.waiting = kept
        hub.state(OWNER, device_of)[device] = asdict(queue)
    return count


def answer(
    hub: Hub, frame: Frame, now: int, is_in_time: Callable[[], bool] = lambda: True
) -> str | None:
    """The data for a frame that asks. Asked again about the same frame, it answers the same.

    If the wait for the write lock was too long for `is_in_time`, the downlink stays queued.
    """
    # Outside the transaction, and only if it matters: it may read the whole site.
    level = level_of(hub, frame.device, now) if queue_of(hub, frame.device).waiting else None
    with hub.transaction():
        if not is_in_time():
            return None
        queue = queue_of(hub, frame.device)
        for time, sequence, given in queue.answers:
            if sequence == frame.sequence and abs(time - frame.time) <= SAME_FRAME_SECONDS:
                return str(given) if given else None
        data: str | None = None
        if queue.waiting and now >= queue.allowed_from(level or ASSUMED_LEVEL):
            item = {**queue.waiting.pop(0), "sent": now}
            queue.sent = [*queue.sent, item][-MAX_REMEMBERED:]
            data = item["data"]
            _tell(hub, frame.device, item["number"])
        queue.answers = [*queue.answers, [frame.time, frame.sequence, data]][-MAX_REMEMBERED:]
        hub.state(OWNER, device_of)[frame.device] = asdict(queue)
    return data


def _tell(hub: Hub, device: str, number: int) -> None:
    owners = {claim.customer for claim in hub.claims(PREFIX + device)}
    for customer in owners or {None}:
        hub.raise_event("sigfox.downlink", PREFIX + device, {"number": number}, customer=customer)
