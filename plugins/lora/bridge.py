"""Wireless M-Bus telegrams that a Lobaro bridge splits over several uplinks.

A bridge needs no row in the meters table: it is known by parts that join into a whole telegram.
"""

from collections.abc import Iterator
from typing import NamedTuple

from hub import Claim, DecodeContext, Heard, Reception
from hub.protocols import Decoded, DecodeError, identify

from .uplinks import Uplink

MODEL = "lobaro-wmbus"
TIMED, TIMED_WITH_RSSI = 101, 102
# Parts wait for the duty cycle, and telegrams for their turn in the bridge's memory.
PART_SECONDS = 3600
QUEUE_SECONDS = 86400
FAST_SECONDS = 60
MOST_PARTS = 32

_COUNTERS = 1 << 16
# The C fields with which meters send.
_CONTROLS = (0x44, 0x46, 0x47, 0x48, 0x06, 0x08, 0x18, 0x28, 0x38)


class Part(NamedTuple):
    counter: int
    time: int
    port: int
    hex: str

    @property
    def is_first(self) -> bool:
        return self.port // 10 == 1 if self.port < 100 else bool(int(self.hex[:2], 16) & 1)

    @property
    def is_last(self) -> bool:
        if self.port < 100:
            return self.port // 10 == self.port % 10
        return bool(int(self.hex[:2], 16) & 2)

    @property
    def content(self) -> bytes:
        return bytes.fromhex(self.hex if self.port < 100 else self.hex[2:])

    def follows(self, before: "Part") -> bool:
        next_port = before.port + 10 if before.port < 100 else before.port
        return self.port == next_port and not before.is_last and not self.is_first

    def can_stand_beside(self, other: "Part") -> bool:
        """False if the counter has restarted between them, or they are too far apart."""
        ahead = (self.counter - other.counter + _COUNTERS // 2) % _COUNTERS - _COUNTERS // 2
        later = self.time - other.time
        return ahead != 0 and ahead * later >= 0 and abs(later) <= PART_SECONDS


def carries_telegrams(port: int) -> bool:
    return port in (TIMED, TIMED_WITH_RSSI) or (port < 100 and 1 <= port // 10 <= port % 10)


def meters_behind(
    device: str, uplink: Uplink, time: int, context: DecodeContext
) -> Iterator[Heard]:
    """The meter whose telegram this uplink completes, if it does."""
    if not (uplink.data and carries_telegrams(uplink.port)):
        return
    if any(claim.model not in (None, MODEL) for claim in context.claims(device)):
        return
    part = Part(uplink.counter % _COUNTERS, time, uplink.port, uplink.data.hex())
    state = context.state("lora.parts")
    waiting = [Part(*old) for old in state.get(device, [])[1 - MOST_PARTS :]]
    waiting = [old for old in waiting if part.can_stand_beside(old)]
    chain = _chain(part, waiting)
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


def _telegram(device: str, chain: list[Part], context: DecodeContext) -> Heard | None:
    joined, port, time = b"".join(part.content for part in chain), chain[0].port, chain[0].time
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
        return context.decoder.decode(frame, claim.key, claim.model)

    return Heard(
        f"wmbus:{identity.id}",
        read,
        time,
        identity.fingerprint,
        # A receiver that heard the same telegram was that much quicker.
        window=PART_SECONDS + chain[-1].time - time,
        receptions=[Reception(device, -joined[5] if port == TIMED_WITH_RSSI else None)],
        manufacturer=identity.manufacturer,
        medium=identity.medium,
    )
