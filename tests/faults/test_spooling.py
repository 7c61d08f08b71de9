import random
import re
import signal
import sqlite3
from base64 import b64encode
from contextlib import closing, contextmanager, suppress

import pytest

from hub import Hub
from hub.model.messages import now
from hub.model.periods import DAY, END_OF_TIME
from hub.server import serving
from hub.server.writing import spooling
from tests.faults import house
from tests.faults.forks import FORK, forked
from tests.servers import HubServer, eventually


def radio(broker, more=""):
    """Nobody sends MQTT's QoS 0 again."""
    return f'{house.WEBHOOK}[[plugins.toy]]\nmqtt = "{broker.url}"\n{more}'


def transmit(broker, values):
    broker.publish("toy/a", "\n".join(f"0 {value}" for value in values), qos=0)


@contextmanager
def locked(cemhub):
    with closing(sqlite3.connect(cemhub.data / "hub.db", isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        yield


def journalled(cemhub):
    with Hub(cemhub.data) as hub:
        return [entry.message for entry in hub.store.journal.entries(0, END_OF_TIME)]


def wait_for_spool(server, count):
    eventually(lambda: server.health()["waiting"]["spool"] == count)


def wait_for_spooled_payload(cemhub, payload):
    files, wanted = cemhub.data / "spool", b'"%s"' % b64encode(payload)
    eventually(lambda: any(wanted in path.read_bytes() for path in files.glob("*")))


def wait_for_no_file(cemhub):
    eventually(lambda: not any((cemhub.data / "spool").iterdir()))
    with Hub(cemhub.data) as hub:
        assert not hub.state(spooling.POSITIONS)


@pytest.mark.once
def test_messages_outlast_a_lock_a_stop_and_kills(server, broker, cemhub, monkeypatch):
    monkeypatch.setattr(spooling, "STORE_BATCH_SIZE", 2)
    [(customer,)] = cemhub.sql("SELECT id FROM customer")
    config, began = radio(broker, f'customer = "{customer}"\n'), now()
    *_, source = server.start(config).health()["transports"]
    with locked(cemhub):
        broker.publish("toy/a", "1 1")
        transmit(broker, range(1, 201))
        wait_for_spool(server, 201)
        assert "cemhub_spooled_messages 201.0" in server.metrics()
        assert server.post("2 1") == 200
        files = [cemhub.data / "spool", *(cemhub.data / "spool").iterdir()]
        assert not any(path.stat().st_mode & 0o077 for path in files)
        server.kill()
    ended, server.clock_error.value = now(), 60
    server.start(config)
    server.kill()
    server.start(config)
    assert server.terminate() == 0
    server.start(config)
    transmit(broker, [201])
    wait_for_no_file(cemhub)
    eventually(lambda: server.values("W0") == list(range(1, 202)) and server.values("W1") == [1])
    spooled = [message for message in journalled(cemhub) if message.payload[:1] == b"0"][:-1]
    assert len(spooled) == 200 and server.values("W2") == [1]
    # Only the message at QoS 1 may have come again, if a kill fell before its acknowledgement.
    assert re.findall(r'_total\{outcome="copy".*\} (\S+)', server.metrics()) in ([], ["1.0"])
    assert {(message.source, message.customer) for message in spooled} == {(source, customer)}
    assert all(began <= message.received <= ended for message in spooled)


@pytest.mark.once
def test_a_full_spool_drops_the_newest_and_says_so_also_after_a_kill(server, broker, cemhub):
    server.start(config := radio(broker, "[spool]\nmegabytes = 0.001\n"))
    with locked(cemhub):
        transmit(broker, range(1, 21))
        wait_for_spool(server, 20)
        for dropped in (1, 2, 3):
            transmit(broker, [20 + dropped])
            line = f'cemhub_dropped_messages_total{{reason="spool_full"}} {dropped}.0'
            eventually(lambda line=line: line in server.metrics())
        server.kill()
    server.start(config)
    wait_for_no_file(cemhub)
    assert server.values("W0") == list(range(1, 21))
    assert server.log().count("the spool is full") == 1
    [event] = cemhub.json("events")
    assert event["kind"] == "messages.dropped"
    assert (event["data"]["reason"], event["data"]["messages"]) == ("spool_full", 3)


def test_what_came_under_a_wrong_clock_gets_its_time_after_a_restart(server, broker, cemhub):
    server.clock_error.value = DAY - (began := now())
    server.start(radio(broker))
    transmit(broker, [1])
    wait_for_spool(server, 1)
    assert server.terminate() == 0
    ended, server.clock_error.value = now(), 0
    server.start(radio(broker))
    wait_for_no_file(cemhub)
    [message] = journalled(cemhub)
    assert began - 2 <= message.received <= ended + 2


@pytest.mark.once
def test_messages_outlast_postgresql_being_stopped(server, broker, cemhub, postgres):
    config = f'database = "{postgres.new_database()}"\n{radio(broker)}'
    (cemhub.data / "hub.db").unlink(missing_ok=True)
    server.start(config)
    postgres.stop()
    transmit(broker, range(50))
    wait_for_spool(server, 50)
    assert server.post("0 50") == 200
    broker.stop()
    broker.start().publish("toy/a", "0 51")
    wait_for_spool(server, 52)
    postgres.start()
    assert server.post("0 52") == 200
    eventually(lambda: server.health()["waiting"] == {"memory": 0, "spool": 0})
    wait_for_no_file(cemhub)
    assert [message.payload for message in journalled(cemhub)] == [b"0 %d" % n for n in range(53)]


@pytest.mark.once
def test_a_long_lock_overflows_no_brokers_queue_even_across_a_restart(server, broker, cemhub):
    broker.stop()
    broker.start("max_queued_messages 50\n")
    server.start(radio(broker))
    eventually(lambda: 'job="toy",result="ok"' in server.metrics())
    with locked(cemhub):
        for done in range(0, 200, 25):
            if done == 75:
                broker.stop()
                broker.start("max_queued_messages 50\n")
            broker.publish("toy/a", *(f"0 {done + number}" for number in range(25)))
            # The queue has room for these and for the 20 that may not be acknowledged yet.
            wait_for_spooled_payload(cemhub, b"0 %d" % (done + 24))
    wait_for_no_file(cemhub)
    assert server.values("W0") == list(range(200))


@pytest.mark.once
def test_a_hub_that_starts_during_a_lock_takes_messages(server, broker, cemhub, monkeypatch):
    monkeypatch.setattr(serving, "START_TIMEOUT_SECONDS", 0.2)
    server.start(radio(broker))
    eventually(lambda: {t["state"] for t in server.health()["transports"].values()} == {"up"})
    server.kill()
    broker.publish("toy/a", "0 1")
    is_locked = FORK.Event()

    def lock():
        with locked(cemhub):
            is_locked.set()
            signal.pause()

    # In a process of its own, as the forked server would inherit a lock of this one's.
    holder = forked(lock)
    try:
        assert is_locked.wait(60)
        server.start(radio(broker))
        wait_for_spool(server, 1)
        assert server.post("0 2") == 200
    finally:
        holder.kill()
        holder.join()
    wait_for_no_file(cemhub)
    assert server.values("W0") == [1, 2]


@pytest.mark.once
def test_a_message_that_postgresql_has_no_room_for_holds_up_no_other(
    server, cemhub, steady_postgres
):
    database = steady_postgres.new_database()
    (cemhub.data / "hub.db").unlink(missing_ok=True)
    steady_postgres.sql("CREATE INDEX ON journal (payload)", database)
    server.start(f'database = "{database}"\n{house.WEBHOOK}')
    too_long_to_index = random.Random(1).randbytes(5000).hex()
    assert [server.post(f"0 1 {too_long_to_index}"), server.post("0 2")] == [200, 200]
    wait_for_no_file(cemhub)
    assert [message.payload for message in journalled(cemhub)] == [b"0 2"]
    assert 'cemhub_dropped_messages_total{reason="refused"} 1.0' in server.metrics()


@pytest.mark.once
@pytest.mark.full
def test_a_hub_that_starts_during_a_lock_spools_webhooks(cemhub):
    # Not forked, as it would inherit this process's idea of the lock.
    server, telegram = HubServer(cemhub), "0e44a511785634120107780413e8030000"

    def first_answer():
        with suppress(OSError):
            return server.request("/ingest/wmbus", telegram, "s3cret", wait_for_spool=False)[0]

    try:
        with locked(cemhub):
            server.launch('[[plugins.wmbus]]\nsecret = "s3cret"')
            assert eventually(first_answer, 120) == 200
            eventually(lambda: "ready at" in server.log())
            assert first_answer() == 200
        eventually(lambda: journalled(cemhub))
    finally:
        server.kill()
