"""Looking up single readings of many meters, in a few statements."""

from collections.abc import Iterator, Sequence

from hub.store.blocks import Blocks, DamagedBlock, month_of, unpack
from hub.store.database import Database

# This bounds the memory that their bytes take.
MAX_BATCH_BLOCKS = 512

# A meter and a time.
Key = tuple[int, int]


def readings_at(
    database: Database, blocks: Blocks, keys: Sequence[Key]
) -> dict[Key, tuple[int, int]]:
    """The value and the status at each key that has a reading. A damaged block has none.

    The other keys give no row. At each row SQLite hands the interpreter to any busy thread.
    """
    rows = database.look_up(
        "meter, time, value, status", keys, "reading", "meter = column1 AND time = column2"
    )
    found = {(meter, time): (value, status) for meter, time, value, status in rows}
    months = {time: month_of(time) for time in {time for _, time in keys}}
    in_blocks = database.look_up(
        "column1, column2",
        [(meter, time, months[time]) for meter, time in keys],
        "block",
        "meter = column1 AND month = column3 AND column2 BETWEEN first_time AND last_time",
    )
    sealed = [(meter, time) for meter, time in in_blocks if (meter, time) not in found]
    for start in range(0, len(sealed), MAX_BATCH_BLOCKS):
        for key, value in _sealed_values(blocks, sealed[start : start + MAX_BATCH_BLOCKS]):
            found[key] = value, 0
    return found


def _sealed_values(blocks: Blocks, keys: Sequence[Key]) -> Iterator[tuple[Key, int]]:
    try:
        loaded = blocks.load_all([(meter, time, time) for meter, time in keys])
    except DamagedBlock:
        # Other meters' readings must not wait for it.
        for key in keys if len(keys) > 1 else ():
            yield from _sealed_values(blocks, [key])
        return
    for (meter, time), own in zip(keys, loaded, strict=True):
        for value in unpack(own).between(time, time).values.tolist():
            yield (meter, time), value
