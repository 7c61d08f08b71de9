import socket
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


def state_of(hub):
    return hub.health()["transports"]["toy"]["state"]


def has_stored_all(hub):
    return hub.health()["waiting"] == {"memory": 0, "spool": 0}


@pytest.mark.parametrize("shared", [False, True])
def test_a_killed_hub_and_a_crashed_database_lose_and_double_nothing(
    hubs, cemhub, broker, postgres, request, shared
):
    mailbox = Mailbox().start()
    request.addfinalizer(mailbox.stop)
    cemhub.user("chief", "operator", "--email", "chief@example.org")
    toy = f'[[plugins.toy]]\nmqtt = "{broker.url}"\n' + "mqtt_shared = true\n" * shared
    start_together(hubs, f"[alarms]\ndigest_minutes = 0\n{toy}{mailbox.table()}")
    states = ["up"] * 3 if shared else ["standby", "standby", "up"]
    eventually(lambda: sorted(map(state_of, hubs)) == states, 60)
    victim, *survivors = sorted(hubs, key=state_of, reverse=True)
    sent = []

    def publish(rounds, note=""):
        for _ in range(rounds):
            sent.append(value := len(sent) + 1)
            # Each comes twice, as from two gateways, and so if shared mostly to two hubs at once.
            lines = [f"{meter} {value}{note * (meter < 3)}" for meter in range(20) for _ in "ab"]
            broker.publish("toy/a", *lines)

    def count(table):
        return cemhub.sql(f"SELECT count(*) FROM {table}")[0][0]

    def wait_until_stored():
        eventually(lambda: count("journal") >= 20 * len(sent), 60)
        eventually(lambda: all(map(has_stored_all, survivors)), 60)

    publish(5)
    wait_until_stored()
    assert sum(stored_by(hub) > 0 for hub in hubs) > 1 if shared else stored_by(victim)
    publish(5)
    victim.kill()
    # On a slow machine it has spooled some, and those wait for a hub on its folder.
    if (spool := victim.cemhub.data / "spool").exists():
        (heirs := survivors[0].cemhub.data / "spool").mkdir(exist_ok=True)
        for file in spool.iterdir():
            file.rename(heirs / file.name)
    publish(5)
    wait_until_stored()
    if shared:
        eventually(lambda: any("stored what the broker kept" in hub.log() for hub in survivors))
    # From here on every message tells of the leak, so no order of arrival can end its alarm.
    publish(3, " leak")
    postgres.stop("immediate")
    publish(3, " leak")
    eventually(lambda: any(hub.health()["waiting"]["spool"] for hub in survivors), 60)
    postgres.start()
    publish(3, " leak")
    wait_until_stored()

    assert count("journal") == 20 * len(sent)
    for meter in range(20):
        assert sorted(survivors[0].values(f"W{meter}")) == sent
    # These lines carry no time, so what a dead hub left behind may rightly be out of order.
    leaks = "alarm WHERE kind NOT IN ('transport', 'order_lost')"
    eventually(lambda: count(leaks) >= 3, 60)
    opened = cemhub.sql(f"SELECT subject FROM {leaks}")
    assert Counter(opened) == {(f"W{meter}",): 1 for meter in range(3)}
    eventually(lambda: mailbox.to("chief") and not count("outbox WHERE state <> 'sent'"), 60)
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
    eventually(lambda: web.values("NEW") == [7])

    postgres.stop()
    assert ingest.request("/ingest/toy", "1 6", "s")[0] == 200
    assert web.request("/api/v1/meters", secret=token)[0] == 503
    eventually(lambda: [hub.request("/healthz")[0] for hub in hubs] == [503] * 3)
    assert str(postgres.port) not in web.request("/healthz")[1]
    assert {web.request("/api/v1/meters", secret=token)[0] for _ in range(6)} == {503}
    assert 1 <= web.log().count("ERROR hub.web.middleware") <= 4
    postgres.start()
    eventually(lambda: has_stored_all(ingest))
    eventually(lambda: web.request("/api/v1/meters", secret=token)[0] == 200)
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
