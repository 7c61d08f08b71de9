"""Webhooks for any transport. None runs without a secret, and 2xx means on disk."""

import asyncio
import hmac
import logging
from base64 import b64decode
from collections.abc import Mapping, Sequence

from aiohttp import web
from pydantic import SecretStr

from hub.app.timeouts import CallInterrupted
from hub.auth.errors import HttpError
from hub.model.errors import HubError
from hub.server.link import Link
from hub.server.transports.webhook_handlers import Handler, Webhook, WebhookRequest
from hub.server.watchdog import current_watch
from hub.store.database import StoreError
from hub.web.requests import read_body

MAX_BODY_BYTES = 8 << 20
HANDLER_TIMEOUT_SECONDS = 60

log = logging.getLogger(__name__)


async def serve_webhook(
    link: Link,
    path: str,
    secret: SecretStr,
    handle: Handler,
    *,
    methods: Sequence[str] = ("POST",),
    largest_body: int = MAX_BODY_BYTES,
) -> None:
    """Answer at /ingest/PATH until cancelled. Tables may share a path, each with its secret.

    `handle` awaits `link.store` before it replies. A HubError from it is answered with 400, and
    messages that neither the store nor the spool takes with 503.
    """
    hooks = link._services.webhooks.setdefault(path, [])
    if not secret.get_secret_value() or any(hook.secret == secret for hook in hooks):
        raise HubError(f"/ingest/{path} needs a secret that no other table has")
    hooks.append(hook := Webhook(secret, handle, methods, min(largest_body, MAX_BODY_BYTES)))
    try:
        link.up()
        await asyncio.Event().wait()
    finally:
        hooks.remove(hook)


def path_for(webhooks: Mapping[str, list[Webhook]], request: web.Request) -> str | None:
    """The path of the transport that a request is for."""
    asked = request.match_info["path"].strip("/")
    return max((p for p in webhooks if f"{asked}/".startswith(f"{p}/")), key=len, default=None)


async def answer(webhooks: Mapping[str, list[Webhook]], request: web.Request) -> web.Response:
    asked = request.match_info["path"].strip("/")
    if (path := path_for(webhooks, request)) is None:
        return _refusal(404, "no transport is configured at this address")
    if not webhooks[path]:
        return _refusal(503, "the transport is not running", {"Retry-After": "5"})
    given = _given_secret(request).encode(errors="replace")
    for hook in webhooks[path]:
        if hmac.compare_digest(given, hook.secret.get_secret_value().encode()):
            return await _handled(hook, request, asked.removeprefix(path).strip("/"))
    return _refusal(401, "send 'Authorization: Bearer SECRET'", {"WWW-Authenticate": "Bearer"})


def _given_secret(request: web.Request) -> str:
    header = request.headers.get("Authorization", "")
    scheme, _, secret = header.partition(" ")
    if scheme.lower() == "bearer":
        return secret.strip()
    try:
        # Some gateways can send nothing but a user and a password.
        return b64decode(secret).decode().partition(":")[2] if scheme.lower() == "basic" else ""
    except ValueError:
        return ""


async def _handled(hook: Webhook, request: web.Request, tail: str) -> web.Response:
    if request.method not in hook.methods:
        allowed = ", ".join(hook.methods)
        return _refusal(405, f"use {allowed}", {"Allow": allowed})
    query, outside = dict(request.query), current_watch.set(hook.watch)
    try:
        body = await read_body(request, hook.largest_body)
        async with asyncio.timeout(HANDLER_TIMEOUT_SECONDS):
            reply = await hook.handle(
                WebhookRequest(request.method, tail, query, request.content_type, body)
            )
    except TimeoutError:
        log.error("a webhook's transport gave no answer in %g s", HANDLER_TIMEOUT_SECONDS)
        return _refusal(503, "the transport gave no answer in time", {"Retry-After": "5"})
    except CallInterrupted:
        return _refusal(503, "the transport hung", {"Retry-After": "60"})
    except HttpError as refusal:
        return _refusal(refusal.status, str(refusal))
    except StoreError:
        return _refusal(503, "the hub cannot store messages just now", {"Retry-After": "5"})
    except HubError as error:
        return _refusal(400, str(error))
    finally:
        current_watch.reset(outside)
    if reply.body is None:
        return web.Response(status=204)
    return web.json_response(reply.body, status=reply.status)


def _refusal(status: int, cause: str, headers: dict[str, str] | None = None) -> web.Response:
    return web.json_response({"error": cause}, status=status, headers=headers)
