"""Forgetting what no report or downlink needs any more."""

from collections.abc import Iterator
from datetime import UTC, datetime

from hub import Hub

from . import backfill, downlinks
from .subscription.ledger import Ledger, date_of


def forget_old(hub: Hub, now: datetime | None = None) -> Iterator[None]:
    """Keep this year's counts and last year's, and the devices that were heard in them."""
    ledger, first_year = Ledger(hub.state), (now or datetime.now(UTC)).year - 1
    for key in ledger.stale_counts(first_year):
        ledger.forget_counts(key)
        yield
    for device in ledger.devices():
        with hub.transaction():
            if date_of(ledger.device(device).last_heard).year < first_year:
                ledger.forget_device(device)
                if not downlinks.queue_of(hub, device).waiting:
                    hub.state(downlinks.OWNER).pop(device, None)
        yield
    positions = hub.state(backfill.OWNER)
    for key, fetched in list(positions.items()):
        if date_of(fetched).year < first_year:
            positions.pop(key, None)
