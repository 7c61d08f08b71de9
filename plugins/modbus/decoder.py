"""The decoder of polls.

The journal keeps raw registers, so that a mended map can read them again.
"""

from collections.abc import Iterable

import orjson

from hub import Claim, DecodeContext, DeviceFrame, Message
from hub.protocols import Block, Catalogue, Decoded, DecodeError, RegisterMap

FORMAT = "modbus"


def as_message(device: str, model: str, blocks: Iterable[Block]) -> Message:
    reads = [[block.table, block.address, in_hex(block.words)] for block in blocks]
    return Message(FORMAT, orjson.dumps({"device": device, "model": model, "reads": reads}))


def in_hex(words: Iterable[int]) -> str:
    return " ".join(f"{word:04X}" for word in words)


def map_named(catalogue: Catalogue, model: str) -> RegisterMap:
    register_map = catalogue.named(model).registers
    if register_map is None:
        raise DecodeError("unknown_model", f"'{model}' is not a Modbus register map")
    return register_map


class RegisterDecoder:
    format = FORMAT

    def decode(self, message: Message, context: DecodeContext) -> Iterable[DeviceFrame]:
        try:
            poll = orjson.loads(message.payload)
            device, model = str(poll["device"]), str(poll["model"])
            blocks = [
                Block(table, int(address), tuple(int(word, 16) for word in words.split()))
                for table, address, words in poll["reads"]
            ]
        except (ValueError, TypeError, KeyError, AttributeError) as error:
            raise DecodeError("malformed", "it is not a record of registers") from error

        def read(claim: Claim) -> Decoded:
            return map_named(context.decoder.catalogue, claim.model or model).decode(blocks)

        return [DeviceFrame(device, read)]
