"""Posting alarms, signed with the time and the body."""

import asyncio
import hmac
import ssl
import time

import orjson

from hub import HubError, Notification, Undeliverable

from .settings import WebhookSettings

TIMEOUT_SECONDS = 30
# The receiver will never take this body. Other refusals are mended by setting it up right.
FINAL_STATUSES = (400, 410, 413, 415, 422)


class WebhookNotifier:
    def __init__(self, settings: WebhookSettings) -> None:
        self.channel = f"webhook:{settings.name}" if settings.name else "webhook"
        self.customer = settings.customer
        self._settings = settings

    async def send(self, notification: Notification) -> None:
        import aiohttp

        settings, stamp = self._settings, str(int(time.time()))
        body = orjson.dumps({"id": notification.id, "alarms": notification.alarms})
        key = settings.secret.get_secret_value().encode()
        signature = hmac.new(key, f"{stamp}.".encode() + body, "sha256").hexdigest()
        headers = {
            "Content-Type": "application/json",
            "X-Cemhub-Time": stamp,
            "X-Cemhub-Signature": f"sha256={signature}",
        }
        url, timeout = settings.url.get_secret_value(), aiohttp.ClientTimeout(TIMEOUT_SECONDS)
        try:
            trust = await asyncio.to_thread(ssl.create_default_context, cafile=settings.ca)
            async with (
                aiohttp.ClientSession(timeout=timeout, headers=headers) as session,
                session.post(url, data=body, ssl=trust, allow_redirects=False) as reply,
            ):
                status = reply.status
        except (aiohttp.ClientError, OSError) as error:
            # Its own words may quote the address.
            raise HubError(f"the receiver cannot be reached: {type(error).__name__}") from None
        if not 200 <= status < 300:
            kind = Undeliverable if status in FINAL_STATUSES else HubError
            raise kind(f"the receiver answered {status}")
