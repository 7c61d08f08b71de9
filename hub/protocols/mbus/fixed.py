"""The fixed data structure of old wired meters (CI 73), rewritten as records."""

from hub.model.text import Text
from hub.protocols.values import DecodeError

# Runs of nine unit codes, each ten times the last: the first code, and the VIF that equals it.
_RUNS = {0x02: 0x03, 0x0B: 0x0B, 0x14: 0x2B, 0x1D: 0x33, 0x26: 0x10, 0x2F: 0x38}
_SINGLES = {0x38: b"\x64", 0x39: b"\x6e"}
_SAME_BUT_HISTORIC = 0x3E
_THOUSAND = 0x7D


def fixed_records(payload: bytes, medium: int) -> bytes:
    """The fixed data structure as EN 13757-3 records.

    `payload` is the status byte, two bytes of medium and units, and two counters.
    """
    if 0x0A <= medium <= 0x0E:
        raise DecodeError(
            "unsupported", Text("counters with the high byte first are not supported")
        )
    status, first, second = payload[0], payload[1] & 0x3F, payload[2] & 0x3F
    dif = (0x04 if status & 1 else 0x0C) | (0x40 if status & 2 else 0)
    if second == _SAME_BUT_HISTORIC:
        second_head = bytes([dif | 0x40]) + _vif(first)
    else:
        second_head = bytes([dif]) + _vif(second)
    return bytes([dif]) + _vif(first) + payload[3:7] + second_head + payload[7:11]


def _vif(unit: int) -> bytes:
    for start, vif in _RUNS.items():
        if start <= unit < start + 9:
            thousands, tens = divmod(unit - start, 3)
            *leading, last = [vif + tens] + [_THOUSAND] * thousands
            return bytes([*(code | 0x80 for code in leading), last])
    return _SINGLES.get(unit, bytes([0xFF, unit]))
