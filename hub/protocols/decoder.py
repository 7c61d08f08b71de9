"""The decoder: frames and payloads in, values out."""

from collections.abc import MutableMapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

from hub.model.text import Text
from hub.protocols.catalogue import Catalogue
from hub.protocols.clocks import check_clock, correct_history
from hub.protocols.descriptions import Description, Payload
from hub.protocols.envelope import Envelope
from hub.protocols.grammar import read_by_grammar
from hub.protocols.mbus import compact
from hub.protocols.mbus.explain import FramePart, Trace, explain
from hub.protocols.mbus.fixed import fixed_records
from hub.protocols.mbus.headers import (
    COMPACT,
    FIXED_STRUCTURE,
    TRANSPORT_SIZES,
    VENDOR,
    Telegram,
    manufacturer,
    open_frame,
)
from hub.protocols.mbus.security import open_link, open_payload
from hub.protocols.mbus.tables import MEDIA, STATUS_FLAGS
from hub.protocols.payloads import flags_of
from hub.protocols.reading import Reading
from hub.protocols.values import Decoded, DecodeError

if TYPE_CHECKING:
    from hub.protocols.scripts.sandbox import Scripts

FIRST_VENDOR_MODE = 16
_APPLICATION_ERROR = 0x70


class Decoder:
    """The decoder of frames and payloads.

    Its methods raise DecodeError for any bytes that give no result, and nothing else.

    `layouts` is where the record heads of full frames are kept for the compact frames that follow.
    The decoder writes to it only when it meets a new layout; keep it across restarts.
    `suspends_codecs` is for live traffic, which a codec that keeps looping must not hold up.
    """

    def __init__(
        self,
        catalogue: Catalogue | None = None,
        layouts: MutableMapping[str, str] | None = None,
        *,
        suspends_codecs: bool = False,
    ) -> None:
        self._suspends_codecs = suspends_codecs
        # The descriptions that it decodes by.
        self.catalogue = Catalogue() if catalogue is None else catalogue
        self.layouts = {} if layouts is None else layouts
        self._device = lru_cache(maxsize=4096)(self._find_device)

    def decode(
        self,
        frame: bytes | Telegram,
        key: bytes | None = None,
        model: str | None = None,
        *,
        trusted: bool = False,
        time: int | None = None,
    ) -> Decoded:
        """Decode a wireless frame from its L byte on, with or without CRCs, or a wired long frame.

        `trusted` accepts frames decrypted on the way, and plaintext from a meter that has a key.
        What `open_frame` gave may stand for the frame, any number of times.
        `time` is the instant of receipt. It dates a yearly set date where the meter tells no time.
        """
        if not isinstance(frame, Telegram):
            telegram = open_frame(frame)
        else:
            # Decrypting the link layer rewrites it, and the next caller may have another key.
            telegram = replace(frame) if frame.ell_cipher else frame
        try:
            return self._decode(telegram, key, model, trusted, None, time)
        except DecodeError as error:
            if telegram.fallback:
                with suppress(DecodeError):
                    return self.decode(telegram.fallback, key, model, trusted=trusted, time=time)
            error.identity = telegram.identity()
            raise

    def decode_records(self, data: bytes, model: str | None = None) -> Decoded:
        """Decode EN 13757-3 records with no header."""
        reading = self._bare(model)
        reading.records(data)
        return reading.result

    def decode_payload(
        self, data: bytes, model: str, port: int | None = None, *, time: int | None = None
    ) -> Decoded:
        """Decode a payload with no header, by its model's codec or the first layout that fits.

        `time` is when the network received it. The device's clock is checked against it.
        """
        if (script := self.catalogue.script(model)) is not None:
            return self._scripts.decode(model, script, data, port, time)
        reading = self._bare(model)
        result = reading.result
        if reading.description and reading.description.grammar:
            return read_by_grammar(reading.description.grammar, data, result)
        result.untold = flags_of(self.catalogue.named(model))
        reading.time = time
        for layout in reading.layouts("payload", data):
            if _takes(layout, data, port):
                reading.payload(layout, data)
                if received := reading.received:
                    if layout.check_clock:
                        check_clock(result, received)
                    correct_history(result, received)
                return result
        hint = "" if port is None else Text(" on port {port}", port=port)
        message = Text(
            "{model} has no layout for this payload of {count} bytes{hint}",
            model=model,
            count=len(data),
            hint=hint,
        )
        raise DecodeError("unknown_payload", message)

    @cached_property
    def _scripts(self) -> "Scripts":
        from hub.protocols.scripts.sandbox import Scripts

        return Scripts(self._suspends_codecs)

    def explain(
        self, frame: bytes, key: bytes | None = None, model: str | None = None
    ) -> list[FramePart]:
        """The frame byte by byte, as far as it can be read. Trusts it, and raises nothing."""
        try:
            telegram = open_frame(frame)
        except DecodeError as error:
            return [FramePart(0, frame, str(error))]
        return explain(frame, telegram, self.trace(telegram, key, model))

    def trace(self, telegram: Telegram, key: bytes | None, model: str | None) -> Trace:
        """Decode as far as it goes. It leaves the telegram's link layer decrypted."""
        trace = Trace()
        try:
            self._decode(telegram, key, model, True, trace)
        except DecodeError as error:
            trace.error = str(error)
        return trace

    def _bare(self, model: str | None) -> Reading:
        description = self.catalogue.named(model) if model else None
        result = Decoded(None, None, description.medium if description else None, model, [])
        return Reading(result, Envelope(b"", b"", (), has_key=False, trusted=True), description)

    def _find_device(
        self, kind: bytes, model: str | None
    ) -> tuple[str | None, Description | None, str]:
        maker = manufacturer(kind[:2])
        description, medium = self.catalogue.find(maker, kind[2], kind[3], model)
        return maker, description, medium or MEDIA.get(kind[3], "unknown")

    def _decode(
        self,
        telegram: Telegram,
        key: bytes | None,
        model: str | None,
        trusted: bool,
        trace: Trace | None,
        time: int | None = None,
    ) -> Decoded:
        address = telegram.address
        maker, description, medium = self._device(address[:2] + address[6:], model)
        keys = (key,) if key else description.keys if description else ()
        envelope = Envelope(telegram.frame, address, keys, bool(key), trusted)
        if telegram.ell_cipher:
            open_link(telegram, envelope)
            # A long header inside names the meter behind a radio module.
            envelope.frame, envelope.address = telegram.frame, telegram.address
            address = telegram.address
            maker, description, medium = self._device(address[:2] + address[6:], model)
        name = description.name if description else None
        flags = STATUS_FLAGS[telegram.status & 31]
        if description and description.status_flags:
            flags = flags.union(f for f, mask in description.status_flags if telegram.status & mask)
        result = Decoded(telegram.id or None, maker, medium, name, [], flags, {})
        if telegram.repeater and maker:
            result.manufacturer = manufacturer(telegram.repeater)
            result.details["meter_manufacturer"] = maker
        if 0 < telegram.mode < FIRST_VENDOR_MODE:
            payload = open_payload(telegram, envelope)
        else:
            payload = telegram.frame[telegram.start :]
        reading = Reading(result, envelope, description, time)
        if trace:
            trace.payload, trace.result, reading.trace = payload, result, trace.runs
        self._read(telegram, payload, reading)
        if not (envelope.secured or envelope.accepts_plaintext):
            message = Text(
                "the meter has a key but this telegram is plain, and its source is not trusted"
            )
            raise DecodeError("plaintext_refused", message)
        return result

    def _read(self, telegram: Telegram, payload: bytes, reading: Reading) -> None:
        ci, result = telegram.ci, reading.result
        scrambled = telegram.mode >= FIRST_VENDOR_MODE
        if reading.description and reading.description.payloads:
            for layout in reading.layouts("payload", payload):
                if ci in layout.cis and scrambled == layout.scrambled:
                    reading.payload(layout, payload)
                    return
        if scrambled or ci not in TRANSPORT_SIZES:
            raise _unreadable(telegram, result)
        if telegram.wired and ci == FIXED_STRUCTURE:
            reading.records(fixed_records(payload, telegram.address[7]))
        elif ci in COMPACT:
            body = payload[2:] if telegram.mode and payload[:2] == b"\x2f\x2f" else payload
            known = (self.layouts, result.manufacturer, reading.description)
            reading.records(compact.full_records(body, *known, telegram.ell_checked))
        else:
            plan = reading.records(payload)
            if result.values and not telegram.wired:
                compact.cache_layout(self.layouts, result.manufacturer, plan)


def _takes(layout: Payload, data: bytes, port: int | None) -> bool:
    if layout.cis or (port is not None and layout.ports and port not in layout.ports):
        return False
    sequence = layout.sequence
    if sequence and not (layout.slots or layout.unpack):
        # Otherwise another model's payload would pass as one with nothing to say.
        return sequence.tag_at(data, sequence.start) in sequence.sizes
    return True


def _unreadable(telegram: Telegram, result: Decoded) -> DecodeError:
    if telegram.ci in VENDOR or telegram.mode >= FIRST_VENDOR_MODE:
        version, kind = telegram.address[6:]
        message = Text(
            "no description covers the vendor payload of {manufacturer}, version"
            " {version}, type {kind} (CI {ci})",
            manufacturer=f"{result.manufacturer!s}",
            version=f"{version:02X}",
            kind=f"{kind:02X}",
            ci=f"{telegram.ci:02X}",
        )
        return DecodeError("unknown_payload", message)
    if telegram.ci == _APPLICATION_ERROR:
        code = telegram.frame[telegram.start :][:1].hex() or "00"
        return DecodeError(
            "unsupported", Text("the meter answers with application error {code}", code=code)
        )
    return DecodeError(
        "unsupported", Text("CI {ci} is not a message with readings", ci=f"{telegram.ci:02X}")
    )
