"""Why a caller is turned away. None of these says anything about data that is not theirs."""

from hub.model.errors import HubError


class Refusal(HubError):
    """A HubError with its HTTP status."""

    def __init__(self, status: int, message: str, *, retry_after: int | None = None) -> None:
        super().__init__(message)
        # Such as 404.
        self.status = status
        self.retry_after = retry_after


def not_found(kind: str) -> Refusal:
    """The same for what does not exist and for what is somebody else's."""
    return Refusal(404, f"there is no such {kind}")


def forbidden(what: str = "do this") -> Refusal:
    return Refusal(403, f"your account may not {what}")
