"""From a journalled callback or API item to the device's values."""

import json
from collections.abc import Iterator

from hub import Claim, DecodeContext, DeviceFrame, Message
from hub.protocols import Decoded, DecodeError

from .devices import PREFIX
from .frames import Fields, Frame, read_frame
from .subscription.ledger import DEDUP_WINDOW_SECONDS, Entered, Ledger
from .subscription.sequence import Gap


def message_of(form: str, fields: Fields) -> Message:
    return Message(form, json.dumps(fields, separators=(",", ":")).encode())


class FrameDecoder:
    def __init__(self, form: str) -> None:
        self.format = form

    def decode(self, message: Message, context: DecodeContext) -> Iterator[DeviceFrame]:
        try:
            frame = read_frame(self.format, json.loads(message.payload), message.received)
        except ValueError as error:
            raise DecodeError("malformed", str(error)) from None
        entered, data = _enter(frame, message, context), frame.data
        if data is None:
            return

        def read(claim: Claim) -> Decoded | None:
            if not data:
                return None
            if claim.model is None:
                raise DecodeError("unknown_model", "no `model` is set, so it is kept for a replay")
            return context.decoder.decode_payload(data, claim.model, time=entered.time)

        yield DeviceFrame(
            PREFIX + frame.device,
            read,
            entered.time,
            fingerprint=entered.time.to_bytes(8) + data,
            window=DEDUP_WINDOW_SECONDS,
            receptions=frame.stations,
        )


def _enter(frame: Frame, message: Message, context: DecodeContext) -> Entered:
    """Enter a frame in the ledger.

    Copies come here too, since it is they that bring the country and the position.
    """
    owners = {claim.customer for claim in context.claims(PREFIX + frame.device)}
    if message.customer is not None and owners and message.customer not in owners:
        return Entered(frame.time)
    entered = Ledger(context.state).enter(frame, message.received)
    if entered.gap:
        kind, details = _event(entered.gap)
        for customer in owners or {message.customer}:
            context.raise_event(kind, PREFIX + frame.device, details, customer=customer)
    return entered


def _event(gap: Gap) -> tuple[str, dict[str, int]]:
    numbers = {"after": gap.before.number, "before": gap.after.number}
    if gap.is_restart:
        return "sigfox.sequence_restart", numbers
    return "sigfox.gap", {"missing": gap.missing, **numbers}
