"""Which devices have meters, and whose. Here a device is its id without the prefix."""

from hub import Hub

PREFIX = "sigfox:"


def metered(hub: Hub, customer: str | None, since: int) -> set[str]:
    """The devices of one customer's meters, or of everyone's, but for those removed by `since`."""
    return {
        meter.device.removeprefix(PREFIX)
        for owner in ([customer] if customer else hub.customers())
        for placements in hub.for_customer(owner).meters().values()
        for meter in placements
        if meter.device and meter.device.startswith(PREFIX) and meter.end > since
    }


def belongs_to(hub: Hub, device: str, customer: str | None) -> bool:
    """Whether a device is a customer's. Without a customer, any device is."""
    claims = hub.claims(PREFIX + device)
    return customer is None or any(claim.customer == customer for claim in claims)


def device_of(key: str) -> str:
    """The `device` that a key of the plugin's state is about. Each starts with the id."""
    return PREFIX + key.partition(" ")[0]
