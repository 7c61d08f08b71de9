"""Fetching from API v2 what callbacks did not bring."""

import asyncio
import time
from base64 import b64encode
from functools import partial

from hub import Hub, Link, RemoteApi, RemoteError

from .decoder import message_of
from .devices import PREFIX, metered
from .frames import API, DAY, HOUR, Fields
from .settings import SigfoxSettings

SECONDS_BETWEEN_CALLS = 1
PAGE = 100
# More than a year of the highest level.
MAX_PAGES = 1000
# A base station that was cut off hands its frames in late, under their own times.
OVERLAP = 6 * HOUR
RETRY_SECONDS = 60
# With so many devices in a row failing, it is the service that fails.
MAX_CONSECUTIVE_FAILURES = 3
OWNER = "sigfox.backfill"

# The API user may not see that device, or there is none.
_NO_SUCH_DEVICE = (400, 403, 404)


class Backfill:
    def __init__(self, settings: SigfoxSettings) -> None:
        self._settings = settings
        # When each device was last asked about, so that a failing one goes to the back.
        self._asked: dict[str, float] = {}

    async def run(self, link: Link) -> None:
        settings = self._settings
        assert settings.api_password is not None
        await link.run_alone(f"{settings.api_url} {settings.api_user}")
        login = f"{settings.api_user}:{settings.api_password.get_secret_value()}"
        headers = {"Authorization": f"Basic {b64encode(login.encode()).decode()}"}
        async with RemoteApi(settings.api_url, headers, interval=SECONDS_BETWEEN_CALLS) as api:
            # A round may take many minutes, which neither a start nor a take-over waits for.
            if link.state != "down":
                link.up()
            while True:
                if cause := await self._round(api, link):
                    link.down(f"back-fill failed: {cause}")
                else:
                    link.up()
                await asyncio.sleep(RETRY_SECONDS if cause else 60 * settings.backfill_minutes)

    async def _round(self, api: RemoteApi, link: Link) -> str | None:
        """Back-fill the devices once. Returns why it must be retried soon, if so."""
        devices = await link.call(self._devices)
        cause, failures = None, 0
        self._asked = {device: self._asked.get(device, 0) for device in sorted(devices)}
        for device in sorted(self._asked, key=self._asked.__getitem__):
            self._asked[device] = time.monotonic()
            try:
                await self._fetch(api, link, device)
                failures = 0
            except RemoteError as error:
                if error.status in _NO_SUCH_DEVICE:
                    await link.call(partial(self._tell_of_refusal, device, str(error)))
                    continue
                cause, failures = f"{PREFIX}{device}: {error}", failures + 1
                if error.status == 401 or failures >= MAX_CONSECUTIVE_FAILURES:
                    break
        return cause

    def _devices(self, hub: Hub) -> set[str]:
        settings = self._settings
        ordered = {device for order in settings.order for device in order.devices or ()}
        since = int(time.time()) - settings.backfill_days * DAY
        return ordered | metered(hub, settings.customer, since)

    async def _fetch(self, api: RemoteApi, link: Link, device: str) -> None:
        started, key = int(time.time()), f"{device} {self._settings.api_user}"
        done = await link.call(lambda hub: hub.state(OWNER).get(key))
        earliest = started - self._settings.backfill_days * DAY
        since = min(done, started) - OVERLAP if done else earliest
        items = await _messages(api, device, since)
        # Oldest first, or each page would open a gap for the next one to close.
        messages = [message_of(API, {"device": {"id": device}, **item}) for item in reversed(items)]
        for start in range(0, len(messages), PAGE):
            await link.store(messages[start : start + PAGE], patient=True)
        await link.call(lambda hub: hub.state(OWNER).update({key: started}))

    def _tell_of_refusal(self, device: str, cause: str, hub: Hub) -> None:
        hub.raise_event(
            "sigfox.backfill_refused",
            PREFIX + device,
            {"cause": cause},
            customer=self._settings.customer,
            once=str(int(time.time()) // DAY),
        )


async def _messages(api: RemoteApi, device: str, since: int) -> list[Fields]:
    """A device's messages, newest first, as the API lists them."""
    items: list[Fields] = []
    seen: set[str] = set()
    target = f"devices/{device.upper()}/messages?limit={PAGE}&since={since * 1000}"
    while target not in seen and len(seen) < MAX_PAGES:
        seen.add(target)
        page, following = _read_page(await api.get_json(target))
        items += page
        # A link to the next page need not repeat `since`.
        times = [item["time"] for item in page if isinstance(item.get("time"), int)]
        if not following or (times and max(times) < since * 1000):
            return items
        target = following
    raise RemoteError("the API's pages have no end")


def _read_page(answer: object) -> tuple[list[Fields], str | None]:
    """Its messages, and the link to the next page."""
    if not isinstance(answer, dict) or not isinstance(data := answer.get("data"), list):
        raise RemoteError("the API's answer is not a page of messages")
    paging = answer.get("paging")
    following = paging.get("next") if isinstance(paging, dict) else None
    return [item for item in data if isinstance(item, dict)], following and str(following)
