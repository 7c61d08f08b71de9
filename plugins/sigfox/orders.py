"""The orders in the settings, with their devices and what these have sent."""

from dataclasses import dataclass
from datetime import date

from hub import Hub

from .ledger import Ledger
from .settings import Order, SigfoxSettings
from .subscription import Counts

PREFIX = "sigfox:"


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


def metered(hub: Hub, customer: str | None, since: int) -> set[str]:
    """The devices of one customer's meters, or of everyone's, but for those removed by `since`."""
    return {
        meter.device.removeprefix(PREFIX)
        for owner in ([customer] if customer else hub.customers())
        for placements in hub.for_customer(owner).site().meters.values()
        for meter in placements
        if meter.device and meter.device.startswith(PREFIX) and meter.end > since
    }


def level_of(hub: Hub, device: str, now: int) -> str | None:
    return next((s.order.level for s in subscriptions(hub, now) if device in s.devices), None)


def belongs_to(hub: Hub, device: str, customer: str | None) -> bool:
    """Without a customer, any device does."""
    claims = hub.claims(PREFIX + device)
    return customer is None or any(claim.customer == customer for claim in claims)
