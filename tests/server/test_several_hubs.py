import socket
import threading
import time
from collections import Counter

import pytest

from tests.command_line import CommandLine
from tests.mailbox import Mailbox
from tests.servers import HubServer, eventually

pytestmark = pytest.mark.once

WEBHOOK = '[[plugins.toy]]\nname = "hook"\nsecret = "s"\n'


@pytest.fixture
def cemhub(tmp_path, postgres):
    return CommandLine(tmp_path, postgres.new_database())


@pytest.fixture
def hubs(server, cemhub, tmp_path):
    """Three, each with a data folder of its own."""
    made = [HubServer(CommandLine(tmp_path / name, cemhub.database)) for name in "abc"]
    for hub in made:
        hub.environment = server.environment
    yield made
    for hub in made:
        hub.kill()


def start_together(hubs, config, commands=(["serve"],) * 3):
    for hub, command in zip(hubs, commands, strict=True):
        hub.launch(config, command=command)
    for hub in hubs:
        hub.wait_until_ready()


def stored_by(hub):
    lines = [
        line for line in hub.metrics().splitlines() if line.startswith("cemhub_readings_total")
    ]
    return float(lines[0].split()[1])


def test_a_killed_hub_and_a_crashed_database_lose_and_double_nothing(
    hubs, cemhub, broker, postgres, request
):
    mailbox = Mailbox().start()
    request.addfinalizer(mailbox.stop)
    cemhub.user("chief", "operator", "--email", "chief@example.org")
    toy = f'[[plugins.toy]]\nmqtt = "{broker.url}"\n'
    start_together(hubs, f"[alarms]\ndigest_minutes = 0\n{toy}{mailbox.table()}")
    sent, finish = [], threading.Event()

    def stream():
        while not finish.is_set():
            value = len(sent) + 1
            # Each comes twice, as from two gateways, and so mostly to two hubs at once.
            notes = {meter: " leak" * (meter < 3 and value > 3 * meter) for meter in range(20)}
            lines = [f"{meter} {value}{note}" for meter, note in notes.items() for _ in "ab"]
            broker.publish("toy/a", *lines)
            sent.append(value)
            time.sleep(0.1)

    def count(table):
        return cemhub.sql(f"SELECT count(*) FROM {table}")[0][0]

    (publisher := threading.Thread(target=stream)).start()
    try:
        eventually(lambda: all(stored_by(hub) for hub in hubs) and len(sent) > 10)
        hubs[0].kill()
        before = count("journal")
        eventually(lambda: count("journal") > before + 40)
        postgres.stop("immediate")
        eventually(lambda: hubs[1].request("/healthz")[0] == 503)
        postgres.start()
        before = count("journal")
        eventually(lambda: count("journal") > before + 40)
    finally:
        finish.set()
        publisher.join()

    eventually(lambda: count("journal") >= 20 * len(sent), 60)
    eventually(lambda: any("stored what the broker kept" in hub.log() for hub in hubs[1:]))
    assert count("journal") == 20 * len(sent)
    for meter in range(20):
        assert sorted(hubs[1].values(f"W{meter}")) == sent
    eventually(lambda: cemhub.sql("SELECT DISTINCT state FROM outbox") == [("sent",)])
    # These lines carry no time, so what the dead hub's session kept may rightly be out of order.
    opened = cemhub.sql("SELECT subject FROM alarm WHERE kind NOT IN ('transport', 'order_lost')")
    assert Counter(opened) == {(f"W{meter}",): 1 for meter in range(3)}
    eventually(lambda: count("outbox") == 3 + count("alarm WHERE kind = 'order_lost'"))
    assert mailbox.to("chief")
    assert all("pg-s3cret" not in hub.log() and "Traceback" not in hub.log() for hub in hubs)


def test_each_hub_can_be_given_one_part_of_the_work(hubs, cemhub, postgres):
    token = cemhub.user("chief", "operator")
    ingest, web, jobs = hubs
    start_together(hubs, WEBHOOK, [["serve", "--only", role] for role in ("ingest", "web", "jobs")])
    assert [hub.request("/ingest/toy", "1 5", "s")[0] for hub in hubs] == [200, 503, 503]
    assert [hub.request("/api/v1/meters", secret=token)[0] for hub in hubs] == [404, 200, 404]
    eventually(lambda: "compacted" in jobs.log())
    assert "compacted" not in ingest.log() + web.log()

    cemhub.load(meters="id,place,medium,device\nNEW,B,cold_water,toy:new\n")
    assert ingest.request("/ingest/toy", "new 7", "s")[0] == 200
    assert web.values("NEW") == [7]

    postgres.stop()
    assert ingest.request("/ingest/toy", "1 6", "s")[0] == 503
    assert web.request("/api/v1/meters", secret=token)[0] == 503
    eventually(lambda: [hub.request("/healthz")[0] for hub in hubs] == [503] * 3)
    assert str(postgres.port) not in web.request("/healthz")[1]
    assert {web.request("/api/v1/meters", secret=token)[0] for _ in range(6)} == {503}
    assert 1 <= web.log().count("ERROR hub.web.middleware") <= 4
    postgres.start()
    eventually(lambda: ingest.request("/ingest/toy", "1 6", "s")[0] == 200)
    assert web.request("/api/v1/meters", secret=token)[0] == 200
    assert web.values("W1") == [5, 6]
    for hub in hubs:
        hub.stop()


def test_a_bus_and_a_job_go_to_one_hub_and_the_bus_passes_on(hubs, cemhub):
    with socket.create_server(("127.0.0.1", 0), backlog=50) as gateway:
        start_together(hubs, f'[[plugins.mbus]]\ntcp = "127.0.0.1:{gateway.getsockname()[1]}"\n')

        def states(among):
            return [hub.health()["transports"]["mbus"]["state"] for hub in among]

        eventually(lambda: sorted(states(hubs)) == ["standby", "standby", "up"])
        eventually(lambda: any("compacted" in hub.log() for hub in hubs))
        (owner := hubs[states(hubs).index("up")]).kill()
        others = [hub for hub in hubs if hub is not owner]
        eventually(lambda: sorted(states(others)) == ["standby", "up"])
    assert sum(hub.log().count("compacted") for hub in hubs) == 1


def test_what_waits_in_a_single_hubs_session_is_not_left_behind(server, broker):
    table = f'[[plugins.toy]]\nmqtt = "{broker.url}"\n'
    server.start(table + "mqtt_version = 3\n").stop()
    broker.publish("toy/a", "1 1", "1 2")
    server.start(table)
    eventually(lambda: server.values("W1") == [1, 2])


def test_a_hub_starts_while_the_database_is_away_and_keeps_what_it_hears(server, cemhub, postgres):
    postgres.stop()
    server.launch(f'[[plugins.wmbus]]\nreceiver = "hex"\nudp = "127.0.0.1:{server.port}"\n')
    eventually(lambda: "ready at" in server.log(), 60)
    with socket.socket(type=socket.SOCK_DGRAM) as radio:
        radio.sendto(b"1444AE0C7856341201077A00000000041339300000", ("127.0.0.1", server.port))
    eventually(lambda: "cemhub_spooled_messages 1.0" in server.metrics())
    postgres.start()
    eventually(lambda: [device["device"] for device in cemhub.json("inbox")] == ["wmbus:12345678"])
    assert "Traceback" not in server.log()
