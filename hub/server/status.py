"""The health check at /healthz, and the metrics at /metrics."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from hmac import compare_digest

from aiohttp import web

from hub.auth.tokens import bearer_of
from hub.facade import Hub
from hub.model.errors import HubError
from hub.server.link import Link, Services
from hub.web.connections import Connections
from hub.web.requests import bearer


def transport_states(links: Sequence[Link]) -> dict[str, dict[str, object]]:
    return {
        link.name: {"state": link.state, "since": link.since, "outages": link.outages}
        for link in links
    }


class Status:
    def __init__(
        self,
        hub: Hub,
        services: Services,
        links: Sequence[Link],
        connections: Connections,
        failure: Callable[[], str | None],
    ) -> None:
        """`failure` says why the store is of no use to this hub, if so."""
        self.is_ready = False
        self._hub, self._services, self._links = hub, services, links
        self._connections, self._failure = connections, failure

    async def health(self, request: web.Request) -> web.Response:
        cause = self._failure()
        status = "starting" if not self.is_ready else "store failing" if cause else "ok"
        body: dict[str, object] = {"status": status}
        if cause:
            # Anyone may ask, so it does not say where the data is.
            cause = re.sub(r"^PostgreSQL at \S*[^\s:]", "PostgreSQL", cause)
            body["cause"] = cause.replace(f"{self._hub.folder}/", "")
        if await self._is_operator(request):
            body["transports"] = transport_states(self._links)
            body["waiting"] = self._services.writer.waiting()
            body["skipped_plugins"] = self._hub.plugins.failures
        return web.json_response(body, status=200 if status == "ok" else 503)

    async def metrics(self, request: web.Request) -> web.Response:
        if not await self._is_operator(request):
            cause = {"error": "send an operator's token, or http.metrics_secret"}
            return web.json_response(cause, status=401, headers={"WWW-Authenticate": "Bearer"})
        content_type = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        return web.Response(body=self._services.metrics.exposition(), headers=content_type)

    async def _is_operator(self, request: web.Request) -> bool:
        given, secret = bearer(request), self._hub.config.settings.http.metrics_secret
        if not given:
            return False
        if secret and compare_digest(
            given.encode(errors="replace"), secret.get_secret_value().encode()
        ):
            return True
        with suppress(HubError):
            found = await self._connections.call(lambda hub: bearer_of(hub.store, given, "api"))
            return found is not None and found[0].role == "operator"
        return False
