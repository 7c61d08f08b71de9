"""The orders in the settings, with their devices and what these have sent."""

from dataclasses import dataclass
from datetime import date

from hub import Hub

from ..devices import metered
from ..settings import Order, SigfoxSettings
from .ledger import Ledger
from .terms import Counts


@dataclass(frozen=True, slots=True)
class Subscribed:
    order: Order
    customer: str | None
    devices: list[str]

    def days(self, ledger: Ledger, year: int) -> dict[date, Counts]:
        days: dict[date, Counts] = {}
        for device in self.devices:
            for day, counts in ledger.counts(device, year):
                days[day] = days[day] + counts if day in days else counts
        return days


def subscriptions(hub: Hub, now: int) -> list[Subscribed]:
    tables = [table for table in hub.settings("sigfox") if isinstance(table, SigfoxSettings)]
    orders = [(order, table.customer) for table in tables for order in table.order]
    named = {device for order, _ in orders for device in order.devices or ()}
    return [
        Subscribed(order, customer, order.devices or sorted(metered(hub, customer, now) - named))
        for order, customer in orders
    ]


def level_of(hub: Hub, device: str, now: int) -> str | None:
    """A device's subscription level, or None if it is in no order."""
    return next((s.order.level for s in subscriptions(hub, now) if device in s.devices), None)
