"""Shutdown: SIGTERM and SIGINT end the process, whatever a plugin is doing."""

import asyncio
import faulthandler
import logging
import os
import signal
import threading

from hub.app.timeouts import thread_location

SHUTDOWN_TIMEOUT_SECONDS = 25
THREAD_GRACE_SECONDS = 3
_STANDARD_ERROR = 2

log = logging.getLogger("hub")


def stop_signal() -> asyncio.Event:
    stop = asyncio.Event()

    def set_deadline(*_signal: object) -> None:
        # Unlike the loop's handler, this runs while a plugin blocks the loop.
        if not stop.is_set():
            faulthandler.dump_traceback_later(
                SHUTDOWN_TIMEOUT_SECONDS, exit=True, file=_STANDARD_ERROR
            )

    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
        signal.signal(number, set_deadline)
    return stop


def force_exit_soon() -> None:
    """Exit shortly, even if threads are still running.

    Call it once all messages are on disk. What is then cut short is rolled back.
    """

    def leave() -> None:
        busy = [thread for thread in threading.enumerate() if not thread.daemon]
        places = (f"{thread.name} in {thread_location(thread.ident or 0)}" for thread in busy)
        log.warning("stopped without waiting any longer for: %s", "; ".join(places))
        os._exit(0)

    timer = threading.Timer(THREAD_GRACE_SECONDS, leave)
    timer.daemon = True
    timer.start()
