"""A refusal that knows its place in the plan."""

from hub.model.errors import HubError


class OptionError(HubError):
    """A refusal of one of a service's settings, which is reported at that setting's line."""

    def __init__(self, option: str, cause: str) -> None:
        super().__init__(cause)
        self.option = option
