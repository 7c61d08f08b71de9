"""The [http] table of hub.toml."""

from typing import Self

from pydantic import Field, IPvAnyNetwork, SecretStr, model_validator

from hub.model.addresses import Address
from hub.model.settings import DataPath, Settings
from hub.model.text import Text


class HttpSettings(Settings):
    listen: Address = Address("127.0.0.1", 8080)
    """Where the hub answers. Only this machine can reach the default."""

    public_url: str | None = Field(default=None, pattern=r"^https?://[\w.:\[\]-]+/?$")
    """The address that people use, for links in mail. By default it is made from `listen`."""

    portal: bool = True
    """Whether the portal's pages are served."""

    certificate: DataPath | None = None
    """A PEM certificate chain. With it the hub speaks HTTPS only."""

    key: DataPath | None = None
    """Its private key, unless the certificate's file holds it."""

    proxies: list[IPvAnyNetwork] = Field(default_factory=list)
    """The addresses whose X-Forwarded-For and X-Forwarded-Proto are believed."""

    metrics_secret: SecretStr | None = None
    """Opens /metrics, as an operator's token does."""

    rate: float = Field(default=40, gt=0)
    """The points that each caller gets a second. A light call costs one."""

    burst_seconds: float = Field(default=40, ge=1)
    """How many seconds' worth of points a caller can save up."""

    heavy_calls: int = Field(default=2, ge=1, le=16)
    """How many heavy calls run at once. A caller has at most one of them."""

    @model_validator(mode="after")
    def _key_needs_certificate(self) -> Self:
        if self.key and not self.certificate:
            raise ValueError(Text("`key` goes with a `certificate`"))
        return self

    @property
    def url(self) -> str:
        own = f"{'https' if self.certificate else 'http'}://{self.listen}"
        return (self.public_url or own).rstrip("/")
