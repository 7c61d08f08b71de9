"""Messages with no time of their own that are stored after a later one of their device.

They come from a spool, a log or a slower hub, and belong where they were received.
"""

from contextlib import suppress

from hub.ingest.picking import Readings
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
    """The first at which none of the meters has a reading."""
    meters = {binding.meter for claim in claims for binding in claim.bindings}
    taken = {time for meter in meters for time in _stored(store, meter, start, start + HOUR)}
    while start in taken or any((meter, start) in unsaved for meter in meters):
        start += 1
    return start


def not_yet_stored(store: Store, readings: Readings) -> Readings:
    """For when the device's fingerprints no longer reach back to tell a copy."""
    return {
        (meter, time): value
        for (meter, time), value in readings.items()
        if value not in _stored(store, meter, time - SAME_MOMENT, time + SAME_MOMENT).values()
    }


def _stored(store: Store, meter: int, first: int, last: int) -> dict[int, int]:
    with suppress(DamagedBlock):
        series = store.readings.series(meter, first, last)
        return dict(zip(series.times.tolist(), series.values.tolist(), strict=True))
    return {}
