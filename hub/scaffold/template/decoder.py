"""The decoder gives a message its meaning, from the message alone."""

import re
from fractions import Fraction

from hub import DecodeContext, DeviceFrame, Message
from hub.protocols import Decoded, DecodeError, Field, Value

FORMAT = "myplugin"
# `default` makes it the value that a water meter's row takes.
VOLUME = Field("volume", "volume", "m3", scale=Fraction(1, 1000), default=True)


class LineDecoder:
    format = FORMAT

    def decode(self, message: Message, context: DecodeContext) -> list[DeviceFrame]:
        line = re.fullmatch(rb"(\w+) (\d{1,12})", message.payload.strip())
        if line is None:
            raise DecodeError("malformed", "a line is an id and litres, as in 'A1 12345'")
        meter_id, litres = line[1].decode(), int(line[2])
        decoded = Decoded(meter_id, None, "water", None, [Value(VOLUME, litres)])
        device = f"myplugin:{meter_id}"
        return [DeviceFrame(device, lambda claim: decoded, fingerprint=message.payload)]
