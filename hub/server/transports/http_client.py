"""An HTTP client for other services' APIs, with timeouts, retries with backoff and size limits."""

import asyncio
import time
from collections.abc import Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from typing import Any, Self

import aiohttp
import orjson
from yarl import URL

from hub.model.errors import HubError

MAX_RESPONSE_BYTES = 16 << 20
TIMEOUT_SECONDS = 60
MAX_ATTEMPTS = 5
FIRST_BACKOFF_SECONDS = 0.5
MAX_BACKOFF_SECONDS = 900
MAX_REDIRECTS = 5

_REDIRECTS = (301, 302, 303, 307, 308)


class RemoteError(HubError):
    """A request to a remote API failed.

    `status` is that of the last answer, or None if there was none.
    """

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        # The HTTP status, if there was an answer.
        self.status = status


class _TransientError(RemoteError):
    """A transient failure, which is worth a retry."""


class RemoteApi:
    """An HTTP client for one service, to enter with `async with`.

    Its `headers` go to no other host, port or scheme.

    Calls are made one at a time, at least `interval` seconds apart. A 429, a 5xx or a broken
    connection is tried again, with growing pauses. Every failure is a RemoteError.
    """

    def __init__(self, url: str, headers: Mapping[str, str], *, interval: float = 0) -> None:
        self._base = URL(url.rstrip("/") + "/").with_user(None)
        self._headers, self._interval = headers, interval
        self._not_before = 0.0
        self._turn = asyncio.Lock()

    async def __aenter__(self) -> Self:
        timeout = aiohttp.ClientTimeout(total=TIMEOUT_SECONDS)
        self._session = aiohttp.ClientSession(headers=self._headers, timeout=timeout)
        return self

    async def __aexit__(self, *_error: object) -> None:
        await self._session.close()

    async def get(self, target: str, query: Mapping[str, str | int] | None = None) -> bytes:
        """Send a GET request, and return the body.

        `target` is a path below the API's address, such as "devices/1", or a link it gave.
        """
        url = self._within(self._base, target).update_query(query or {})
        async with self._turn:
            for attempt in range(MAX_ATTEMPTS - 1):
                try:
                    return await self._follow(url)
                except _TransientError:
                    self._hold(FIRST_BACKOFF_SECONDS * 2**attempt)
            return await self._follow(url)

    async def get_json(self, target: str, query: Mapping[str, str | int] | None = None) -> Any:
        """As `get`, with the answer parsed."""
        try:
            return orjson.loads(await self.get(target, query))
        except orjson.JSONDecodeError:
            raise RemoteError(f"{self._base.host} answers with something other than JSON") from None

    def _within(self, start: URL, link: str) -> URL:
        base = self._base
        try:
            url = start.join(URL(link))
            if (url.scheme, url.host, url.port) == (base.scheme, base.host, base.port):
                return url.with_user(None)
        except ValueError:
            pass
        raise RemoteError(f"{base.host} points to another address, which is not followed")

    def _hold(self, seconds: float) -> None:
        self._not_before = max(
            self._not_before, time.monotonic() + min(seconds, MAX_BACKOFF_SECONDS)
        )

    async def _follow(self, url: URL) -> bytes:
        for _ in range(MAX_REDIRECTS + 1):
            await asyncio.sleep(self._not_before - time.monotonic())
            try:
                async with self._session.get(url, allow_redirects=False) as answer:
                    if answer.status not in _REDIRECTS or "Location" not in answer.headers:
                        return await self._body(answer)
                    url = self._within(url, answer.headers["Location"])
            # The libraries' own messages may quote the address or a header.
            except TimeoutError:
                raise _TransientError(
                    f"{url.host} gave no answer in {TIMEOUT_SECONDS} seconds"
                ) from None
            except aiohttp.ClientSSLError:
                raise RemoteError(f"{url.host} has no TLS certificate to be trusted") from None
            except aiohttp.ClientError as error:
                raise _TransientError(
                    f"{url.host} cannot be reached: {type(error).__name__}"
                ) from None
            except ValueError:
                raise RemoteError(f"the key for {url.host} cannot be sent in a header") from None
            finally:
                self._hold(self._interval)
        raise RemoteError(f"{url.host} redirects without end")

    async def _body(self, answer: aiohttp.ClientResponse) -> bytes:
        status, host = answer.status, self._base.host
        if status >= 300:
            phrase = next((known.phrase for known in HTTPStatus if known == status), "")
            cause = f"{host} answers {status} {phrase}".strip()
            if status in (408, 429) or status >= 500:
                self._hold(_retry_after(answer))
                raise _TransientError(cause, status)
            hint = "; check the key and its rights" if status in (401, 403) else ""
            raise RemoteError(cause + hint, status)
        body = bytearray()
        async for chunk in answer.content.iter_any():
            body += chunk
            if len(body) > MAX_RESPONSE_BYTES:
                raise RemoteError(f"{host} answers with over {MAX_RESPONSE_BYTES >> 20} MB", status)
        return bytes(body)


def _retry_after(answer: aiohttp.ClientResponse) -> float:
    """The seconds that a refusal asks to wait before a retry."""
    standard, asked = answer.headers.get("Retry-After", ""), [0.0]
    with suppress(ValueError, OverflowError):
        if standard.isdigit():
            asked.append(int(standard))
        else:
            asked.append(parsedate_to_datetime(standard).timestamp() - time.time())
    if answer.status == HTTPStatus.TOO_MANY_REQUESTS:
        with suppress(ValueError):
            # The Things Stack's is in seconds, rounded down, so 0 too means "not yet".
            asked.append(int(answer.headers.get("X-Rate-Limit-Retry", "")) + 1)
    return max(asked)
