"""Decoding one message, whatever its decoder does. A fault costs that message alone."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass

from hub.devices.context import Context
from hub.devices.decoding import DeviceFrame, MessageDecoder
from hub.devices.field_mapping import FAST_CLOCK, MappedValues, pick
from hub.devices.no_reading import NO_VALUES
from hub.model.bindings import Claim
from hub.model.errors import HubError
from hub.model.messages import GOOD_OUTCOMES, UNREADABLE, JournalEntry
from hub.model.text import Text
from hub.protocols import Decoded, DecodeError
from hub.store.database import StoreError

MAX_CAUSE_LENGTH = 500
MAX_DEVICE_LENGTH = 128

log = logging.getLogger(__name__)
_NOBODY = (Claim(),)


@dataclass(slots=True)
class Outcome:
    """What came of one device's part in a message. `name` is as in `JournalEntry.outcome`."""

    name: str
    cause: str | None
    decoded: Decoded | None
    picked: MappedValues

    def record_in(self, entry: JournalEntry, device: str) -> None:
        """Of a message's several devices, the entry names the one that tells most."""
        if entry.device is None or _weight(self.name) > _weight(entry.outcome):
            entry.device, entry.outcome, entry.cause = device, self.name, self.cause


def _weight(outcome: str) -> int:
    return -GOOD_OUTCOMES.index(outcome) if outcome in GOOD_OUTCOMES else 1


def failure_of(error: Exception | SystemExit) -> tuple[str, str]:
    """The outcome and the cause. A failing store is no fault of the message, and is raised."""
    if isinstance(error, StoreError):
        raise error
    if isinstance(error, HubError):
        name: str = error.reason if isinstance(error, DecodeError) else "malformed"
        cause = str(error)
    else:
        log.debug("a decoder failed", exc_info=error)
        name, cause = "decoder_failed", f"{type(error).__name__}: {error}"
    return name, cause[:MAX_CAUSE_LENGTH].encode(errors="replace").decode()


def hear(
    entry: JournalEntry, decoders: Mapping[str, MessageDecoder], context: Context
) -> list[DeviceFrame]:
    """The devices in a message. If it cannot be opened, the entry gets the reason."""
    message = entry.message
    try:
        if message.format == UNREADABLE:
            raise DecodeError("malformed", (message.meta or {}).get("cause", ""))
        if message.format not in decoders:
            raise DecodeError(
                "unsupported", Text("no enabled plugin decodes '{format}'", format=message.format)
            )
        heards = list(decoders[message.format].decode(message, context))
        for heard in heards:
            _check(heard, message.received)
    except (Exception, SystemExit) as error:
        entry.outcome, entry.cause = failure_of(error)
        return []
    return heards


def _check(heard: DeviceFrame, received: int) -> None:
    # Whatever the store would choke on must fail here, where it takes no other message along.
    if len(heard.device.encode()) > MAX_DEVICE_LENGTH:
        raise HubError(Text("the device's id is over {most} bytes", most=MAX_DEVICE_LENGTH))
    if heard.time is not None and not 0 < heard.time <= received + FAST_CLOCK:
        raise HubError(Text("its time is before 1970 or in the future"))
    for reception in heard.receptions:
        is_credible = abs(reception.rssi or 0) < 1000 and abs(reception.snr or 0) < 1000
        if len(reception.gateway.encode()) > MAX_DEVICE_LENGTH or not is_credible:
            raise HubError(Text("its gateway's name or signal level is beyond belief"))


def _of_customer(claims: tuple[Claim, ...], customer: str) -> tuple[Claim, ...]:
    return tuple([claim for claim in claims if claim.customer == customer])


def read_for_claims(entry: JournalEntry, heard: DeviceFrame, context: Context) -> Outcome:
    """Decode with the key of each customer that the message may feed, and pick their readings."""
    claims, customer = context.claims(heard.device), entry.message.customer
    if customer is not None:
        claims = _of_customer(claims, customer)
    picked, decoded, failure = MappedValues(), None, None
    for claim in claims or _NOBODY:
        try:
            if (result := heard.read(claim)) is not None:
                decoded = result
                pick(picked, result, claim, entry.stamp if heard.time is None else heard.time)
        except (Exception, SystemExit) as error:
            failure = failure_of(error)
    cause = failure[1] if failure else None
    if picked.faults and not failure:
        cause = "; ".join(picked.faults)[:MAX_CAUSE_LENGTH]
    if not claims:
        name = "unclaimed"
    elif picked.current or picked.history or picked.closing:
        name = "stored"
    elif failure or picked.faults:
        name = failure[0] if failure else "unfit_value"
    elif decoded is not None and decoded.values:
        names = ", ".join(value.name for value in decoded.values)
        unwanted = Text("no meter in service takes any of: {names}", names=names)
        name, cause = "no_value", str(unwanted)[:MAX_CAUSE_LENGTH]
    elif decoded is not None and decoded.id is not None and not decoded.more_follows:
        # Unlike a network's keep-alive, a meter's telegram is expected to hold something.
        name, cause = "no_value", NO_VALUES
    else:
        name = "ignored"
    return Outcome(name, cause, decoded, picked)
