"""Binary number formats, shared by payloads, grammars, records and registers."""

import math
import struct
from collections.abc import Iterable
from fractions import Fraction

_MIN_NORMAL = {4: 2.0**-126, 8: 2.0**-1022}


def signed(pattern: int, bits: int) -> int:
    """A bit pattern as a signed integer, in two's complement."""
    return pattern - (1 << bits) if pattern >> bits - 1 else pattern


def with_signed(patterns: Iterable[int], bits: int) -> tuple[int, ...]:
    """Add what each means in a signed field. Data sheets write "no value" as 0x8000, not -32768."""
    given = tuple(patterns)
    return given + tuple(signed(each, bits) for each in given if each >> bits - 1 == 1)


def float_as_written(data: bytes) -> Fraction | None:
    """The shortest decimal with these 4 or 8 big-endian bytes: 230.1, and not 230.100006."""
    layout = ">f" if len(data) == 4 else ">d"
    (real,) = struct.unpack(layout, data)
    # No instrument means a subnormal number. It is what bytes in the wrong order look like.
    if not math.isfinite(real) or 0 < abs(real) < _MIN_NORMAL[len(data)]:
        return None
    if len(data) == 4 and not real.is_integer():
        texts = (f"{real:.{digits}g}" for digits in range(1, 10))
        return Fraction(next(text for text in texts if struct.pack(layout, float(text)) == data))
    return Fraction(repr(real))
