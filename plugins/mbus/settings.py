"""A [[plugins.mbus]] table."""

import re
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from hub import BusSettings

from .framing import LAST_PRIMARY


def _id_pattern(text: object) -> str:
    if not isinstance(text, str) or not re.fullmatch(r"[0-9a-f]{8}|[0-9a-f]{0,7}\*", text.lower()):
        raise ValueError('an id is 8 digits in quotes, or its start and a star, such as "1234*"')
    return text.lower()


class MbusSettings(BusSettings):
    baud: Literal[300, 600, 1200, 2400, 4800, 9600, 19200, 38400] = 2400
    """The speed of the bus. Over TCP it only sets how long to wait."""

    parity: Literal["N", "E", "O"] = "E"
    """The standard asks for even parity."""

    addresses: tuple[Annotated[int, Field(ge=0, le=LAST_PRIMARY, strict=True)], ...] = ()
    """Primary addresses to read."""

    ids: tuple[Annotated[str, BeforeValidator(_id_pattern)], ...] = ("*",)
    """Which of the meters in service are on this bus, to be read by secondary address."""

    max_frames: int = Field(default=16, ge=1, le=200)
    """The most frames to take from a meter in one readout."""

    trusted: bool = False
    """Accept plain replies from meters that have a key."""

    @model_validator(mode="after")
    def _something_to_read(self) -> Self:
        if not (self.ids or self.addresses):
            raise ValueError("with no ids and no addresses there is nothing to read")
        return self
