"""What a spool file holds: a line for each record, of a CRC-32 in hex, a space and a JSON list.

No payload can hold a line's end, so reading goes on after damage, and never inside a message.
"""

from base64 import b64decode, b64encode
from dataclasses import astuple, dataclass
from zlib import crc32

import orjson

from hub.model.messages import Message

VERSION = 1
GAP_WIDTH = 100


@dataclass(slots=True)
class Spooled:
    message: Message
    # These give the true time of receipt if the clock proves to have been wrong.
    boot: str
    clock_offset: int
    # Whether its sender was told that it is on disk.
    is_acknowledged: bool = False


@dataclass(slots=True)
class Gap:
    """Messages that found the spool full, and when the first and the last of them came."""

    messages: int
    first: int
    last: int


class NewerFormat(ValueError):
    """A spool record that a newer version wrote."""


def encoded(record: Spooled | Gap) -> bytes:
    if isinstance(record, Gap):
        # Of one length, as it is rewritten in place.
        body = orjson.dumps([VERSION, "gap", *astuple(record)]).ljust(GAP_WIDTH)
    else:
        m = record.message
        what = m.format, b64encode(m.payload).decode(), m.meta, m.trusted
        whence = m.received, m.redelivered, m.source, m.customer
        kind = "acknowledged" if record.is_acknowledged else "message"
        body = orjson.dumps([VERSION, kind, record.boot, record.clock_offset, *what, *whence])
    return b"%08x %s\n" % (crc32(body), body)


def decoded(line: bytes) -> Spooled | Gap:
    """Parse a line and verify its checksum. Raises ValueError with the cause."""
    if not line.endswith(b"\n"):
        raise ValueError("it is cut short")
    body = line[9:-1]
    if line[:9] != b"%08x " % crc32(body):
        raise ValueError("its checksum is wrong")
    version, kind, *fields = orjson.loads(body)
    if version != VERSION:
        raise NewerFormat("it was written by a newer version of CEM Hub")
    if kind == "gap":
        return Gap(*fields)
    boot, clock_offset, form, payload, *rest = fields
    return Spooled(Message(form, b64decode(payload), *rest), boot, clock_offset, kind != "message")
