"""The smallest transport and decoder: lines of "ID VALUE [NOTE]", by webhook or MQTT."""

from fractions import Fraction

from hub import (
    Heard,
    Message,
    MqttSettings,
    Reception,
    Secret,
    WebhookReply,
    consume_mqtt,
    hookimpl,
    serve_webhook,
)
from hub.protocols import Decoded, DecodeError, Field, Value

VOLUME = Field("volume", "volume", "m3", default=True)


class ToyDecoder:
    format = "toy"

    def decode(self, message, context):
        device, value, *notes = message.payload.decode().split()
        meta = message.meta or {}

        def read(claim):
            if "secret" in notes and claim.key is None:
                raise DecodeError("key_missing", "it needs a key")
            flags = frozenset(notes) & {"leak"}
            return Decoded(device, "TOY", "water", None, [Value(VOLUME, Fraction(value))], flags)

        heard_by = [Reception(meta["gateway"], meta.get("rssi"))] if "gateway" in meta else []
        yield Heard(f"toy:{device}", read, fingerprint=message.payload, receptions=heard_by)


class ToySettings(MqttSettings):
    secret: Secret | None = None
    crash: bool = False


class ToyTransport:
    def __init__(self, settings):
        self.settings = settings

    async def run(self, link):
        async def handle(request):
            await link.store(lines("", request.body))
            return WebhookReply({"stored": True})

        if self.settings.crash:
            raise RuntimeError("the toy broke")
        if self.settings.secret:
            await serve_webhook(link, "toy", self.settings.secret, handle, largest_body=100_000)
        await consume_mqtt(link, self.settings, ["toy/#"], lines)


def lines(_topic, payload):
    return [Message("toy", line.encode()) for line in payload.decode().splitlines()]


@hookimpl
def register_settings():
    return ToySettings


@hookimpl
def register_decoders():
    return [ToyDecoder()]


@hookimpl
def register_transports(settings):
    return [ToyTransport(settings)]
