"""The table [[plugins.sigfox]], with its orders."""

from collections import Counter
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from hub import ApiUrl, Secret, Settings, TransportSettings

from .frames import country_code, device_id


def _country(text: str) -> str:
    if (code := country_code(text)) is None:
        raise ValueError(f"'{text}' is not a country's code, such as CZ")
    return code


def _encrypted(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme != "https" and parts.hostname not in ("127.0.0.1", "::1", "localhost"):
        raise ValueError("it should start with https://, since the password is sent to it")
    return url


class Order(Settings):
    name: str = Field(min_length=1, max_length=100)
    """What the order is called in reports and events."""

    level: Annotated[
        Literal["basic", "plus", "ultra"], BeforeValidator(lambda level: str(level).lower())
    ]
    """The level subscribed to."""

    devices: list[Annotated[str, AfterValidator(device_id)]] | None = Field(None, min_length=1)
    """The ids of its devices. Without it, those of all meters that no other order names."""

    home: list[Annotated[str, AfterValidator(_country)]] | None = Field(None, min_length=1)
    """The countries of its region. Without it the region is global, and nothing roams."""


class SigfoxSettings(TransportSettings):
    secret: Secret | None = None
    """What callbacks send as `Authorization: Bearer SECRET`. Without it there is no webhook."""

    api_user: str | None = Field(default=None, pattern=r"^[^:\s]+$")
    """The login of an API user who may read messages. It turns back-fill on."""

    api_password: Secret | None = None
    """That user's password."""

    api_url: Annotated[ApiUrl, AfterValidator(_encrypted)] = "https://api.sigfox.com/v2"
    """Where the API is."""

    backfill_minutes: int = Field(default=60, ge=1, le=1440)
    """The pause between two rounds of back-fill."""

    backfill_days: int = Field(default=7, ge=1, le=400)
    """How far back a device's first back-fill reaches."""

    order: list[Order] = Field(default_factory=list)
    """The subscriptions to watch, each a [[plugins.sigfox.order]]."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if (self.api_user is None) != (self.api_password is None):
            raise ValueError("api_user and api_password go together")
        if not (self.secret or self.api_user):
            raise ValueError("give a `secret` for callbacks, or api_user and api_password")
        if sum(order.devices is None for order in self.order) > 1:
            raise ValueError("only one order may leave out `devices`")
        names = Counter(f"the order '{order.name}'" for order in self.order)
        names.update(f"the device {d}" for order in self.order for d in order.devices or ())
        if twice := [name for name, count in names.items() if count > 1]:
            raise ValueError(f"{twice[0]} is there twice")
        return self
