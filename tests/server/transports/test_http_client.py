import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer as StandIn

from hub import RemoteApi, RemoteError
from hub.server.transports import http_client
from tests.servers import free_port

KEY = {"Authorization": "Bearer s3cret"}


@pytest.fixture
async def service(monkeypatch):
    """Makes loopback servers that give some answers in turn, and note what they are asked."""
    monkeypatch.setattr(http_client, "FIRST_BACKOFF_SECONDS", 0.001)
    started = []

    async def start(*answers):
        asked, waiting = [], list(answers)

        async def answer(request):
            asked.append((request.path_qs, request.headers.get("Authorization")))
            return web.Response(**waiting.pop(0))

        application = web.Application()
        application.router.add_get("/{path:.*}", answer)
        started.append(server := StandIn(application))
        await server.start_server()
        return str(server.make_url("/v2")), asked

    yield start
    for server in started:
        await server.close()


async def test_it_waits_as_asked_and_tries_again(service, monkeypatch):
    url, asked = await service(
        {"status": 429, "headers": {"Retry-After": "120"}},
        {"status": 503},
        {"status": 307, "headers": {"Location": "/v2/moved"}},
        {"text": '{"a": 1}'},
    )
    holds = []
    async with RemoteApi(url, KEY, interval=2) as api:
        monkeypatch.setattr(api, "_hold", holds.append)
        assert await api.get_json("things", {"limit": 5}) == {"a": 1}
    assert asked == [(path, "Bearer s3cret") for path in ["/v2/things?limit=5"] * 3 + ["/v2/moved"]]
    assert 120 in holds
    assert holds.count(2) == 4


@pytest.mark.parametrize(
    ("status", "headers", "seconds"),
    [
        (429, {"x-rate-limit-retry": "41", "x-rate-limit-reset": "600"}, 42),
        (429, {"X-Rate-Limit-Retry": "0"}, 1),
        (429, {"X-Rate-Limit-Retry": "3", "Retry-After": "9"}, 9),
        (429, {"X-Rate-Limit-Retry": "3", "Retry-After": "soon"}, 4),
        (429, {"X-Rate-Limit-Retry": "soon"}, 0),
        # Every answer has the header, and only a 429 means it.
        (503, {"X-Rate-Limit-Retry": "0"}, 0),
    ],
)
async def test_the_things_stack_has_its_own_header(service, monkeypatch, status, headers, seconds):
    url, _ = await service({"status": status, "headers": headers}, {"text": "done"})
    holds = []
    async with RemoteApi(url, KEY) as api:
        monkeypatch.setattr(api, "_hold", holds.append)
        assert await api.get("things") == b"done"
    assert holds[0] == seconds


async def test_the_key_goes_to_no_other_origin(service):
    elsewhere, asked_elsewhere = await service()
    url, _ = await service({"status": 302, "headers": {"Location": elsewhere}}, {"text": "next"})
    async with RemoteApi(url, KEY) as api:
        for target in ("things", elsewhere, url.replace("http:", "https:")):
            with pytest.raises(RemoteError, match="another address"):
                await api.get(target)
        assert await api.get(f"{url}/things?offset=100") == b"next"
    assert asked_elsewhere == []


@pytest.mark.parametrize(
    ("answers", "cause"),
    [
        ([{"status": 401, "text": "s3cret is wrong"}], "401 Unauthorized; check the key"),
        ([{"status": 500}] * http_client.MAX_ATTEMPTS, "500 Internal Server Error"),
        ([{"text": "<html>"}], "other than JSON"),
        ([{"text": " " * 2000}], "answers with over"),
        ([{"status": 302, "headers": {"Location": "/"}}] * 6, "redirects without end"),
    ],
)
async def test_a_failure_names_its_cause_and_no_secret(service, monkeypatch, answers, cause):
    monkeypatch.setattr(http_client, "MAX_RESPONSE_BYTES", 1000)
    url, asked = await service(*answers)
    async with RemoteApi(url, KEY) as api:
        with pytest.raises(RemoteError, match=cause) as failure:
            await api.get_json("things", {"token": "s3cret"})
    assert "s3cret" not in str(failure.value)
    assert len(asked) == len(answers)


async def test_a_dead_service(service):
    async with RemoteApi(f"http://127.0.0.1:{free_port()}", KEY) as api:
        with pytest.raises(RemoteError, match="cannot be reached"):
            await api.get("things")
