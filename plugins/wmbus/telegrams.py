"""The decoder of raw frames. Every telegram that the hub hears passes here."""

from typing import NoReturn

from hub import Claim, DecodeContext, DeviceFrame, Message, Reception
from hub.protocols import Decoded, DecodeError, Identity, open_frame

FORMAT = "wmbus"
# A logger with no clock of its own starts in 1970, until the network tells it the time.
EARLIEST = 946_684_800


def telegram_message(frame: bytes, rssi: float | None = None) -> Message:
    """A raw frame as a message. `frame` starts at its L byte, and `rssi` is in dBm."""
    return Message(FORMAT, frame, None if rssi is None else {"rssi": rssi})


def checked_time(stated: int) -> int:
    """Refuse a time before 2000.

    Today's value at a time long past would make all the readings in between implausible.
    """
    if stated < EARLIEST:
        raise DecodeError("malformed", "its time is before 2000, so the sender's clock is not set")
    return stated


class TelegramDecoder:
    """The decoder of raw frames.

    A message's meta may hold `gateway`, `rssi`, and the `time` that a log gave it.
    """

    format = FORMAT

    def decode(self, message: Message, context: DecodeContext) -> list[DeviceFrame]:
        try:
            telegram = open_frame(message.payload)
        except DecodeError as error:
            # The address in a damaged frame may be noise, and would fill the inbox.
            if error.reason != "unsupported" or not error.identity or not error.identity.id:
                raise
            return [_refused(message, error.identity, error)]
        identity = telegram.identity()
        if not identity.id:
            raise DecodeError("unsupported", "the frame does not name its meter")

        time = (message.meta and message.meta.get("time")) or message.received

        def read(claim: Claim) -> Decoded:
            return context.decoder.decode(
                telegram, claim.key, claim.model, trusted=message.trusted, time=time
            )

        if identity.meter_id:
            devices = devices_of_module(identity.id, identity.meter_id, context)
            return [_described(DeviceFrame(device, read), message, identity) for device in devices]
        device = device_of(identity.id, context) if telegram.wired else "wmbus:" + identity.id
        return [_described(DeviceFrame(device, read), message, identity)]


def devices_of_module(module_id: str, meter_id: str, context: DecodeContext) -> list[str]:
    """The devices for a radio module that names its meter.

    A row may have either id, and the meter's leads.
    """
    both = dict.fromkeys((f"wmbus:{meter_id}", f"wmbus:{module_id}"))
    return [device for device in both if context.claims(device)] or [f"wmbus:{meter_id}"]


def device_of(meter_id: str, context: DecodeContext) -> str:
    """The device of a wired or a wireless meter's id.

    Gateways and wmbusmeters pass on both kinds.
    """
    wireless, wired = f"wmbus:{meter_id}", f"mbus:{meter_id}"
    return wired if not context.claims(wireless) and context.claims(wired) else wireless


def _refused(message: Message, identity: Identity, error: DecodeError) -> DeviceFrame:
    def read(_claim: Claim) -> NoReturn:
        raise error

    return _described(DeviceFrame(f"wmbus:{identity.id}", read), message, identity)


def _described(heard: DeviceFrame, message: Message, identity: Identity) -> DeviceFrame:
    heard.fingerprint = identity.fingerprint
    heard.manufacturer = identity.meter_manufacturer or identity.manufacturer
    heard.medium = identity.medium
    if meta := message.meta:
        if meta.get("time") is not None:
            heard.time = checked_time(meta["time"])
        heard.receptions = (Reception(meta.get("gateway", message.source), meta.get("rssi")),)
    return heard
