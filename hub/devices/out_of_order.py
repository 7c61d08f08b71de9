"""Messages with no time of their own that are stored after a later one of their device.

They come from a spool, a log or a slower hub, and belong where they were received.
"""

from contextlib import suppress

from hub.devices import dedup
from hub.devices.field_mapping import Readings
from hub.model.bindings import Claim
from hub.model.messages import DeviceState, Message, now
from hub.model.periods import HOUR
from hub.store.blocks import DamagedBlock
from hub.store.store import Store

# Hubs' clocks differ by less. Beyond it the clock was set back, and the message is not late.
CLOCKS_APART = 60
# Two receivers hand over one telegram within this many seconds.
SAME_MOMENT = 5


def is_late(message: Message, state: DeviceState) -> bool:
    return message.received < state.last_heard <= now() + CLOCKS_APART


def free_second(store: Store, claims: list[Claim], start: int, unsaved: Readings) -> int:
    """The first second from `start` on at which none of the claims' meters has a reading."""
    meters = {binding.meter for claim in claims for binding in claim.bindings}
    taken = {time for meter in meters for time in _stored(store, meter, start, start + HOUR)}
    while start in taken or any((meter, start) in unsaved for meter in meters):
        start += 1
    return start


def may_be_forgotten_copy(message: Message, state: DeviceState, window: int) -> bool:
    """Whether the device's fingerprints may no longer reach back to a late message's time."""
    # If the one before it came at the same moment, the two are a backlog that is remembered.
    in_backlog = abs(dedup.last_time(state.recent) - message.received) <= SAME_MOMENT
    return message.received < state.last_heard - window and not in_backlog


def not_yet_stored(store: Store, readings: Readings, unsaved: Readings) -> Readings:
    """Leave out each reading whose meter already has that value at about that time."""
    fresh = {}
    for (meter, time), value in readings.items():
        first, last = time - SAME_MOMENT, time + SAME_MOMENT
        waiting = [unsaved.get((meter, at)) for at in range(first, last + 1)]
        if value not in waiting and value not in _stored(store, meter, first, last).values():
            fresh[meter, time] = value
    return fresh


def _stored(store: Store, meter: int, first: int, last: int) -> dict[int, int]:
    with suppress(DamagedBlock):
        series = store.readings.series(meter, first, last)
        return dict(zip(series.times.tolist(), series.values.tolist(), strict=True))
    return {}
