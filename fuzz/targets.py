"""Well-formed inputs, damaged at random, for every parser in hub_core. One seed gives one run."""

import random
import sys
import time
from contextlib import suppress
from itertools import accumulate
from types import SimpleNamespace

import numpy as np

from hub_core import _blocks, _fastint, _frames, _records

EDGE_BYTES = b"\x00\x01\x0d\x0f\x2f\x38\x39\x40\x7c\x7f\x80\xbf\xc0\xc9\xd9\xe0\xe8\xef\xf0\xfc\xff"
KINDS = list(_records.Kind)
SIZES = [0, 1, 2, 3, 4, 4, 6, 8, 0, 1, 2, 3, 4, 0, 6, 0]


def damaged(dice, data):
    data = bytearray(data)
    for _ in range(dice.choice((0, 1, 1, 2, 8))):
        at = dice.randrange(min(len(data), dice.choice((24, 10**6))) + 1)
        patch = dice.choice((b"", dice.randbytes(1), bytes([dice.choice(EDGE_BYTES)]), b"\xff" * 9))
        data[at : at + dice.choice((0, 1, 1, 1, 5, len(data)))] = patch
    return bytes(data)


def record(dice):
    coding, size = dice.randrange(15), dice.choice((dice.randrange(12), dice.choice(EDGE_BYTES)))
    dif = bytes([coding | 0x80, dice.randrange(128)] if dice.random() < 0.2 else [coding])
    vif = dice.choice((b"\x13", b"\x6d", b"\xfd\x17", b"\x7c\x02ab", b"\xfc\x01a\x74"))
    variable = bytes([size]) + dice.randbytes(size if size < 0xC0 else size & 15)
    return dif + vif + (variable if coding == 13 else dice.randbytes(SIZES[coding]))


def records(dice):
    data = damaged(dice, b"".join(record(dice) for _ in range(dice.choice((1, 3, 12, 300)))))
    _frames.count_blocks(data, dice.randint(1, 12), dice.randint(1, 130))
    _records.time_point(data[: dice.randrange(8)])
    _records.number(data[: dice.randrange(10)], dice.randint(-1, 16), dice.choice(KINDS))
    steps = [
        _records.Step(dice.choice(KINDS), dice.choice(("clock", "day")), None, "day")
        for _ in _records.spans(data)
    ]
    _records.Reader(steps, SimpleValue).read(data, [], {})
    with suppress(ValueError):
        heads = damaged(dice, _records.scan(data)[0])
        _records.expand(heads, data)
        _records.split_heads(heads)


class SimpleValue:
    __slots__ = ("at", "field", "raw")


def series(dice, most=300):
    count, gap = dice.randint(1, dice.choice((3, most))), 1 << dice.randrange(38)
    bits = dice.randrange(64)
    times = accumulate(dice.randint(dice.choice((1, gap)), gap + 30) for _ in range(count))
    values = (dice.randrange(-(1 << bits), 1 << bits) for _ in range(count))
    return SimpleNamespace(times=np.fromiter(times, np.int64), values=np.fromiter(values, np.int64))


def blocks(dice):
    sealed, rows, edges = series(dice), series(dice, 20), series(dice, 20).times
    block = _blocks.encode(sealed.times, sealed.values)
    assert np.array_equal(_blocks.decode(block), (sealed.times, sealed.values))
    statuses = rows.values & 3
    for _ in range(30):
        broken, some = damaged(dice, block), dice.randint(0, len(statuses))
        with suppress(ValueError):
            _blocks.decode(broken)
        with suppress(ValueError):
            fresh = (rows.times[:some].copy(), rows.values[:some].copy(), statuses[:some].copy())
            sensor = ((broken, block), *fresh, dice.choice(edges), -1000, 1000)
            _fastint.integrate_sensors((sensor,), edges)


def kernel(dice):
    one, other = series(dice, 40), series(dice, 40)
    some = dice.randint(0, len(one.times))
    first = (one.times[:some].copy(), one.values[:some].copy())
    second = (other.times, other.values)
    _fastint.integrate(*first, other.times)
    age = dice.choice((0, 1, 10_800, 1 << 40))
    _fastint.choose_outdoor(*first, *second, age)
    _fastint.choose_outdoor(*second, *first, age)


def main(seconds, seed):
    print(f"seed {seed}, with {_blocks.__file__}", flush=True)
    for target, share in ((records, 0.45), (blocks, 0.45), (kernel, 0.1)):
        dice, rounds, end = random.Random(seed), 0, time.monotonic() + float(seconds) * share
        while time.monotonic() < end:
            target(dice)
            rounds += 1
        print(f"{target.__name__}: {rounds:,} rounds, no finding", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
