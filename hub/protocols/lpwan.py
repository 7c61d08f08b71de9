"""The LoRaWAN payloads that need real logic. Descriptions name these functions under `unpack`.

Totals are written as 64 bits, so that no sum of increments wraps.
"""

import re
import struct
from collections.abc import Iterable
from fractions import Fraction
from itertools import accumulate

import orjson

from hub.model.text import Text
from hub.protocols.envelope import Envelope, Unpacker
from hub.protocols.values import DecodeError

_LOG_PERIODS = [minutes * 60 for minutes in (15, 30, 60, 120, 180, 240, 360, 480, 720, 1440)]
_ADEUNIS_EPOCH = 1_356_998_400
# Each unit's VIF, and its size in what that VIF counts: mWh or J.
_ENERGY_UNITS = {
    **{f"{prefix}Wh": (0x00, 1000 ** (n + 1)) for n, prefix in enumerate(("", "k", "M", "G"))},
    **{f"{prefix}J": (0x08, 1000**n) for n, prefix in enumerate(("", "k", "M", "G"))},
}


def _wrong_size(payload: bytes) -> DecodeError:
    return DecodeError(
        "malformed", Text("no payload of this kind has {count} bytes", count=len(payload))
    )


def _undated(totals: Iterable[int]) -> bytes:
    return b"".join(struct.pack("<Bq", 2, total) for total in totals)


def axioma_log(payload: bytes, _envelope: Envelope) -> bytes:
    """Clock, status and total, then the log: tag 01 with a time and a total, or 02 with a total."""
    if len(payload) < 17:
        raise _wrong_size(payload)
    clock, status, total, first_time, first = struct.unpack_from("<IBIII", payload)
    steps = struct.unpack_from(f"<{(len(payload) - 17) // 2}H", payload, 17)
    # A total above the current one is no earlier state of it.
    totals = [logged for logged in accumulate(steps, initial=first) if logged <= total]
    # The period is a setting, but the newest entry is about one period old at most.
    age, count = clock - first_time, len(steps)
    periods = [period for period in _LOG_PERIODS if count * period <= age < (count + 2) * period]
    dated = len(totals) if len(periods) == 1 else int(age >= 0)
    log = (
        struct.pack("<BIq", 1, first_time + (index and index * periods[0]), logged)
        for index, logged in enumerate(totals[:dated])
    )
    head = struct.pack("<IBq", clock, status, total)
    return head + b"".join(log) + _undated(reversed(totals[dated:]))


def axioma_packed_log(payload: bytes, _envelope: Envelope) -> bytes:
    """As `axioma_log`. The newest entry is the total, and nothing dates the others."""
    clock, status, first = struct.unpack_from("<IBI", payload, 1)
    packed = int.from_bytes(payload[10:], "little")
    *earlier, total = accumulate((packed >> 14 * n & 0x3FFF for n in range(23)), initial=first)
    return struct.pack("<IBq", clock, status, total) + _undated(reversed(earlier))


def adeunis(payload: bytes, _envelope: Envelope) -> bytes:
    """Code, status and Unix time (0 for none), then the body. Earlier samples get the tag 02."""
    if len(payload) < 2 or len(payload) < (stamp := 4 * (payload[1] >> 2 & 1)) + 2:
        raise _wrong_size(payload)
    code, body = payload[0], payload[2 : len(payload) - stamp]
    clock = int.from_bytes(payload[-4:]) + _ADEUNIS_EPOCH if stamp else 0
    if code == 0x4C:
        if not body or len(body) % 3:
            raise _wrong_size(payload)
        body = b"\x02".join(body[start : start + 3] for start in range(0, len(body), 3))
    elif code in (0x5A, 0x5B):
        if len(body) < 4 or len(body) % 2:
            raise _wrong_size(payload)
        steps = struct.unpack(f">I{len(body) // 2 - 2}H", body)
        totals = accumulate(steps, lambda total, step: total - step)
        body = b"\x02".join(total.to_bytes(4) for total in totals if total >= 0)
    return payload[:2] + min(clock, 0xFFFFFFFF).to_bytes(4) + body


def elvaco_json(payload: bytes, _envelope: Envelope) -> bytes:
    """The energy and the meter's id, as EN 13757 records."""
    try:
        text = orjson.loads(payload[1:].rstrip(b"\0"))
        energy, unit, meter = str(text["E"]), str(text["U"]), str(text.get("ID", ""))
    except (orjson.JSONDecodeError, KeyError):
        raise DecodeError("malformed", Text('the text is not JSON with "E" and "U"')) from None
    if unit not in _ENERGY_UNITS:
        raise DecodeError(
            "unsupported", Text("the energy is in {unit}, which is not known", unit=f"{unit!r}")
        )
    vif, size = _ENERGY_UNITS[unit]
    if not re.fullmatch(r"[0-9]{1,18}(\.[0-9]{1,9})?", energy) or Fraction(energy) * size >= 2**63:
        raise DecodeError(
            "malformed", Text("{energy} is not an amount of energy", energy=f"{energy!r}")
        )
    records = struct.pack("<BBq", 0x07, vif, round(Fraction(energy) * size))
    if re.fullmatch("[0-9]{1,8}", meter):
        records += b"\x0c\x78" + bytes.fromhex(meter.zfill(8))[::-1]
    return records


UNPACKERS: dict[str, Unpacker] = {
    function.__name__: function
    for function in (axioma_log, axioma_packed_log, adeunis, elvaco_json)
}
