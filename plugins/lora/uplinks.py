"""An uplink of any network, and typed access to the JSON that it comes in."""

import re
from base64 import b64decode
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Self

import orjson

from hub import Reception
from hub.protocols import DecodeError

# No LoRaWAN network is older, so an earlier time is from a clock that was never set.
EARLIEST = datetime(2015, 1, 1, tzinfo=UTC).timestamp()
MAX_AHEAD = 900
MAX_GATEWAYS = 32
MAX_PAYLOAD_BYTES = 1024


@dataclass(slots=True)
class Uplink:
    # In lower case. The Things Stack allows devices that have none.
    eui: str | None
    counter: int
    port: int
    data: bytes
    # The times that the message gives, the most credible first.
    times: Sequence[float | None]
    receptions: Sequence[Reception]
    # What the network server's own codec made of it.
    decoded: object = None
    normalized: object = None
    encrypted: bool = False
    simulated: bool = False

    def time(self, received: int) -> int | None:
        return next((int(t) for t in self.times if t and is_plausible(t, received)), None)


def is_plausible(time: float, received: float) -> bool:
    return EARLIEST <= time <= received + MAX_AHEAD


class Body:
    """A JSON object. Networks omit what is zero or empty, so that is what a missing key gives."""

    def __init__(self, content: dict[str, Any]) -> None:
        self._content = content

    @classmethod
    def parse(cls, text: bytes) -> Self:
        try:
            content = orjson.loads(text.removeprefix(b"\xef\xbb\xbf"))
        except orjson.JSONDecodeError as error:
            raise DecodeError("malformed", f"it is not JSON: {error.msg}") from None
        if not isinstance(content, dict):
            raise DecodeError("malformed", "it is not a JSON object")
        return cls(content)

    def __contains__(self, key: str) -> bool:
        return self._content.get(key) is not None

    def get(self, key: str) -> Any:
        return self._content.get(key)

    def part(self, key: str) -> "Body":
        if key in self and not isinstance(self.get(key), dict):
            raise _not(key, "an object")
        return Body(self.get(key) or {})

    def gateways(self, key: str) -> list["Body"]:
        items = self.get(key) if isinstance(self.get(key), list) else []
        return [Body(item) for item in items[:MAX_GATEWAYS] if isinstance(item, dict)]

    def text(self, key: str) -> str:
        if key in self and not isinstance(self.get(key), str):
            raise _not(key, "text")
        return self.get(key) or ""

    def whole(self, key: str, below: int) -> int:
        digits = str(self.get(key)) if key in self else "0"
        if not re.fullmatch("[0-9]{1,10}", digits) or int(digits) >= below:
            raise _not(key, f"a whole number below {below}")
        return int(digits)

    def eui(self, key: str) -> str:
        digits = re.sub("[:-]", "", self.text(key)).lower()
        if not re.fullmatch("[0-9a-f]{16}", digits):
            raise _not(key, "a DevEUI of 16 hex digits")
        return digits

    def payload(self, key: str, coding: str) -> bytes:
        text = self.text(key)
        try:
            if coding == "hex":
                data = bytes.fromhex(text)
            else:
                data = b64decode(text + "=" * (-len(text) % 4), b"-_", validate=True)
        except ValueError:
            raise _not(key, coding) from None
        if len(data) > MAX_PAYLOAD_BYTES:
            raise _not(key, f"a payload of at most {MAX_PAYLOAD_BYTES} bytes")
        return data

    def time(self, key: str) -> float | None:
        """The time under a key, or None if unreadable: that is no reason to lose a reading."""
        try:
            moment = datetime.fromisoformat(self.get(key))
        except (TypeError, ValueError):
            return None
        return moment.timestamp() if moment.tzinfo else None

    def number(self, key: str, below: float) -> float | None:
        number = self.get(key)
        return number if type(number) in (int, float) and abs(number) < below else None

    def reception(self, gateway: object, omitted_snr: float | None = None) -> Reception:
        rssi = self.number("rssi", 1000) or self.number("channel_rssi", 1000)
        snr = self.number("snr", 1000) if "snr" in self else omitted_snr
        return Reception(str(gateway or "unknown").encode()[:64].decode(errors="ignore"), rssi, snr)


def _not(key: str, what: str) -> DecodeError:
    return DecodeError("malformed", f"`{key}` is not {what}")
