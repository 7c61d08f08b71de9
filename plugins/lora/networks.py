"""What each network server's messages look like."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from hub import Message, Text
from hub.protocols import DecodeError

from .uplinks import Body, Uplink

COUNTERS, PORTS = 1 << 32, 256
# A gateway's clock that differs more from the server's is wrong.
GATEWAY_SECONDS = 60

PROTOBUF = Text("ChirpStack sends Protobuf; choose JSON as the encoding of its integration")

# ChirpStack's events start with the tag of an id, a time or the device. No JSON starts so.
_PROTOBUF_START = re.compile(rb"\n\$(?:[0-9a-f-]{36})?|\n.\x08|[\x08\x12\x1a]", re.DOTALL)
_OTHER_EVENTS = ("join", "status", "ack", "txack", "log", "location", "integration")
_SESSION_KEYS = re.compile(
    rb'("(?:key|encrypted_key|aes_?key|(?:app|nwk)_?s?_?key)"\s*:\s*")(?:[^"\\]|\\.)*',
    re.IGNORECASE,
)


@dataclass(frozen=True, slots=True)
class Network:
    name: str
    title: str
    topic: str
    # Given the body and the event's name, if that came beside it. None is an event of another kind.
    read: Callable[[Body, str], Uplink | None]

    @property
    def format(self) -> str:
        return f"lora.{self.name}"

    def message(self, body: bytes, event: str = "") -> Message:
        """A body as a message, without the session keys that some events carry."""
        meta = {"event": event} if event in ("up", *_OTHER_EVENTS) else None
        if start := self.protobuf_start(body):
            # Keys cannot be found in the rest.
            return Message(self.format, start, meta)
        return Message(self.format, _SESSION_KEYS.sub(rb"\1", body), meta)

    def protobuf_start(self, body: bytes) -> bytes | None:
        """The bytes that show a body to be in ChirpStack's other encoding, if it is."""
        start = _PROTOBUF_START.match(body) if self.name == "chirpstack" else None
        return start[0] if start else None

    def uplink(self, message: Message) -> Uplink | None:
        if self.protobuf_start(message.payload):
            raise DecodeError("unsupported", str(PROTOBUF))
        try:
            return self.read(Body.parse(message.payload), (message.meta or {}).get("event", ""))
        except DecodeError as error:
            raise DecodeError("malformed", f"not a message of {self.title}: {error}") from None


def _chirpstack(body: Body, event: str) -> Uplink | None:
    if "deviceInfo" not in body:
        raise DecodeError("malformed", "it has no `deviceInfo`")
    eui = body.part("deviceInfo").eui("devEui")
    if event in _OTHER_EVENTS or not (event or any(k in body for k in ("fPort", "data", "rxInfo"))):
        return None
    gateways = body.gateways("rxInfo")
    return Uplink(
        eui,
        body.whole("fCnt", COUNTERS),
        body.whole("fPort", PORTS),
        body.payload("data", "base64"),
        _chirpstack_times(body.time("time"), gateways),
        [gateway.reception(gateway.get("gatewayId"), omitted_snr=0) for gateway in gateways],
        decoded=body.get("object"),
        encrypted="joinServerContext" in body,
    )


def _chirpstack_times(stated: float | None, gateways: list[Body]) -> list[float | None]:
    server = min(filter(None, (gateway.time("nsTime") for gateway in gateways)), default=None)
    from_a_gateway = any(gateway.time("gwTime") == stated for gateway in gateways)
    if stated and server and from_a_gateway and abs(stated - server) > GATEWAY_SECONDS:
        return [server, stated]
    return [stated, server]


def _tts(body: Body, _event: str) -> Uplink | None:
    if "end_device_ids" not in body:
        raise DecodeError("malformed", "it has no `end_device_ids`")
    if "uplink_message" not in body:
        return None
    ids, up = body.part("end_device_ids"), body.part("uplink_message")
    return Uplink(
        ids.eui("dev_eui") if "dev_eui" in ids else None,
        up.whole("f_cnt", COUNTERS),
        up.whole("f_port", PORTS),
        up.payload("frm_payload", "base64"),
        [body.time("received_at"), up.time("received_at")],
        [
            gateway.reception(gateway.part("gateway_ids").get("gateway_id"), omitted_snr=0)
            for gateway in up.gateways("rx_metadata")
        ],
        decoded=up.get("decoded_payload"),
        normalized=up.get("normalized_payload"),
        encrypted="app_s_key" in up,
        simulated=body.get("simulated") is True,
    )


def _loriot(body: Body, _event: str) -> Uplink | None:
    if "cmd" not in body and "type" in body and "data" in body:
        # CRA's wrapping, which carries its other services too.
        if body.get("type") != "D" or body.get("tech") not in ("L", None):
            return None
        is_text = isinstance(body.get("data"), str)
        body = Body.parse(body.text("data").encode()) if is_text else body.part("data")
    if "cmd" not in body:
        raise DecodeError("malformed", "it has no `cmd`")
    if body.text("cmd") not in ("rx", "gw"):
        return None
    encrypted = "encdata" in body and not body.get("data")
    heard = [gateway.reception(gateway.get("gweui")) for gateway in body.gateways("gws")]
    return Uplink(
        body.eui("EUI"),
        body.whole("fcnt", COUNTERS),
        body.whole("port", PORTS),
        body.payload("encdata" if encrypted else "data", "hex"),
        [(body.number("ts", 1e15) or 0) / 1000],
        # The first gateway's copy does not name it.
        heard or [body.reception("first gateway")],
        encrypted=encrypted,
    )


NETWORKS = {
    network.name: network
    for network in (
        Network("chirpstack", "ChirpStack v4", "application/+/device/+/event/up", _chirpstack),
        Network("tts", "The Things Stack", "v3/+/devices/+/up", _tts),
        Network("loriot", "Loriot", "loriot/#", _loriot),
        Network("cra", "CRA", "+/+/gate/+/devices/lora/+/up", _loriot),
    )
}
