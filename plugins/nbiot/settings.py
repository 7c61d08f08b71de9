"""The table [[plugins.nbiot]]."""

from typing import Literal, Self

from pydantic import Field, IPvAnyNetwork, model_validator

from hub import Address, TransportSettings

MAX_DATAGRAM_BYTES = 2048


class NbiotSettings(TransportSettings):
    udp: Address
    """Where to listen, such as "0.0.0.0:4242"."""

    allow: list[IPvAnyNetwork] | None = Field(default=None, min_length=1)
    """The addresses and networks that may send. Without it, any."""

    id_length: int | None = Field(default=None, ge=1, le=32)
    """How many bytes of a datagram are the device's id. Without it, the sender's address is."""

    id_offset: int = Field(default=0, ge=0, lt=MAX_DATAGRAM_BYTES)
    """At which byte the id starts, counted from 0."""

    id_coding: Literal["hex", "text"] = "hex"
    """Whether the id is those bytes written in hex, or the text that they spell."""

    payload_offset: int = Field(default=0, ge=0, lt=MAX_DATAGRAM_BYTES)
    """How many bytes are cut off before the device's description reads the rest."""

    @model_validator(mode="after")
    def _id_is_whole(self) -> Self:
        if self.id_length is None and self.model_fields_set & {"id_offset", "id_coding"}:
            raise ValueError("id_offset and id_coding need id_length")
        return self
