import json
import ssl

import pytest

from tests.certificates import self_signed
from tests.servers import eventually, with_toy_plugin

FORM = {"Content-Type": "application/x-www-form-urlencoded"}


@pytest.fixture
def server(server, cemhub, install_plugin):
    return with_toy_plugin(server, cemhub, install_plugin)


def test_routes_are_closed_unless_they_say_otherwise(server, cemhub):
    operator, manager = cemhub.user("op", "operator"), cemhub.user("man", "manager")
    reader = cemhub.json("token", "add", "man")
    server.start("")

    def status(path, token=None, body=None):
        return server.request(path, body, token)[0]

    assert [status("/toy/forgotten", token) for token in (None, operator)] == [401, 403]
    assert [status("/toy/me", token) for token in (None, "cem_x", manager)] == [401, 401, 200]
    writers = (operator, reader["token"], manager)
    assert [status("/toy/me", token, "{}") for token in writers] == [403, 403, 200]
    assert status("/toy/me", manager, "x" * 101) == 413
    assert status("/toy/public", None, "{}") == 405
    assert server.request("/toy/stream", secret=manager) == (200, "ab")
    code, body = server.request("/toy/broken", secret=manager)
    assert (code, server.headers["Content-Type"]) == (500, "application/problem+json")
    assert "a secret" not in body
    assert [status("/metrics", token) for token in (None, manager, operator)] == [401, 401, 200]
    assert json.loads(server.request("/healthz")[1]) == {"status": "ok"}

    cemhub("token", "revoke", reader["number"])
    assert status("/toy/me", reader["token"]) == 401
    cemhub("user", "change", "man", "--disable")
    assert status("/toy/me", manager) == 401
    assert ("man", "POST", "/toy/me") in [
        (entry["actor"], entry["action"], entry["subject"]) for entry in cemhub.json("audit")
    ]
    server.stop()
    stored = cemhub.stored()
    assert b"$argon2id$" in stored
    assert manager.encode() not in stored
    assert b"man password" not in stored


def test_logins_are_throttled_by_the_real_address(server, cemhub):
    cemhub.user("man", "manager")
    server.start("", 'proxies = ["127.0.0.1"]\n')

    def log_in(password, forwarded):
        headers = {**FORM, "X-Forwarded-For": forwarded}
        return server.request("/toy/login", f"user=MAN&pass={password}", headers=headers)[0]

    # What the caller writes left of the proxy's own entry counts for nothing.
    tries = [log_in("wrong", f"192.0.2.{n}, 198.51.100.1") for n in range(6)]
    assert tries == [401] * 5 + [429]
    assert int(server.headers["Retry-After"]) > 800
    assert log_in("man+password", "198.51.100.1") == 429
    assert log_in("man+password", "198.51.100.2") == 200


def test_a_flood_is_limited_told_and_can_be_lifted(server, cemhub):
    greedy, other = cemhub.user("greedy", "manager"), cemhub.user("other", "manager")
    server.start("", "rate = 0.05\nburst_seconds = 1000\n")
    assert [server.request("/toy/dear", secret=greedy)[0] for _ in range(3)] == [200, 200, 429]
    assert int(server.headers["Retry-After"]) > 1
    assert server.headers["RateLimit-Limit"] == "50"
    assert server.request("/toy/dear", secret=other)[0] == 200
    event = eventually(lambda: cemhub.json("events"))[0]
    assert (event["kind"], event["subject"], event["customer"]) == (
        "api.limited",
        "greedy",
        "default",
    )
    assert cemhub.json("usage")[0]["caller"] == "greedy"
    cemhub("user", "change", "greedy", "--rate", "unlimited")
    assert {server.request("/toy/dear", secret=greedy)[0] for _ in range(5)} == {200}


def test_browsers_need_the_forms_token_and_an_allowed_origin(server):
    server.start("")
    spoofed = server.request("/toy/public", headers={"X-Forwarded-For": "192.0.2.1"})[1]
    assert json.loads(spoofed)["address"] == "127.0.0.1"
    for origin, allowed in (("https://app.example",) * 2, ("https://other.example", None)):
        assert server.request("/toy/me", method="OPTIONS", headers={"Origin": origin})[0] == 204
        assert server.headers["Access-Control-Allow-Origin"] == allowed

    csrf = json.loads(server.request("/toy/form")[1])["csrf"]
    cookie = server.headers["Set-Cookie"]
    assert "HttpOnly" in cookie
    assert server.request("/toy/form", f"csrf={csrf}", headers=FORM)[0] == 403
    body = (
        f'--b\r\nContent-Disposition: form-data; name="csrf"\r\n\r\n{csrf}\r\n'
        '--b\r\nContent-Disposition: form-data; name="file"; filename="č.csv"\r\n\r\n\r\n\0\r\n'
        "--b--\r\n"
    )
    headers = {"Content-Type": "multipart/form-data; boundary=b", "Cookie": cookie.split(";")[0]}
    assert json.loads(server.request("/toy/form", body, headers=headers)[1])["files"] == {
        "file": "0d0a00"
    }


def test_with_a_certificate_it_speaks_https_and_its_cookies_are_secure(server, cemhub):
    pem, private = self_signed(cemhub.folder)
    server.tls = ssl.create_default_context(cafile=pem)
    server.start("", f'certificate = "{pem}"\nkey = "{private}"\n')
    assert server.request("/toy/form")[0] == 200
    assert "Secure" in server.headers["Set-Cookie"]
