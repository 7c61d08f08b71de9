import json
import time
from base64 import b64encode
from http.server import BaseHTTPRequestHandler
from urllib.parse import parse_qsl, urlsplit

import pytest

from hub import RemoteApi, RemoteError
from hub.testing import TrialHub
from hub_plugins.sigfox.backfill import _messages
from hub_plugins.sigfox.decoder import message_of
from hub_plugins.sigfox.frames import CALLBACK
from tests.servers import eventually, free_port
from tests.wires import http_service

START = int(time.time()) - 3 * 3600
LOGIN = "Basic " + b64encode(b"reader:pa55word").decode()


class StandIn(BaseHTTPRequestHandler):
    """API v2 with pages of three. It answers about some devices with their `failures`."""

    def do_GET(self):
        api, url = self.server, urlsplit(self.path)
        query, device = dict(parse_qsl(url.query)), url.path.split("/")[3]
        api.calls.append((device, query))
        if self.headers["Authorization"] != LOGIN:
            return self.send_error(401)
        if device in api.failures:
            return self.send_error(api.failures[device])
        if device not in api.items:
            return self.send_error(404)
        since, before = int(query.get("since", 0)), int(query.get("before", 10**15))
        items = [item for item in reversed(api.items[device]) if since <= item["time"] < before]
        paging = {}
        if items[3:]:
            paging["next"] = api.link or f"{api.url}{url.path[3:]}?before={items[2]['time']}"
        self.send_response(200)
        self.end_headers()
        return self.wfile.write(json.dumps({"data": items[:3], "paging": paging}).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def api():
    with http_service(StandIn) as api:
        api.url = f"http://127.0.0.1:{api.server_port}/v2"
        api.calls, api.failures, api.link = [], {}, None
        api.items = {"A2": [item("A2", n) for n in range(1, 6)], "A3": [item("A3", 1)]}
        yield api


def item(device, number):
    return {
        "device": {"id": device},
        "time": (START + 600 * number) * 1000 + 250,
        "data": f"{number:08x}",
        "seqNumber": number,
        "country": "DEU",
        "rinfos": [{"baseStation": {"id": "0C01"}, "rssi": "-120.00"}],
    }


def table(api):
    return f"""
        [[plugins.sigfox]]
        api_user = "reader"
        api_password = "pa55word"
        api_url = "{api.url}"
        order = [{{ name = "all", level = "plus", home = ["CZ"] }}]
    """


def test_it_fills_what_callbacks_missed_and_counts_each_frame_once(server, cemhub, api):
    for number in (1, 4):
        callback = {**item("A2", number), "device": "A2", "time": START + 600 * number}
        del callback["country"]
        assert TrialHub(cemhub.data).feed(message_of(CALLBACK, callback)) == ["stored"]
    api.items["A3"].append({**item("A3", 2), "data": "odd"})
    server.start(table(api))
    eventually(lambda: server.values("W3") == [1], 60)
    assert server.values("W2") == [1, 2, 3, 4, 5]
    assert [device for device, _ in api.calls] == ["A1", "A2", "A2", "A3"]
    refused = [e["subject"] for e in cemhub.json("events") if e["kind"].endswith("refused")]
    assert refused == ["sigfox:a1"]
    assert len(cemhub.json("journal", "--failed")) == 1

    def counted():
        reports = [
            cemhub.json("sigfox", "subscription", "--year", year)[0]
            for year in {time.gmtime(START).tm_year, time.gmtime().tm_year}
        ]
        days = [day for report in reports for day in report["days"]]
        return [sum(day[name] for day in days) for name in ("frames", "abroad", "missing")]

    assert counted() == [6, 6, 0]
    server.stop()

    api.calls.clear()
    api.items["A2"].append(item("A2", 6))
    api.failures["A3"] = 401
    server.start()
    eventually(lambda: server.values("W2") == [1, 2, 3, 4, 5, 6], 60)
    since = next(int(query["since"]) for device, query in api.calls if device == "A2")
    assert since > (START - 86_400) * 1000
    cemhub("replay")
    assert counted() == [7, 7, 0]
    eventually(lambda: "answers 401" in server.log())
    assert server.health()["transports"]["sigfox"]["state"] == "down"
    assert "pa55word" not in server.log()


async def test_pages_that_go_round_or_lead_elsewhere_are_an_error(api):
    async with RemoteApi(api.url, {"Authorization": LOGIN}) as remote:
        api.link = f"{api.url}/devices/A2/messages"
        with pytest.raises(RemoteError, match="no end"):
            await _messages(remote, "a2", 0)
        api.link = f"http://127.0.0.1:{free_port()}/v2/devices/A2/messages"
        with pytest.raises(RemoteError, match="another address"):
            await _messages(remote, "a2", 0)
