"""Settings that transports share. Importing them loads no network library."""

import platform
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr, model_validator

from hub.model.addresses import Address
from hub.model.settings import DataPath, Settings


def _not_blank(secret: SecretStr) -> SecretStr:
    if not secret.get_secret_value().strip():
        raise ValueError("a secret may not be empty")
    return secret


def _broker(address: SecretStr) -> SecretStr:
    try:
        parts = urlsplit(address.get_secret_value())
        good = parts.scheme in ("mqtt", "mqtts") and parts.hostname and parts.port != 0
    except ValueError:
        good = False
    if not good:
        raise ValueError('it should look like "mqtt://host:1883" or "mqtts://user:password@host"')
    return address


def _api(address: str) -> str:
    try:
        parts = urlsplit(address)
        good = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        good = False
    if not good or "@" in parts.netloc or parts.query or parts.fragment:
        raise ValueError('it should look like "https://host", with no user, password or query')
    return address


# A setting that is never printed and may not be blank. `get_secret_value()` gives it.
Secret = Annotated[SecretStr, AfterValidator(_not_blank)]
# A setting with a service's address, for `RemoteApi`.
ApiUrl = Annotated[str, AfterValidator(_api)]


class TransportSettings(Settings):
    """The base of a transport's settings."""

    name: str | None = Field(default=None, pattern=r"^[\w.-]{1,64}$")
    """What it is called in logs, metrics and the journal, and as a gateway."""

    customer: str | None = None
    """The one customer whose meters it may feed. Without it, any."""


class BusSettings(TransportSettings):
    """The base of the settings of a transport that polls a bus."""

    serial: str | None = Field(default=None, min_length=1)
    """The serial port, such as /dev/ttyUSB0."""

    tcp: Address | None = None
    """Instead: the host and port to connect to."""

    every_seconds: float = Field(default=900, ge=0.1, le=366 * 86_400)
    """How often each device is read."""

    timeout_seconds: float | None = Field(default=None, gt=0, le=60)
    """How long a reply may take to start. By default it follows from the speed."""

    retries: int = Field(default=2, ge=0, le=10)
    """How often a request with no good reply is repeated."""

    @model_validator(mode="after")
    def _one_line(self) -> Self:
        if (self.serial is None) == (self.tcp is None):
            raise ValueError("give either serial or tcp")
        return self

    @property
    def line(self) -> str:
        """The same for all hubs that reach this bus."""
        return str(self.tcp or f"{platform.node()} {self.serial}")


class MqttSettings(TransportSettings):
    """The base of the settings of a transport that uses a broker."""

    mqtt: Annotated[SecretStr, AfterValidator(_broker)] | None = None
    """The broker: mqtt://HOST:PORT, or mqtts:// for TLS."""

    mqtt_user: str | None = None
    """Instead of a user in the address."""

    mqtt_password: SecretStr | None = None
    """Instead of a password in the address."""

    mqtt_ca: DataPath | None = None
    """The authority that signed the broker's certificate, if the system does not know it."""

    mqtt_certificate: DataPath | None = None
    """The hub's own certificate, where the broker asks for one."""

    mqtt_key: DataPath | None = None
    """Its private key, unless the certificate's file holds it."""

    mqtt_client_id: str | None = None
    """By default a lasting one is made from the store's own id and the topics."""

    mqtt_version: Literal[3, 5] | None = None
    """5 is faster. By default 5 on PostgreSQL, else 3."""

    mqtt_shared: bool = False
    """Hubs on PostgreSQL divide incoming messages. Mosquitto then loses some when it restarts."""

    @model_validator(mode="after")
    def _sharing_needs_mqtt_5(self) -> Self:
        if self.mqtt_shared and self.mqtt_version == 3:
            raise ValueError("mqtt_shared needs mqtt_version = 5")
        return self

    @model_validator(mode="after")
    def _tls_files_need_tls(self) -> Self:
        secure = self.mqtt and self.mqtt.get_secret_value().startswith("mqtts:")
        if (self.mqtt_ca or self.mqtt_certificate) and not secure:
            raise ValueError("certificates need an address that starts with mqtts://")
        return self
