"""Live messages, by MQTT and by webhook."""

from hub import (
    HubError,
    Link,
    Message,
    Text,
    WebhookReply,
    WebhookRequest,
    consume_mqtt,
    serve_webhook,
)

from .networks import NETWORKS, PROTOBUF, Network
from .settings import LoraSettings

MAX_BODY_BYTES = 1 << 18
NO_CLIENT_ID = Text("CRA wants `mqtt_client_id` to be the name of the user's MQTT device")


class _Intake:
    """Makes messages of bodies. The link is down while they come in the wrong encoding."""

    def __init__(self, link: Link, network: Network) -> None:
        self._link, self._network = link, network
        self._is_protobuf = False

    def message(self, body: bytes, event: str) -> Message:
        # Nobody reads a webhook's answer, and MQTT has none, so this is how the operator learns.
        if self._network.protobuf_start(body):
            self._is_protobuf = True
            self._link.down(str(PROTOBUF))
        elif self._is_protobuf:
            self._is_protobuf = False
            self._link.up()
        return self._network.message(body, event)


class Subscription:
    def __init__(self, settings: LoraSettings) -> None:
        self._settings = settings
        self._network = NETWORKS[settings.source]

    async def run(self, link: Link) -> None:
        settings, intake = self._settings, _Intake(link, self._network)

        def messages(topic: str, payload: bytes) -> list[Message]:
            return [intake.message(payload, topic.rpartition("/event/")[2])]

        try:
            await consume_mqtt(link, settings, [settings.topic or self._network.topic], messages)
        except HubError as error:
            # A broker's refusal does not say what it disliked.
            if settings.source == "cra" and not settings.mqtt_client_id:
                raise HubError(f"{error}; {NO_CLIENT_ID}") from error
            raise


class Webhook:
    def __init__(self, settings: LoraSettings) -> None:
        assert settings.secret is not None
        self._secret = settings.secret
        self._network = NETWORKS[settings.source]

    async def run(self, link: Link) -> None:
        intake = _Intake(link, self._network)

        async def handle(request: WebhookRequest) -> WebhookReply:
            message = intake.message(request.body, request.query.get("event", ""))
            await link.store([message])
            # Raises for a body that is not this network's, now that the journal has it.
            self._network.uplink(message)
            return WebhookReply({"stored": True})

        path = f"lora/{self._network.name}"
        await serve_webhook(link, path, self._secret, handle, largest_body=MAX_BODY_BYTES)
