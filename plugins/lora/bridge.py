"""Wireless M-Bus telegrams that a Lobaro bridge splits over several uplinks.

A bridge needs no row in the meters table: it is known by parts that join into a whole telegram.
"""

from collections.abc import Iterator
from typing import NamedTuple

from hub import Claim, DecodeContext, DeviceFrame, Reception
from hub.protocols import Decoded, DecodeError, identify

from .uplinks import Uplink

MODEL = "lobaro-wmbus"
TIMED, TIMED_WITH_RSSI = 101, 102
# Parts wait for the duty cycle, and telegrams for their turn in the bridge's memory.
PART_SECONDS = 3600
QUEUE_SECONDS = 86400
FAST_SECONDS = 60
# Several hubs take a backlog in large shares, so many parts may wait for another hub's.
MAX_PARTS = 1000

_COUNTERS = 1 << 16
_FIRST_BIT, _LAST_BIT = 1, 2
# The C fields with which meters send.
_CONTROLS = (0x44, 0x46, 0x47, 0x48, 0x06, 0x08, 0x18, 0x28, 0x38)


class Part(NamedTuple):
    """One part of a split telegram.

    Below 100 its port numbers it: 23 is the second of three. Above, its first byte marks it.
    """

    counter: int
    # When the network heard it.
    time: int
    port: int
    hex: str
    # When the hub did.
    received: int = 0

    @property
    def is_first(self) -> bool:
        if self.port < 100:
            return self.port // 10 == 1
        return bool(int(self.hex[:2], 16) & _FIRST_BIT)

    @property
    def is_last(self) -> bool:
        if self.port < 100:
            return self.port // 10 == self.port % 10
        return bool(int(self.hex[:2], 16) & _LAST_BIT)

    @property
    def content(self) -> bytes:
        return bytes.fromhex(self.hex if self.port < 100 else self.hex[2:])

    def follows(self, before: "Part") -> bool:
        next_port = before.port + 10 if before.port < 100 else before.port
        return self.port == next_port and not before.is_last and not self.is_first

    def is_near(self, other: "Part") -> bool:
        return abs(self.time - other.time) <= PART_SECONDS

    def supersedes(self, old: "Part") -> bool:
        """Whether the old one has waited too long, is a copy, or precedes a counter's restart."""
        if not self.is_near(old):
            return self.received - old.received > PART_SECONDS
        ahead = (self.counter - old.counter + _COUNTERS // 2) % _COUNTERS - _COUNTERS // 2
        return ahead == 0 or ahead * (self.time - old.time) < 0


def carries_telegrams(port: int) -> bool:
    return port in (TIMED, TIMED_WITH_RSSI) or (port < 100 and 1 <= port // 10 <= port % 10)


def meters_behind(
    device: str, uplink: Uplink, time: int, received: int, context: DecodeContext
) -> Iterator[DeviceFrame]:
    """The meter whose telegram this uplink completes, if it does."""
    if not (uplink.data and carries_telegrams(uplink.port)):
        return
    if any(claim.model not in (None, MODEL) for claim in context.claims(device)):
        return
    part = Part(uplink.counter % _COUNTERS, time, uplink.port, uplink.data.hex(), received)
    state = context.state("lora.parts")
    waiting = [Part(*old) for old in state.get(device, [])[1 - MAX_PARTS :]]
    waiting = [old for old in waiting if not part.supersedes(old)]
    chain = _chain(part, [old for old in waiting if part.is_near(old)])
    if rest := [list(one) for one in (*waiting, part) if one not in chain]:
        state[device] = rest
    else:
        state.pop(device, None)
    if chain and (heard := _telegram(device, chain, context)):
        yield heard


def _chain(part: Part, waiting: list[Part]) -> list[Part]:
    """All the parts of its telegram, whatever order they came in, or none while one is missing."""
    by_counter = {old.counter: old for old in waiting}
    chain = [part]
    while not chain[0].is_first:
        before = by_counter.get((chain[0].counter - 1) % _COUNTERS)
        if before is None or not chain[0].follows(before):
            return []
        chain.insert(0, before)
    while not chain[-1].is_last:
        after = by_counter.get((chain[-1].counter + 1) % _COUNTERS)
        if after is None or not after.follows(chain[-1]):
            return []
        chain.append(after)
    return chain


def _telegram(device: str, chain: list[Part], context: DecodeContext) -> DeviceFrame | None:
    joined = b"".join(part.content for part in chain)
    port, time = chain[0].port, chain[0].time
    # Five bytes of the bridge's time may come first, and then one of the signal level.
    start = {TIMED: 5, TIMED_WITH_RSSI: 6}.get(port, 0)
    frame = joined[start:]
    if len(frame) < 2 or frame[1] not in _CONTROLS:
        return None
    try:
        identity = identify(frame)
    except DecodeError:
        return None
    stamp = int.from_bytes(joined[:5])
    if start and time - QUEUE_SECONDS <= stamp <= time + FAST_SECONDS:
        time = min(stamp, time)

    def read(claim: Claim) -> Decoded:
        return context.decoder.decode(frame, claim.key, claim.model, time=time)

    # A radio module may name the meter that it sits on, and a row may have either id.
    sender = f"wmbus:{identity.id}"
    return DeviceFrame(
        f"wmbus:{identity.meter_id}"
        if identity.meter_id and not context.claims(sender)
        else sender,
        read,
        time,
        identity.fingerprint,
        # A receiver that heard the same telegram was that much quicker.
        window=PART_SECONDS + chain[-1].time - time,
        receptions=[Reception(device, -joined[5] if port == TIMED_WITH_RSSI else None)],
        manufacturer=identity.meter_manufacturer or identity.manufacturer,
        medium=identity.medium,
    )
