"""A table of [[plugins.wmbus]]: one receiver, and one way to reach it."""

import re
from typing import Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, model_validator

from hub import Address, MqttSettings, Secret, Text

from .sticks import STICKS, Mode

DEFAULT_COMMANDS: dict[str, dict[Mode, str]] = {
    "rtl_wmbus": {
        "t1+c1": "rtl_sdr -f 868.95M -s 1600000 - | rtl_wmbus",
        "s1": "rtl_sdr -f 868.3M -s 1600000 - | rtl_wmbus",
        "t1+c1+s1": "rtl_sdr -f 868.625M -s 1600000 - | rtl_wmbus -s",
    },
    "rtl_433": {
        "t1+c1": "rtl_433 -f 868.95M -s 1200k -R 104 -F json",
        "s1": "rtl_433 -f 868.3M -s 1000k -R 105 -F json",
    },
}
SILENCE_SECONDS = 1800

_SOURCES = ("serial", "command", "connect", "secret", "tcp", "udp", "mqtt")
_TOPIC_FILTER = re.compile(r"((\+|[^/+#\0]*)/)*(\+|#|[^/+#\0]*)")


class WmbusSettings(MqttSettings):
    receiver: Literal[
        "hex", "rtl_wmbus", "rtl_433", "wmbusmeters", "im871a", "iu891a", "amb8465", "cul"
    ] = "hex"
    """What sends the telegrams, which decides how its bytes are read."""

    serial: str | None = Field(default=None, min_length=1)
    """The serial port, best by its lasting name under /dev/serial/by-id/."""

    command: str | None = Field(default=None, pattern=r"\S")
    """A shell command that prints lines. rtl_wmbus and rtl_433 have one by default."""

    connect: Address | None = None
    """A gateway, or a stick's serial server, that the hub connects to by TCP."""

    secret: Secret | None = None
    """Take lines at /ingest/wmbus from whoever sends this secret."""

    tcp: Address | None = None
    """Where to listen for gateways that connect and send lines."""

    udp: Address | None = None
    """Where to listen for datagrams."""

    topic: str | None = Field(default=None, min_length=1)
    """The MQTT topic, which may have + and #."""

    trusted: bool = False
    """The source may send plaintext for meters that have a key."""

    baud: int | None = Field(default=None, ge=300, le=4_000_000)
    """The serial port's speed, if it is not the receiver's usual one."""

    mode: Mode = "t1+c1"
    """The radio mode of a stick, or of a software radio's default command."""

    silence_seconds: float | None = Field(default=None, ge=0)
    """How long without a telegram is an outage; 0 for never. 1800 where the hub can reopen."""

    timezone: ZoneInfo | None = None
    """The zone of the lines' times that name none. By default that of this machine."""

    @property
    def listens(self) -> bool:
        """Whether senders come by themselves, so that there is nothing for the hub to reopen."""
        return bool(self.secret or self.tcp or self.udp or self.mqtt)

    @property
    def longest_silence(self) -> float:
        usual = 0 if self.listens else SILENCE_SECONDS
        return usual if self.silence_seconds is None else self.silence_seconds

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = [name for name in _SOURCES if getattr(self, name) is not None]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} each need a [[plugins.wmbus]] table")
        if self.receiver in STICKS and not (self.serial or self.connect):
            raise ValueError(f'{self.receiver} needs its port, such as serial = "/dev/ttyUSB0"')
        if not given and self.receiver not in DEFAULT_COMMANDS:
            raise ValueError(f"{self.receiver} needs one of: {', '.join(_SOURCES)}")
        return self

    @model_validator(mode="after")
    def _details_fit(self) -> Self:
        if bool(self.mqtt) != bool(self.topic):
            raise ValueError("mqtt and topic go together")
        if self.topic and not _TOPIC_FILTER.fullmatch(self.topic):
            raise ValueError("in a topic, + stands for a whole level and # for all the last ones")
        if self.baud and not self.serial:
            raise ValueError("baud needs serial")
        return self

    @model_validator(mode="after")
    def _mode_can_be_set(self) -> Self:
        if "mode" not in self.model_fields_set:
            return self
        stick = STICKS.get(self.receiver)
        if self.mode not in (stick.modes if stick else DEFAULT_COMMANDS.get(self.receiver, ())):
            raise ValueError(f"the hub cannot set {self.receiver} to mode {self.mode}")
        if not stick and any(getattr(self, name) is not None for name in _SOURCES):
            raise ValueError(
                Text("with your own command or source, the program's own options set the mode")
            )
        return self
