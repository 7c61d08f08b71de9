import logging
import threading

import pytest

from hub.app.timeouts import CallInterrupted, InterruptibleCall, thread_location
from hub.store.store import Store
from tests.servers import eventually


def spin():
    while True:
        pass


def started(work):
    """The work on a thread, and a list that gets what ends it."""
    running, endings = InterruptibleCall(work), []

    def run():
        with pytest.raises(CallInterrupted) as ending:
            running()
        endings.append(ending.traceback[-1].name)

    threading.Thread(target=run, daemon=True).start()
    eventually(lambda: running.thread)
    return running, endings


def test_a_thread_that_waits_for_the_logs_lock_is_not_made_to_keep_it():
    handler = logging.Handler()
    handler.emit = len

    def plugin():
        handler.handle("a record")
        spin()

    with handler.lock:
        running, endings = started(plugin)
        eventually(lambda: "logging" in thread_location(running.thread))
        assert running.interrupt()
    assert eventually(lambda: endings) == ["spin"]
    assert handler.lock.acquire(timeout=5)
    handler.lock.release()


def test_a_thread_that_waits_for_the_write_lock_is_not_made_to_keep_it(tmp_path):
    store, other = Store(tmp_path / "hub.db"), Store(tmp_path / "hub.db")

    def plugin():
        with store.transaction():
            spin()

    with other.transaction():
        running, endings = started(plugin)
        eventually(lambda: "execute" in thread_location(running.thread))
        assert running.interrupt()
    assert eventually(lambda: endings) == ["spin"]
    other.wait_for_lock(1)
    with other.transaction():
        pass
    store.close()
    other.close()
