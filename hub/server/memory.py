"""Garbage collection and allocator settings for a process that runs for months."""

import asyncio
import ctypes
import gc
import time
from contextlib import suppress

# Python's 700 slows a large bill and a batch of telegrams, whose objects all stay alive.
OBJECTS_BETWEEN_COLLECTIONS = 10_000
MIN_SECONDS_BETWEEN_FULL_COLLECTIONS = 10
# A full collection stops all threads, so a large hub does it more rarely.
MAX_SHARE_OF_TIME = 0.002
# glibc gives each thread a heap of its own, and each stays as large as it ever was.
MAX_ARENAS = 2
# A block this large, such as a password hash's, goes back to the system as soon as it is freed.
MMAP_THRESHOLD_BYTES = 4 << 20
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def configure_memory() -> None:
    """Replace the command line's settings. Call it before any thread starts."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    _call_glibc("mallopt", _M_ARENA_MAX, MAX_ARENAS)
    _call_glibc("mallopt", _M_MMAP_THRESHOLD, MMAP_THRESHOLD_BYTES)
    _call_glibc("mallopt", _M_TRIM_THRESHOLD, 2 * MMAP_THRESHOLD_BYTES)


async def release_memory_forever() -> None:
    """Collect garbage by the clock, and give free memory back to the system.

    Python collects by the number of objects, though one array may hold years of readings.
    """
    gc.collect()
    # Modules and settings stay for good, and need not be walked again.
    gc.freeze()
    seconds = 0.0
    while True:
        await asyncio.sleep(max(MIN_SECONDS_BETWEEN_FULL_COLLECTIONS, seconds / MAX_SHARE_OF_TIME))
        started = time.thread_time()
        gc.collect()
        _call_glibc("malloc_trim", 0)
        seconds = time.thread_time() - started


def _call_glibc(function: str, *arguments: int) -> None:
    """With another C library it does nothing."""
    with suppress(AttributeError):
        getattr(ctypes.CDLL(None), function)(*arguments)
