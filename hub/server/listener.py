"""The HTTP socket, with TLS if the settings ask for it."""

import logging
import ssl

from aiohttp import web
from aiohttp.http_exceptions import HttpProcessingError

from hub.app.config import Config
from hub.model.errors import HubError

log = logging.getLogger("http")


def _is_no_bad_request(record: logging.LogRecord) -> bool:
    """A log filter that drops bad requests, whose errors quote the address or a header."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))


log.addFilter(_is_no_bad_request)


class Listener:
    """The HTTP server's listening socket."""

    def __init__(self, application: web.Application, config: Config, stop_seconds: float) -> None:
        self._config = config
        self._tls = _tls_context(config)
        # No access log: addresses may carry secrets.
        self._runner = web.AppRunner(
            application, access_log=None, logger=log, shutdown_timeout=stop_seconds
        )

    async def start(self) -> None:
        await self._runner.setup()
        address = self._config.settings.http.listen
        site = web.TCPSite(self._runner, address.host, address.port, ssl_context=self._tls)
        try:
            await site.start()
        except OSError as error:
            cause = f"cannot listen on {address}: {error.strerror}"
            raise HubError(self._config.document.problem(("http", "listen"), cause)) from error

    async def stop(self) -> None:
        await self._runner.cleanup()


def _tls_context(config: Config) -> ssl.SSLContext | None:
    settings = config.settings.http
    if settings.certificate is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(settings.certificate, settings.key)
    except OSError as error:
        cause = f"{settings.certificate} and its key cannot be used: {error}"
        raise HubError(config.document.problem(("http", "certificate"), cause)) from error
    return context
