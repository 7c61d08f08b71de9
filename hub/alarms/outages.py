"""The usual causes of an outage in plain words. Libraries and the system give them in English."""

import re

from hub.model.text import Text, worded

_CAUSES = {
    r"connection ?refused|connect call failed": Text("the other side refuses the connection"),
    r"name or service not known|name resolution|gaierror": Text("the host name is not found"),
    r"no route to host|network is unreachable": Text("the network cannot reach the other side"),
    r"timeouterror|timed out": Text("the other side did not answer in time"),
    r"connection ?reset|broken ?pipe|unexpectedly closed|disconnected": Text(
        "the connection was lost"
    ),
    r"certificate.verify.failed": Text("the other side's certificate is not trusted"),
    r"not authorized|bad user ?name or password|authentication ?(failed|error)": Text(
        "the user name or the password is refused"
    ),
    r"address already in use": Text("another program is using the port"),
    r"no such file or directory": Text("a file or a device is missing"),
    r"permission denied": Text("access to a file or a device is denied"),
    r"no space left on device": Text("the disk is full"),
}


def outage_cause(stored: str) -> Text:
    """A stored cause as a translatable sentence. The original follows it, to search the logs by."""
    for pattern, cause in _CAUSES.items():
        if re.search(pattern, stored, re.IGNORECASE):
            return Text("{cause} ({detail})", cause=cause, detail=stored)
    return worded(stored)
