import json
import re
import time
from datetime import UTC, datetime

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from hub import Hub
from tests.servers import eventually
from tests.wires import Proxy

START = int(time.time()) - 86_400
METERS = """
    id,place,medium,unit,kind,offset
    W,F,cold_water,,,
    a/+#ž,F,temperature,,,-0.5
    a%2F+#ž,F,heat,,,
    G,F,gas,,,
    P,F,electricity,kW,gauge,
    I,F,electricity,,interval,
    H,F,hca,,,
    D,F,contact,,,
"""


class Subscriber:
    """With a lasting session, so that it misses nothing while the broker restarts."""

    def __init__(self, broker):
        self.messages = []
        self.client = Client(CallbackAPIVersion.VERSION2, "watcher", clean_session=False)
        self.client.on_message = lambda _c, _u, m: self.messages.append((m.topic, m.payload))
        subscribed = []
        self.client.on_subscribe = lambda *_: subscribed.append(True)
        self.client.reconnect_delay_set(1, 1)
        self.client.connect("127.0.0.1", broker.port)
        self.client.subscribe("#", 1)
        self.client.loop_start()
        eventually(lambda: subscribed)

    def bodies(self, topic):
        return [json.loads(body) for at, body in self.messages if at == topic and body]

    def field(self, topic, name):
        return [body[name] for body in self.bodies(topic)]

    def status(self):
        return dict(self.messages).get("cemhub/status")

    def announced(self):
        latest = dict(self.messages).items()
        configs = {t: json.loads(body) for t, body in latest if t.endswith("/config") and body}
        return {config["name"]: {**config, "topic": topic} for topic, config in configs.items()}


@pytest.fixture
def heard(broker, cemhub):
    cemhub.load(places="id,kind,parent,name\nB,building,,House\nF,unit,B,Flat 1\n", meters=METERS)
    subscriber = Subscriber(broker)
    yield subscriber
    subscriber.client.disconnect()
    subscriber.client.loop_stop()


def add(cemhub, meter, first_minute, *values):
    rows = (
        f"{meter},{datetime.fromtimestamp(START + 60 * minute, UTC).isoformat()},{value}\n"
        for minute, value in enumerate(values, first_minute)
    )
    cemhub.load(readings="meter,time,value\n" + "".join(rows))


def table(broker, more=""):
    return f'[[plugins.mqtt_export]]\nmqtt = "{broker.url}"\n{more}'


def test_readings_events_and_discovery(server, broker, cemhub, heard):
    server.start(table(broker))
    eventually(lambda: len(heard.announced()) == 8)
    configs, keys = heard.announced(), ("device_class", "state_class", "unit_of_measurement")
    assert {name: [config.get(key) for key in keys] for name, config in configs.items()} == {
        "W": ["water", "total_increasing", "m³"],
        "a/+#ž": ["temperature", "measurement", "°C"],
        "a%2F+#ž": ["energy", "total_increasing", "GJ"],
        "G": ["gas", "total_increasing", "m³"],
        "P": ["power", "measurement", "kW"],
        "I": ["energy", "total", "kWh"],
        "H": [None, "total_increasing", "units"],
        "D": [None, None, None],
    }
    assert len({config["state_topic"] for config in configs.values()}) == 8
    for config in configs.values():
        assert re.fullmatch(r"homeassistant/(binary_)?sensor/\w+/config", config["topic"], re.A)
        assert config["availability_topic"] == "cemhub/status"
        assert config["device"]["name"] == "House, Flat 1"
    assert heard.status() == b"online"

    add(cemhub, "a/+#ž", 0, 21.25)
    add(cemhub, "D", 0, 1)
    for topic in ("cemhub/readings/default/a%2F%2B%23ž", configs["a/+#ž"]["state_topic"]):
        assert eventually(lambda topic=topic: heard.field(topic, "value")) == [20.75]
    assert eventually(lambda: heard.field(configs["D"]["state_topic"], "value")) == [1]

    for minute, value in enumerate([500, 501, 0, 9000, 502]):
        add(cemhub, "W", minute, value)
        eventually(lambda minute=minute: heard.bodies("cemhub/readings/default/W")[minute:])
    statuses = heard.field("cemhub/readings/default/W", "status")
    assert statuses == ["ok", "ok", "implausible", "unconfirmed", "ok"]
    eventually(lambda: heard.field("cemhub/state/default/W", "total") == [500, 501, 502])

    add(cemhub, "I", 0, 2)
    eventually(lambda: heard.bodies("cemhub/state/default/I"))
    add(cemhub, "I", 1, 3, 0.5)
    eventually(lambda: heard.field("cemhub/state/default/I", "total") == [2, 5.5])

    with Hub(cemhub.data) as hub:
        hub.raise_event("test/leak", "W", {"litres": 3}, customer="default")
        hub.raise_event("test.disk", "hub")
    eventually(lambda: heard.field("cemhub/events/default/test%2Fleak", "data") == [{"litres": 3}])
    eventually(lambda: heard.bodies("cemhub/operator/test.disk"))

    cemhub.load(meters="id,place,medium,removed\nG,F,gas,2020-01-01\nNEW,F,co2,\n")
    eventually(lambda: heard.announced().keys() == configs.keys() - {"G"} | {"NEW"})
    # Another house comes and goes, and nothing of the first is sent again.
    since = len(heard.messages)
    cemhub.load(places="id,kind\nB2,building\n", meters="id,place,medium\nFAR,B2,co2\n")
    far = eventually(lambda: heard.announced().get("FAR"))
    cemhub.load(
        places="id,kind,delete\nB2,building,yes\n",
        meters="id,place,medium,delete\nFAR,B2,co2,yes\n",
    )
    eventually(lambda: "FAR" not in heard.announced())
    assert {at for at, _ in heard.messages[since:] if at.endswith("/config")} == {far["topic"]}
    server.stop()
    eventually(lambda: heard.status() == b"offline")


def test_an_outage_and_a_crash_within_it_lose_nothing(server, broker, cemhub, heard):
    cemhub.write("data/devices/own.toml", 'title = "Own"\ngrammar = "n::uint:8"')
    cemhub.load(meters="id,place,medium,device,model,field\nLIVE,F,co2,sigfox:1,own,n\n")
    server.start(table(broker, '[[plugins.sigfox]]\nsecret = "s3cret"\n'))
    add(cemhub, "W", 0, 1000)
    eventually(lambda: heard.bodies("cemhub/readings/default/W"))
    broker.stop()
    eventually(lambda: server.health()["transports"]["mqtt_export"]["state"] == "down")
    add(cemhub, "W", 1, *range(1001, 1700))
    server.kill()
    add(cemhub, "W", 700, *range(1700, 2200))
    cemhub("compact")
    server.start()
    frame = {"device": "1", "time": START, "data": "07"}
    assert server.request("/ingest/sigfox", frame, "s3cret")[0] == 204
    broker.start()
    eventually(lambda: heard.field("cemhub/state/default/W", "total")[-1] == 2199, 60)
    eventually(lambda: heard.field("cemhub/readings/default/W", "value")[-1] == 2199)
    values = heard.field("cemhub/readings/default/W", "value")
    assert list(dict.fromkeys(values)) == list(range(1000, 2200))
    assert eventually(lambda: heard.field("cemhub/readings/default/LIVE", "value"))[0] == 7
    eventually(lambda: heard.bodies("cemhub/operator/transport.down"))
    server.kill()
    eventually(lambda: heard.status() == b"offline")


def test_the_will_of_a_hub_that_vanished_comes_before_its_successor(server, broker, heard):
    def statuses():
        return [body for topic, body in heard.messages if topic == "cemhub/status"]

    with Proxy(broker.port) as proxy:
        server.start(f'[[plugins.mqtt_export]]\nmqtt = "mqtt://127.0.0.1:{proxy.port}"')
        eventually(statuses)
        server.kill()
        server.start()
        eventually(lambda: statuses().count(b"online") == 2)
        assert statuses() == [b"online", b"offline", b"online"]


def test_a_refused_message_is_sent_again(server, broker, cemhub, heard):
    rules = broker.folder / "acl"
    rules.write_text("topic readwrite #\ntopic deny cemhub/readings/#\n")
    broker.stop()
    broker.start(f"acl_file {rules}\n")
    server.start(table(broker, "mqtt_version = 5\ndiscovery = false\n"))
    add(cemhub, "W", 0, 7)
    eventually(lambda: "it refuses a message: Not authorized" in server.log())
    broker.stop()
    broker.start()
    assert eventually(lambda: heard.field("cemhub/readings/default/W", "value"))[0] == 7
    assert heard.announced() == {}


def test_a_customers_table_carries_nothing_of_another(server, broker, cemhub, heard):
    places = cemhub.write("other/places.csv", "id,kind\nB,building\n")
    meters = cemhub.write("other/meters.csv", "id,place,medium\nW,B,cold_water\n")
    cemhub("--customer", "other", "import", places, meters)
    server.start(table(broker, 'customer = "other"\n'))
    when = datetime.fromtimestamp(START, UTC).isoformat()
    for customer, value in (("default", 1), ("other", 2)):
        readings = cemhub.write("readings.csv", f"meter,time,value\nW,{when},{value}\n")
        cemhub("--customer", customer, "import", readings)
    assert eventually(lambda: heard.field("cemhub/readings/other/W", "value")) == [2]
    assert not [message for message in heard.messages if "default" in str(message)]


@pytest.mark.parametrize(
    ("text", "cause"), [("", "name the broker"), ('mqtt = "mqtt://b"\ntopic = "a/#"', "no +, #")]
)
def test_a_faulty_table_is_refused(cemhub, text, cause):
    cemhub.configure(f"[[plugins.mqtt_export]]\n{text}\n")
    assert cause in cemhub.refuses("check")
