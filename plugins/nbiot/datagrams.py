"""From a datagram to its device, and through that device's description to values."""

from collections.abc import Iterator

from hub import Claim, DecodeContext, DeviceFrame, Message
from hub.protocols import Decoded, DecodeError

from .settings import MAX_DATAGRAM_BYTES, NbiotSettings

FORMAT = "nbiot"
# A datagram has no counter that the hub knows of, so only a prompt repeat is taken for a copy.
DEDUP_WINDOW_SECONDS = 10


def message_of(datagram: bytes, sender: str, settings: NbiotSettings) -> Message:
    """The whole datagram, with what the settings say about it, so that a replay needs neither."""
    try:
        if len(datagram) > MAX_DATAGRAM_BYTES:
            raise ValueError(f"it is over {MAX_DATAGRAM_BYTES} bytes")
        device = _id_in(datagram, settings) or sender
    except ValueError as error:
        return Message.unreadable(datagram, f"a datagram from {sender}: {error}")
    meta = {"id": device.lower(), "sender": sender, "start": settings.payload_offset}
    return Message(FORMAT, datagram, meta)


def _id_in(datagram: bytes, settings: NbiotSettings) -> str | None:
    if settings.id_length is None:
        return None
    part = datagram[settings.id_offset :][: settings.id_length]
    if len(part) < settings.id_length:
        raise ValueError(f"its {len(datagram)} bytes end before the id does")
    if settings.id_coding == "hex":
        return part.hex()
    text = part.strip(b"\0 ").decode("latin-1")
    if not (text and text.isascii() and text.isprintable()):
        raise ValueError(f"its id {part.hex()} is not text")
    return text


class DatagramDecoder:
    format = FORMAT

    def decode(self, message: Message, context: DecodeContext) -> Iterator[DeviceFrame]:
        meta, decoder = message.meta or {}, context.decoder
        payload = message.payload[meta["start"] :]

        def read(claim: Claim) -> Decoded:
            if claim.model is None:
                raise DecodeError("unknown_model", "no `model` is set, so it is kept for a replay")
            if decoder.catalogue.named(claim.model).protocol == "mbus":
                return decoder.decode(payload, claim.key, claim.model)
            return decoder.decode_payload(payload, claim.model, time=message.received)

        yield DeviceFrame(
            f"nbiot:{meta['id']}", read, fingerprint=message.payload, window=DEDUP_WINDOW_SECONDS
        )
