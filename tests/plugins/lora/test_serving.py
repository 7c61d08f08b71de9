import json
import re
import tomllib
from datetime import datetime
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pytest

from hub import MqttSettings
from hub_plugins.lora.networks import NETWORKS
from hub_plugins.lora.settings import LoraSettings
from tests.plugins.lora.networks import BUILDERS, EUI, NOON, chirpstack, cra, tts, warmth
from tests.servers import eventually
from tests.wires import http_service

TOPICS = {
    "chirpstack": f"application/7/device/{EUI}/event/up",
    "tts": "v3/metering@ttn/devices/sensor/up",
    "loriot": "loriot/uplinks",
    "cra": f"1/2/gate/3/devices/lora/{EUI}/up",
}


@pytest.fixture(autouse=True)
def thermometer(site):
    site.meters("medium,device,model", f"T,temperature,lora:{EUI},elsys")


def test_every_network_by_mqtt_and_by_webhook(site, server, broker):
    table = '[[plugins.lora]]\nsource = "{}"\nsecret = "pa55word"\nmqtt = "{}"\n'
    server.start("".join(table.format(source, broker.url) for source in BUILDERS))
    for n, (source, build) in enumerate(BUILDERS.items()):
        path, body = f"/ingest/lora/{source}", build(warmth(n), NOON + 2 * n, n)
        assert server.request(path, body, "wrong")[0] == 401
        headers = {"X-Downlink-Apikey": "NNSXS.pa55word"}
        status, answer = server.request(path, body, "pa55word", headers=headers)
        assert status == 200, answer
        later = build(warmth(n + 0.5), NOON + 2 * n + 1, n)
        broker.publish(TOPICS[source], "{", json.dumps(body), json.dumps(later))
        for wrong in ("<html>", {"hello": 1}):
            status, answer = server.request(path, wrong, "pa55word")
            assert (status, NETWORKS[source].title in answer) == (400, True)
    eventually(lambda: site.readings("T") == [(NOON + n, n / 2) for n in range(8)])
    event = chirpstack(warmth(30), NOON + 99)
    assert server.request("/ingest/lora/chirpstack?event=log", event, "pa55word")[0] == 200
    assert server.request("/ingest/lora/tts/up", " " * 300_000, "pa55word")[0] == 413
    outcomes = [entry["outcome"] for entry in site.journal()]
    assert sorted(outcomes) == ["ignored"] + ["malformed"] * 12 + ["stored"] * 8
    [gateway] = site.device(f"lora:{EUI}")["gateways"]
    assert (gateway["gateway"], gateway["rssi"], gateway["snr"]) == ("roof", -90, 5.5)
    assert "pa55word" not in server.log() + json.dumps(site.journal())


def outages(cemhub):
    return [e["data"]["cause"] for e in cemhub.json("events") if e["kind"] == "transport.down"]


def test_chirpstacks_protobuf_is_told_to_be_json(site, server, broker, cemhub):
    table = '[[plugins.lora]]\nsource = "chirpstack"\n'
    server.start(f'{table}name = "web"\nsecret = "s"\n{table}mqtt = "{broker.url}"\n')
    uplink = b"\x0a\x243ac7e3c4-4401-4b8d-9386-a5c902f9202d\x12\x06\x08\x80\x01 session-key"
    log, acknowledged = b"\x0a\x0c\x08\xc0\xa9", b"\x08\xb1\x02\x12\x0c"
    for body in (uplink, log, acknowledged):
        status, answer = server.request("/ingest/lora/chirpstack?event=up", body, "s")
        assert (status, "choose JSON" in answer) == (400, True)
    broker.publish(TOPICS["chirpstack"], uplink)
    eventually(lambda: len(site.journal()) == 4 and len(outages(cemhub)) == 2)
    causes = [entry["cause"] for entry in site.journal()] + outages(cemhub)
    assert all("choose JSON" in cause for cause in causes)
    assert b"session-key".hex() not in json.dumps(site.journal()).lower()

    body = "\n" + json.dumps(chirpstack(warmth(20), NOON))
    assert server.request("/ingest/lora/chirpstack", body, "s")[0] == 200
    broker.publish(TOPICS["chirpstack"], body)
    eventually(lambda: {t["state"] for t in server.health()["transports"].values()} == {"up"})
    assert site.readings("T") == [(NOON, 20)]


def test_cra_gets_the_client_id_as_it_is_and_a_missing_one_is_named(site, server, broker, cemhub):
    broker.stop()
    log = broker.folder / "log"
    broker.start(f"clientid_prefixes boiler\nlog_dest file {log}\n")
    table = f'[[plugins.lora]]\nsource = "cra"\nmqtt = "{broker.url}"\n'
    server.start(f'{table}mqtt_client_id = "boilerRoom"\n{table}name = "nameless"\n')
    assert "CRA wants `mqtt_client_id`" in eventually(lambda: outages(cemhub))[0]
    broker.publish(TOPICS["cra"], json.dumps(cra(warmth(20), NOON)), client_id="boiler")
    eventually(lambda: site.readings("T") == [(NOON, 20)])
    assert " as boilerRoom (" in log.read_text()


class Storage(BaseHTTPRequestHandler):
    """The Things Stack's storage, with pages of three. It first gives the server's `faults`."""

    def do_GET(self):
        address, stand_in = urlsplit(self.path), self.server
        assert address.path == "/api/v3/as/applications/metering/packages/storage/uplink_message"
        assert self.headers["Authorization"] == "Bearer pa55word"
        after = dict(parse_qsl(address.query)).get("after", "2000-01-01T00:00:00Z")
        stand_in.asked.append(after := datetime.fromisoformat(after))
        found = [u for u in stand_in.uplinks if datetime.fromisoformat(u["received_at"]) > after]
        body = "".join(json.dumps({"result": uplink}) + "\n\n" for uplink in found[:3])
        status, text = stand_in.faults.pop(0) if stand_in.faults else (200, None)
        self.send_response(status)
        self.end_headers()
        self.wfile.write((text or body).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def storage():
    with http_service(Storage) as stand_in:
        stand_in.uplinks, stand_in.faults, stand_in.asked = [], [], []
        yield stand_in


def test_back_fill_pages_outlasts_failures_and_resumes(site, server, storage):
    # The counter restarts each time, and the third and the fourth are of one instant.
    times = [NOON + 3600 * hour for hour in (0, 1, 2, 3, 4, 5, 6)]
    uplinks = [tts(warmth(20), time) for time in times]
    storage.uplinks = [*uplinks[:2], tts(warmth(9), times[2], eui="0" * 16), *uplinks[2:5]]
    storage.faults = [(200, None), (200, '{"error": {}}'), (403, None)]
    server.start(f"""
        [[plugins.lora]]
        source = "tts"
        secret = "hook"
        api_url = "http://127.0.0.1:{storage.server_port}"
        api_key = "pa55word"
        application = "metering"
    """)
    assert server.request("/ingest/lora/tts", uplinks[4], "hook")[0] == 200
    eventually(lambda: site.readings("T") == [(time, 20) for time in times[:5]])
    eventually(lambda: "works again" in server.log())
    server.stop()
    storage.uplinks += uplinks[5:]
    storage.asked.clear()
    server.start()
    eventually(lambda: site.readings("T") == [(time, 20) for time in times])
    assert times[3] < storage.asked[0].timestamp() <= times[4]
    assert len(site.journal()) == 8
    assert "403 Forbidden" in server.log()
    assert "pa55word" not in server.log()


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ('source = "tts"', "give `mqtt` for a broker, or `secret`"),
        ('source = "tts"\nsecret = " "', "may not be empty"),
        ('source = "tts"\nsecret = "s"\ntopic = "a"', "`topic` needs `mqtt`"),
        ('source = "tts"\nmqtt = "mqtt://127.0.0.1"\ntopic = "a/#/b"', "MQTT filter"),
        ('source = "tts"\napi_url = "http://127.0.0.1"', "needs all of"),
        ('source = "tts"\napi_url = "http://me:s@127.0.0.1"', "no user, password"),
        ('source = "cra"\napi_key = "k"', '"tts" only'),
    ],
)
def test_an_unfit_table_is_refused(cemhub, table, cause):
    cemhub.configure(f"[[plugins.lora]]\n{table}\n")
    assert cause in cemhub.refuses("check")


def test_the_page_has_every_setting_and_topic_and_its_tables_are_valid():
    page = (Path(__file__).parents[3] / "docs/guides/lorawan.md").read_text(encoding="utf-8")
    own = LoraSettings.model_fields.keys() - MqttSettings.model_fields.keys()
    words = [*own, *(network.topic for network in NETWORKS.values())]
    assert [word for word in words if f"`{word}`" not in page] == []
    tables = [tomllib.loads(text) for text in re.findall("```toml\n(.*?)```", page, re.DOTALL)]
    assert [LoraSettings(**table["plugins"]["lora"][0]).source for table in tables] == [*NETWORKS]


def test_the_things_stack_is_spoken_to_in_its_own_mqtt_unless_told_otherwise():
    def version(**table):
        return LoraSettings(mqtt="mqtt://127.0.0.1", **table).mqtt_version

    assert (version(source="tts"), version(source="tts", mqtt_version=5)) == (3, 5)
    assert version(source="chirpstack") is None
