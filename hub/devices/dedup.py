"""Deduplication: recognising the copies that repeaters, several gateways and retries bring.

A device's recent fingerprints are kept in its row, as records of a digest and a time, so they
outlast a restart.
"""

from hashlib import blake2b

DIGEST = 8
RECORD = DIGEST + 5
# These are kept however old, for a broker that delivers again after a long outage.
ALWAYS_KEPT = 8
MAX_KEPT = 4096

# Copying it is quicker than setting up a new one.
_EMPTY_HASH = blake2b(digest_size=DIGEST)


def digest(fingerprint: bytes) -> bytes:
    own = _EMPTY_HASH.copy()
    own.update(fingerprint)
    return own.digest()


def was_seen(recent: bytes, wanted: bytes, time: int, window: int) -> bool:
    """Whether a digest came within `window` seconds of `time`, before it or after."""
    at = recent.rfind(wanted)
    # Late messages leave the records out of the order of time, so each match is looked at.
    while at >= 0:
        if abs(int.from_bytes(recent[at + DIGEST : at + RECORD]) - time) <= window:
            return True
        at = recent.rfind(wanted, 0, at)
    return False


def last_time(recent: bytes) -> int:
    """When the message that was remembered last had been received; 0 if there is none."""
    return int.from_bytes(recent[DIGEST - RECORD :])


def remembered(recent: bytes, new: bytes, time: int, window: int) -> bytes:
    """The records with a new one, and without those that have grown too old or too many."""
    recent = recent[-(MAX_KEPT - 1) * RECORD :]
    start, last, oldest = 0, len(recent) - ALWAYS_KEPT * RECORD, time - window
    while start <= last and int.from_bytes(recent[start + DIGEST : start + RECORD]) < oldest:
        start += RECORD
    return recent[start:] + new + time.to_bytes(RECORD - DIGEST)
