"""The table [[plugins.laundry]]. All has a default, so the rule works without one."""

from hub import Address, TransportSettings


class LaundrySettings(TransportSettings):
    controller: Address | None = None
    """The controller's host and port. Without it, nothing is read."""

    service: str = "laundry"
    """The id of the plan's service that laundry.csv lists."""
