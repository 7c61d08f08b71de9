"""The frames that rtl_433 prints: their true length, and what is left of those that it damages.

How many bytes follow L, less what L says, tells the release and the frame's format:

    release      format A    format B    format B over 128 bytes
    to 23.11     +4          0           -2, damaged
    24.10        0           -4, cut     -6, damaged
    later        0           -2          -4, damaged
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from hub import Claim, DecodeContext, DeviceFrame, Message, Text
from hub.protocols import Decoded, DecodeError, Value, open_frame, without_crcs

from .telegrams import TelegramDecoder, telegram_message

FORMAT = "wmbus.cut"

# Format B has a second CRC if there are more bytes than these.
_FIRST_BLOCK = 126
# rtl_433 copies the block after it to this offset, over what stands there.
_OVERWRITTEN = 116
_AES_BLOCK = 16
_WITH_RECORDS = (0x72, 0x78, 0x7A)
# A meter's total, if it was among the lost bytes, would have outranked these.
_STAND_INS = ("_forward", "_at_base_conditions", "_uncorrected")
_FAULTS = {
    "long": Text(
        "rtl_433 damages frames of format B over 128 bytes, and the rest of this one gives no"
        " reading; use rtl_wmbus or a stick"
    ),
    "end": Text(
        "rtl_433 24.10 cuts two bytes off frames of format B, and the rest of this one gives no"
        " reading; use another release"
    ),
}


def message_of(data: bytes) -> Message:
    """A message from the `data` of a report. No byte that rtl_433 has damaged gets into it."""
    surplus = len(data) - 1 - data[0]
    if surplus and (bare := without_crcs(data)):
        return telegram_message(bare)
    if surplus == -6 or (surplus in (-2, -4) and len(data) > _FIRST_BLOCK):
        return Message(FORMAT, _with_length(data[:_OVERWRITTEN]), {"fault": "long"})
    if surplus == -4:
        return Message(FORMAT, _with_length(data), {"fault": "end"})
    frame = data[:-2] if surplus == 4 else data
    return telegram_message(
        _with_length(frame) if abs(surplus) <= 4 and len(frame) <= 256 else data
    )


def _with_length(frame: bytes) -> bytes:
    return bytes([len(frame) - 1]) + frame[1:]


class CutTelegramDecoder:
    """Reads the present values in the whole records of a frame whose end is lost."""

    format = FORMAT

    def decode(self, message: Message, context: DecodeContext) -> list[DeviceFrame]:
        refusal = DecodeError("malformed", str(_FAULTS[(message.meta or {})["fault"]]))
        try:
            frame = _readable(message.payload)
            heards = TelegramDecoder().decode(
                replace(message, payload=frame or message.payload), context
            )
        except DecodeError as error:
            # rtl_433 has checked the CRCs, so the address is no noise.
            if not error.identity:
                raise refusal from None
            return [DeviceFrame(f"wmbus:{error.identity.id}", partial(_read, None, refusal))]
        for heard in heards:
            heard.read = partial(_read, heard.read if frame else None, refusal)
        return heards


def _readable(frame: bytes) -> bytes | None:
    """What can be read of a cut frame.

    None where a CRC or a MAC covers the lost bytes, or a vendor's layout may need them.
    """
    telegram = open_frame(frame)
    if telegram.sealed or telegram.ci not in _WITH_RECORDS or telegram.mode not in (0, 5):
        return None
    frame, start = telegram.frame, telegram.start
    blocks = (len(frame) - start) // _AES_BLOCK
    if not telegram.mode or telegram.blocks <= blocks:
        return frame
    # In CBC the first blocks need none of the later ones, so the header need only count fewer.
    header = bytearray(frame[:start])
    header[-2] = header[-2] & 0x0F | blocks << 4
    return _with_length(bytes(header) + frame[start:][: blocks * _AES_BLOCK]) if blocks else None


def _read(
    read: Callable[[Claim], Decoded | None] | None, refusal: DecodeError, claim: Claim
) -> Decoded:
    try:
        decoded = read(claim) if read else None
    except DecodeError as error:
        if error.reason != "malformed":
            raise
        decoded = None
    if decoded:
        decoded.values = [value for value in decoded.values if _is_sure(value)]
        wanted = (
            decoded.get(meter.field) if meter.field else decoded.default(meter.medium, meter.unit)
            for meter in claim.bindings
        )
        if any(wanted) or not claim.bindings:
            return decoded
    raise refusal.with_traceback(None)


def _is_sure(value: Value) -> bool:
    """Whether it would mean the same in the whole frame. An earlier state's date may be lost."""
    return value.at is None and not (value.field.default and value.name.endswith(_STAND_INS))
