"""A host and a port, as settings write them."""

from dataclasses import dataclass
from typing import Any

from pydantic_core import CoreSchema, core_schema

from hub.model.text import Text


@dataclass(frozen=True, slots=True)
class Address:
    """ "HOST:PORT" or "[IPV6]:PORT". A port alone means this machine."""

    # Both are as a socket takes them.
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @classmethod
    def parse(cls, text: object) -> "Address":
        host, _, port = str(text).rpartition(":")
        if not (port.isascii() and port.isdigit() and int(port) < 65536) or "/" in host:
            raise ValueError(Text('it should be a host and a port, such as "127.0.0.1:8080"'))
        return cls(host.strip("[]") or "127.0.0.1", int(port))

    @classmethod
    def __get_pydantic_core_schema__(cls, _source: Any, _handler: Any) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(cls.parse)
