"""Recognising the copies that repeaters, several gateways and retries bring.

A device's recent fingerprints are kept in its row, as records of a digest and a time, so they
outlast a restart.
"""

from hashlib import blake2b

DIGEST = 8
RECORD = DIGEST + 5
# These are kept however old, for a broker that delivers again after a long outage.
ALWAYS_KEPT = 8
MOST_KEPT = 4096


def digest(fingerprint: bytes) -> bytes:
    return blake2b(fingerprint, digest_size=DIGEST).digest()


def seen_since(recent: bytes, wanted: bytes, since: int) -> bool:
    at = recent.rfind(wanted)
    return at >= 0 and int.from_bytes(recent[at + DIGEST : at + RECORD]) >= since


def remembered(recent: bytes, new: bytes, time: int, window: int) -> bytes:
    start = max(len(recent) - (MOST_KEPT - 1) * RECORD, 0)
    while (
        len(recent) - start >= ALWAYS_KEPT * RECORD
        and int.from_bytes(recent[start + DIGEST : start + RECORD]) < time - window
    ):
        start += RECORD
    return recent[start:] + new + time.to_bytes(RECORD - DIGEST)
