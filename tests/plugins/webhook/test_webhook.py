import hmac
import json
from http.server import BaseHTTPRequestHandler

import pytest

from hub import Hub, Text
from tests.servers import eventually
from tests.wires import http_service


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.calls.append((self.path, self.headers, body))
        self.send_response(503 if len(self.server.calls) == 1 else 204)
        self.end_headers()


@pytest.fixture
def receiver():
    with http_service(Receiver) as running:
        running.calls = []
        yield running


def test_a_customers_alarms_are_signed_retried_and_served_by_the_api(cemhub, server, receiver):
    cemhub.load(places="id,kind\nB,building\n", meters="id,place,medium\nT,B,co2\n")
    token = cemhub.user("eva", "operator")
    url = f"http://127.0.0.1:{receiver.server_port}/path-secret"
    server.start(f'[[plugins.webhook]]\nurl = "{url}"\nsecret = "key"\ncustomer = "default"')
    with Hub(cemhub.data, "default") as hub:
        hub.for_customer(None).raise_alarm("disk", "hub", Text("The operator's alone."))
        hub.raise_alarm("pump", "P1", Text("It stands."), building="B")
        eventually(lambda: "answered 503" in server.log(), 90)
        cemhub.sql("UPDATE outbox SET due = 0")
        eventually(lambda: len(receiver.calls) == 2, 90)
        hub.clear_alarm("pump", "P1")
    eventually(lambda: len(receiver.calls) == 3, 90)
    for _, headers, body in receiver.calls:
        signed = hmac.new(b"key", f"{headers['X-Cemhub-Time']}.".encode() + body, "sha256")
        assert headers["X-Cemhub-Signature"] == f"sha256={signed.hexdigest()}"
    refused, opened, closed = (json.loads(body) for _, _, body in receiver.calls)
    assert refused == opened and opened["id"] != closed["id"]
    told = [(alarm["event"], alarm["subject"]) for alarm in opened["alarms"] + closed["alarms"]]
    assert told == [("alarm.opened", "P1"), ("alarm.closed", "P1")]
    assert "path-secret" not in server.log()

    def api(path, body=None, **options):
        status, text = server.request(f"/api/v1{path}", body, token, **options)
        assert status < 300, text
        return text and json.loads(text)

    page = api("/alarms?state=all&limit=1")
    rest = api(f"/alarms?state=all&cursor={page['next']}")
    assert [alarm["kind"] for alarm in page["items"] + rest["items"]] == ["pump", "disk"]
    done = api(f"/alarms/{rest['items'][0]['number']}/acknowledge", method="POST")
    assert (done["state"], done["acknowledged_by"]) == ("acknowledged", "eva")
    api("/thresholds", {"meter": "T", "high": 1500}, method="PUT")
    assert [(t["building"], t["high"]) for t in api("/thresholds")["items"]] == [("B", 1500)]
    api("/thresholds?meter=T", method="DELETE")
    for path in ("/thresholds", "/failed-meters", "/zero-consumption"):
        assert api(path)["items"] == []


def test_two_tables_need_names(cemhub):
    table = '[[plugins.webhook]]\nurl = "https://example.org/"\nsecret = "key"\n'
    cemhub.configure(table * 2)
    assert "two notifiers" in cemhub.refuses("check")
    cemhub.configure(f'{table * 2}name = "second"')
    cemhub("check")
