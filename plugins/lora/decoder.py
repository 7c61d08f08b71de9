"""From a network's message to the values of a device, and of the meters behind a bridge."""

from collections.abc import Iterator
from functools import partial
from hashlib import blake2b

from hub import Claim, DecodeContext, DeviceFrame, Message
from hub.protocols import Decoded, DecodeError, read_json

from . import bridge
from .networks import Network
from .uplinks import Uplink

# Frames with the same counter and payload are one if the network received them this close.
REPEAT_SECONDS = 300
RECENT_FRAMES = 8
# How long after the first a copy may reach the hub, by a retry or by back-fill.
DEDUP_WINDOW_SECONDS = 86400


class UplinkDecoder:
    def __init__(self, network: Network) -> None:
        self.format = network.format
        self._network = network

    def decode(self, message: Message, context: DecodeContext) -> Iterator[DeviceFrame]:
        uplink = self._network.uplink(message)
        if uplink is None:
            return
        if uplink.eui is None:
            raise DecodeError("unsupported", "the device has no DevEUI; give it one in the network")
        if uplink.simulated:
            raise DecodeError("unsupported", "it is simulated, and so is no reading")
        device, stated = f"lora:{uplink.eui}", uplink.time(message.received)
        frame, time = _first_heard(device, uplink, stated or message.received, context)
        yield DeviceFrame(
            device,
            partial(_read, uplink, time, context),
            time if stated else None,
            fingerprint=f"{frame} {time}".encode(),
            window=DEDUP_WINDOW_SECONDS,
            receptions=uplink.receptions,
        )
        if not uplink.encrypted:
            yield from bridge.meters_behind(device, uplink, time, message.received, context)


def _first_heard(device: str, uplink: Uplink, time: int, context: DecodeContext) -> tuple[str, int]:
    """A name for the frame, and the time of its first copy.

    Counters restart, and a back-fill brings weeks in a second, so only the network's own times
    tell a repeat from a new frame that looks the same.
    """
    # Networks differ in whether they count beyond 16 bits.
    content = repr((uplink.counter & 0xFFFF, uplink.port, uplink.data or uplink.decoded))
    frame = blake2b(content.encode(), digest_size=6).hexdigest()
    state = context.state("lora.frames")
    recent = state.get(device, [])
    for known, first in recent:
        if known == frame and abs(time - first) <= REPEAT_SECONDS:
            return frame, first
    state[device] = [*recent[1 - RECENT_FRAMES :], [frame, time]]
    return frame, time


def _read(uplink: Uplink, time: int, context: DecodeContext, claim: Claim) -> Decoded | None:
    is_decoded = bool(uplink.decoded or uplink.normalized)
    # Port 0 and frames with no payload are the network's own business.
    has_payload = bool(uplink.port and uplink.data)
    if not (has_payload or is_decoded):
        return None
    if uplink.encrypted:
        cause = "the payload is still encrypted: the network server needs the device's AppSKey"
        raise DecodeError("key_missing", cause)
    if claim.model == bridge.MODEL and bridge.carries_telegrams(uplink.port):
        return None
    if claim.model and has_payload:
        return context.decoder.decode_payload(uplink.data, claim.model, uplink.port, time=time)
    if is_decoded:
        return read_json(uplink.decoded, uplink.normalized, time=time)
    cause = "the network did not decode the payload, so the meter's row needs a `model`"
    raise DecodeError("unknown_model", cause)
