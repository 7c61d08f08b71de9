"""Drafting a device description from messages. A draft loads, and passes its own samples."""

from dataclasses import dataclass, field
from typing import Any

from hub.model.errors import HubError
from hub.protocols.decoder import FIRST_VENDOR_MODE, Decoder
from hub.protocols.drafts import text as draft_text
from hub.protocols.drafts.text import DraftSample
from hub.protocols.mbus.explain import Trace
from hub.protocols.mbus.headers import COMPACT, Telegram, open_frame
from hub.protocols.mbus.plans import Plan
from hub.protocols.values import Decoded, DecodeError

MAX_SAMPLES = 20


@dataclass(slots=True)
class Draft:
    """A draft description.

    It takes over what the description that it will replace says of the device.
    """

    decoder: Decoder
    protocol: str
    key: bytes | None = field(repr=False)
    model: str | None
    port: int | None
    _samples: list[DraftSample] = field(default_factory=list)
    _matches: list[dict[str, Any]] = field(default_factory=list)
    _layouts: list[str] = field(default_factory=list)
    _plans: list[Plan] = field(default_factory=list)
    # Payloads that nothing reads yet, under the keys that tell each kind.
    _unread: dict[tuple[tuple[str, Any], ...], list[bytes]] = field(default_factory=dict)

    @property
    def holds_key(self) -> bool:
        return any(sample.key for sample in self._samples)

    def add(self, frame: bytes) -> None:
        if len(self._samples) == MAX_SAMPLES:
            raise HubError(f"a draft takes at most {MAX_SAMPLES} frames")
        is_mbus = self.protocol.endswith("mbus")
        if self.model:
            self._check_model(self.model, is_mbus)
        sample = self._telegram(frame) if is_mbus else self._payload(frame)
        if len({(s.result.manufacturer, s.result.model) for s in (*self._samples, sample)}) > 1:
            raise HubError("it is from another kind of device than the frames before it")
        self._samples.append(sample)

    def _check_model(self, model: str, is_mbus: bool) -> None:
        protocol = self.decoder.catalogue.named(model).protocol
        if self.decoder.catalogue.script(model) is not None:
            raise HubError(f"'{model}' is a JavaScript codec, which no draft can start from")
        if protocol == "modbus" or is_mbus != (protocol == "mbus"):
            raise HubError(f"'{model}' describes a {protocol} device")

    def _payload(self, data: bytes) -> DraftSample:
        try:
            if self.model:
                result = self.decoder.decode_payload(data, self.model, self.port)
                return DraftSample(data, result, port=self.port)
        except DecodeError as error:
            if error.reason != "unknown_payload":
                raise
        port = {} if self.port is None else {"port": self.port}
        self._note_unread({**port, "byte_order": "big"}, data)
        result = Decoded(None, None, None, self.model, [draft_text.stand_in(data)])
        return DraftSample(data, result, port=self.port)

    def _telegram(self, frame: bytes) -> DraftSample:
        known = self._outcome(frame, self.key)
        if isinstance(known, DecodeError) and known.reason != "unknown_payload":
            raise known
        telegram = open_frame(frame)
        trace = self.decoder.trace(telegram, self.key, self.model)
        if isinstance(known, DecodeError):
            scrambled = {"scrambled": True} if telegram.mode >= FIRST_VENDOR_MODE else {}
            self._note_unread({"ci": telegram.ci, **scrambled}, trace.payload or b"")
            trace.result.values[:] = [draft_text.stand_in(trace.payload or b"")]
        self._note_header(telegram, trace)
        # The frame as it came or else decrypted, so that the key can stay out of the file.
        for candidate in (frame, _decrypted(telegram, trace)):
            if _gist(self._outcome(candidate, None)) == _gist(known):
                return DraftSample(candidate, trace.result)
        return DraftSample(frame, trace.result, key=self.key)

    def _outcome(self, frame: bytes, key: bytes | None) -> Decoded | DecodeError:
        try:
            return self.decoder.decode(frame, key, self.model, trusted=True)
        except DecodeError as error:
            return error

    def _note_unread(self, kind: dict[str, Any], payload: bytes) -> None:
        if not payload:
            raise HubError("it has no payload to describe")
        self._unread.setdefault(tuple(kind.items()), []).append(payload)

    def _note_header(self, telegram: Telegram, trace: Trace) -> None:
        sender, result = telegram.identity(), trace.result
        maker = sender.meter_manufacturer or sender.manufacturer
        match = {
            "manufacturer": maker,
            "version": sender.version,
            "device_type": sender.device_type,
        }
        _, medium = self.decoder.catalogue.find(
            maker, sender.version, sender.device_type, self.model
        )
        if medium:
            match["medium"] = medium
        if result.manufacturer and match not in self._matches:
            self._matches.append(match)
        plans = [run for _, run in trace.runs if isinstance(run, Plan)]
        self._plans += plans
        if plans and telegram.ci in COMPACT and not telegram.wired:
            self._layouts.append(plans[0].layout.upper())

    def text(self) -> str:
        if not self._samples:
            raise HubError("a draft needs a frame, in hex")
        first = self._samples[0].result
        base = self.decoder.catalogue.tables(first.model or "")
        if base and "grammar" in base and self._unread:
            raise HubError("the grammar does not fit the payload")
        tables = dict(base or self._head(first))
        tables.pop("sample", None)
        # What confirmed the original says nothing of a copy that is about to be changed.
        tables.pop("confirmed_by", None)
        tables["match"] = self._matches
        known = draft_text.listed(tables.get("layouts", []))
        tables["layouts"] = list(dict.fromkeys([*known, *self._layouts]))
        parts = [draft_text.heading(first, self.protocol, bool(self._matches))]
        parts.append(draft_text.tables(tables))
        parts += [draft_text.skeleton(dict(kind), data) for kind, data in self._unread.items()]
        if self._plans and not base:
            parts.append(draft_text.record_hints(self._plans, first))
        parts += map(draft_text.sample, self._samples)
        return "\n\n".join(parts) + "\n"

    def _head(self, first: Decoded) -> dict[str, Any]:
        if not self.protocol.endswith("mbus"):
            return {"title": "New device", "protocol": self.protocol}
        medium = (first.medium or "").replace("_", " ").replace("unknown", "")
        return {"title": " ".join(filter(None, (first.manufacturer, medium, "meter")))}


def _decrypted(telegram: Telegram, trace: Trace) -> bytes:
    content = telegram.frame[: telegram.start] + (trace.payload or b"")
    if telegram.wired:
        return content + bytes((sum(content[4:]) & 0xFF, 0x16))
    return bytes((len(content) - 1,)) + content[1:]


def _gist(outcome: Decoded | DecodeError) -> object:
    return outcome.reason if isinstance(outcome, DecodeError) else outcome.as_json()
