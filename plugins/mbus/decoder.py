"""The decoder of wired readouts. One is its long frames end to end, and gives a reading a meter."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial

from hub import Claim, DecodeContext, DeviceFrame, Message
from hub.protocols import Decoded, DecodeError, Decoder, identify

from .framing import split_frames

FORMAT = "mbus"


class ReplyDecoder:
    format = FORMAT

    def decode(self, message: Message, context: DecodeContext) -> Iterable[DeviceFrame]:
        for meter_id, frames in by_meter(split_frames(message.payload), context.decoder).items():
            sender = identify(frames[0])
            read = partial(joined, context.decoder, frames, trusted=message.trusted)
            device = f"mbus:{meter_id}"
            yield DeviceFrame(device, read, manufacturer=sender.manufacturer, medium=sender.medium)


def carried_id(frame: bytes) -> str | None:
    try:
        return identify(frame).id or None
    except DecodeError:
        return None


def by_meter(frames: Iterable[bytes], decoder: Decoder) -> dict[str, list[bytes]]:
    """Group frames by the ids that they carry. One with none goes with the frame before it."""
    meters: dict[str, list[bytes]] = {}
    meter_id = None
    for frame in frames:
        meter_id = carried_id(frame) or meter_id
        if meter_id is None:
            # The decoder may know a better reason, such as an application error.
            decoder.decode(frame)
            raise DecodeError("malformed", "the reply carries no id, so its meter is not known")
        meters.setdefault(meter_id, []).append(frame)
    return meters


def joined(decoder: Decoder, frames: Sequence[bytes], claim: Claim, *, trusted: bool) -> Decoded:
    """Decode a meter's frames as one result.

    A name belongs to the first frame that has it, even if it has no value there.
    """
    whole = decoder.decode(frames[0], claim.key, claim.model, trusted=trusted)
    taken = {*whole.record_names, *(value.name for value in whole.values)}
    for frame in frames[1:]:
        try:
            part = decoder.decode(frame, claim.key, claim.model, trusted=trusted)
        except DecodeError:
            # Which names it holds is unknown, so none after it is known to be the first.
            break
        whole.values += [value for value in part.values if value.name not in taken]
        whole.details = part.details | whole.details
        whole.flags |= part.flags
        taken |= {*part.record_names, *(value.name for value in part.values)}
    return whole


def more_follows(decoder: Decoder, keys: Mapping[str | None, bytes], frame: bytes) -> bool:
    """Whether a frame says that more follow.

    The mark stands after the records, so an encrypted frame needs its meter's key.
    """
    try:
        return decoder.decode(frame, keys.get(carried_id(frame)), trusted=True).more_follows
    except DecodeError:
        return False


def keys_of(devices: Mapping[str, list[Claim]]) -> dict[str | None, bytes]:
    """The encryption keys, by meter id."""
    return {
        device.removeprefix("mbus:"): claim.key
        for device, claims in devices.items()
        for claim in claims
        if claim.key
    }
