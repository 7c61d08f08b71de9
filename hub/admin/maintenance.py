"""Maintenance that `cemhub compact` and the server's jobs share. It works in short steps."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from hub.app.data_folder import DataFolder
from hub.model.messages import now
from hub.model.periods import DAY
from hub.store.blocks import DamagedBlock

AUDIT_DAYS = 730
USAGE_DAYS = 90


@dataclass(slots=True)
class Compaction:
    sealed: int = 0
    archived: int = 0
    expired: int = 0
    bytes_before: int = 0
    bytes_after: int = 0


def compact(
    hub: DataFolder, warn: Callable[[str], None] = lambda cause: None
) -> Iterator[Compaction]:
    """Yields the counts so far after each step."""
    store, retention = hub.store, hub.config.settings.journal
    done = Compaction(bytes_before=store.size())
    if (present := store.clock.for_retention()) < now() - DAY:
        warn("the clock has leapt ahead, so old raw messages and events expire later than usual")

    def tell(cause: str) -> None:
        warn(cause)
        hub.raise_event("store.damaged", "hub", {"cause": cause}, once=cause)

    try:
        store.readings.finish_imports()
    except DamagedBlock as error:
        tell(str(error))
    done.expired = store.journal.expire(present - retention.keep_days * DAY)
    while moved := store.journal.archive_some(now() - retention.archive_after_days * DAY):
        done.archived += moved
        store.give_way()
        yield done
    for sealed in store.sealing.seal_all(tell):
        done.sealed += sealed
        store.give_way()
        yield done
    for _ in store.readings.summaries.fill():
        yield done
    store.streams.prune(present - retention.keep_days * DAY, present)
    with store.short_transaction():
        store.devices.trim_inbox()
    store.alarms.prune(present - AUDIT_DAYS * DAY)
    store.outbox.prune(present - AUDIT_DAYS * DAY)
    store.audit.prune(present - AUDIT_DAYS * DAY, present - USAGE_DAYS * DAY)
    store.release_space()
    done.bytes_after = store.size()
    yield done
