"""A [[plugins.webhook]] table."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field, SecretStr

from hub import DataPath, Secret, Settings

_URL = re.compile(r"https?://([^\s/@]+@)?([\w.-]+|\[[\da-fA-F:]+\])(:\d{1,5})?([/?]\S*)?")


def _web_address(address: SecretStr) -> SecretStr:
    if not _URL.fullmatch(address.get_secret_value()):
        raise ValueError('it should look like "https://host/path"')
    return address


class WebhookSettings(Settings):
    url: Annotated[SecretStr, AfterValidator(_web_address)]
    """Where alarms are posted. It may hold a secret, so it is never shown."""

    secret: Secret
    """The key of the signature."""

    name: str | None = Field(default=None, pattern=r"^[\w.-]{1,64}$")
    """What it is called in the outbox. Each further table needs one."""

    customer: str | None = None
    """The one customer whose alarms it gets. Without it, all of them and the operator's."""

    ca: DataPath | None = None
    """The authority that signed the receiver's certificate, if the system does not know it."""
