"""The smallest transport and decoder: lines of "ID VALUE [NOTE]", by webhook or MQTT."""

from fractions import Fraction

from hub import (
    EVERY_ROLE,
    Api,
    DeviceFrame,
    Message,
    MqttSettings,
    Reception,
    Reply,
    Route,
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
        yield DeviceFrame(f"toy:{device}", read, fingerprint=message.payload, receptions=heard_by)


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


@hookimpl
def register_routes():
    def whoami(call):
        return Reply.json({"user": call.user and call.user.name, "address": call.address})

    def log_in(call):
        return Reply.json(call.log_in(call.form["user"], call.form["pass"], 60)[1])

    def form(call):
        files = {name: upload.content.hex() for name, upload in call.files}
        return Reply.json({"csrf": call.csrf, "form": dict(call.form), "files": files})

    routes = [
        Route("GET", "/toy/forgotten", whoami),
        Route("GET", "/toy/public", whoami, public=True),
        Route("GET", "/toy/me", whoami, EVERY_ROLE),
        Route("POST", "/toy/me", whoami, ["manager"], largest_body=100),
        Route("POST", "/toy/login", log_in, public=True, read_only=True),
        Route("GET", "/toy/dear", whoami, EVERY_ROLE, cost=20, heavy=True),
        Route("GET", "/toy/stream", lambda call: Reply(iter([b"a", b"b"])), EVERY_ROLE),
        Route("GET", "/toy/broken", lambda call: {}["a secret"], EVERY_ROLE),
    ]
    forms = [Route(method, "/toy/form", form, public=True) for method in ("GET", "POST")]
    return [Api(routes, origins=["https://app.example"]), Api(forms, browser=True)]
