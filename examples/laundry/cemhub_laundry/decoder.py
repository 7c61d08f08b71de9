"""The decoder. A line is TIME;CHIP;WATT-HOURS: Unix time, and all that the chip has ever used."""

import re

from hub import DecodeContext, DeviceFrame, Message
from hub.protocols import Decoded, DecodeError, Field, Value

FORMAT = "laundry"
# The hub converts it to the unit of the meter's row.
ENERGY = Field("energy", "energy", "Wh", default=True)


class LineDecoder:
    format = FORMAT

    def decode(self, message: Message, context: DecodeContext) -> list[DeviceFrame]:
        line = re.fullmatch(rb"(\d{1,10});(\d{1,8});(\d{1,12})", message.payload)
        if line is None:
            raise DecodeError("malformed", "a line is TIME;CHIP;WATT-HOURS")
        time, chip, watt_hours = int(line[1]), line[2].decode(), int(line[3])
        decoded = Decoded(chip, None, "electricity", None, [Value(ENERGY, watt_hours)])
        return [
            DeviceFrame(f"laundry:{chip}", lambda claim: decoded, time, fingerprint=message.payload)
        ]
