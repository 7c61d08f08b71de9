"""The transport only moves bytes into messages."""

from dataclasses import dataclass

from hub import Link, Message, Secret, WebhookReply, WebhookRequest, serve_webhook

from .decoder import FORMAT


@dataclass(frozen=True)
class Webhook:
    secret: Secret

    async def run(self, link: Link) -> None:
        async def handle(request: WebhookRequest) -> WebhookReply:
            lines = [line for line in request.body.splitlines() if line.strip()]
            # It returns once they are on disk, and only then may the sender forget them.
            await link.store([Message(FORMAT, line) for line in lines])
            return WebhookReply({"received": len(lines)})

        await serve_webhook(link, "myplugin", self.secret, handle)
