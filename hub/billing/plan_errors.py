"""A refusal that knows its place in the plan."""

from hub.model.errors import HubError
from hub.model.text import Text


class OptionError(HubError, ValueError):
    """A refusal of one of a service's settings, which is reported at that setting's line.

    A rule raises it, or a validator of its options.
    """

    def __init__(self, option: str, cause: str | Text) -> None:
        super().__init__(cause, field=option)
        self.option = option
