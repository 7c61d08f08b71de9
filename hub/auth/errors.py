"""HTTP errors for a caller who is refused. None of them reveals data that is not theirs."""

from hub.model.errors import HubError
from hub.model.text import Text


class HttpError(HubError):
    """A HubError with its HTTP status."""

    def __init__(
        self,
        status: int,
        message: str | Text,
        *,
        retry_after: int | None = None,
        field: str | None = None,
    ) -> None:
        super().__init__(message, field=field)
        # Such as 404.
        self.status = status
        self.retry_after = retry_after


def not_found(kind: str) -> HttpError:
    """A 404, the same for what does not exist and for what is somebody else's."""
    return HttpError(404, f"there is no such {kind}")


def forbidden(what: Text | None = None) -> HttpError:
    return HttpError(403, Text("your account may not {what}", what=what or Text("do this")))
