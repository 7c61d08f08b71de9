"""Live messages, by MQTT and by webhook."""

from hub import Link, Message, WebhookReply, WebhookRequest, consume_mqtt, serve_webhook

from .networks import NETWORKS
from .settings import LoraSettings

LARGEST_BODY = 1 << 18


class Subscription:
    def __init__(self, settings: LoraSettings) -> None:
        self._settings = settings
        self._network = NETWORKS[settings.source]

    async def run(self, link: Link) -> None:
        topic = self._settings.topic or self._network.topic
        await consume_mqtt(link, self._settings, [topic], self._messages)

    def _messages(self, topic: str, payload: bytes) -> list[Message]:
        return [self._network.message(payload, topic.rpartition("/event/")[2])]


class Webhook:
    def __init__(self, settings: LoraSettings) -> None:
        assert settings.secret is not None
        self._secret = settings.secret
        self._network = NETWORKS[settings.source]

    async def run(self, link: Link) -> None:
        async def handle(request: WebhookRequest) -> WebhookReply:
            message = self._network.message(request.body, request.query.get("event", ""))
            await link.store([message])
            # Raises for a body that is not this network's, now that the journal has it.
            self._network.uplink(message)
            return WebhookReply({"stored": True})

        path = f"lora/{self._network.name}"
        await serve_webhook(link, path, self._secret, handle, largest_body=LARGEST_BODY)
