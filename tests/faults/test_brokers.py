"""MQTT on PostgreSQL, where several hubs may take turns or share."""

import json
import os
import signal

import pytest

from hub.server.transports import mqtt
from tests.command_line import CommandLine
from tests.faults import house
from tests.servers import eventually

pytestmark = pytest.mark.once


@pytest.fixture
def cemhub(tmp_path, steady_postgres, install_plugin, monkeypatch):
    monkeypatch.setattr(mqtt, "POLL_SECONDS", 0.1)
    monkeypatch.setattr(mqtt, "GRACE_SECONDS", 0)
    install_plugin("toy", "tests.faults.faulty_plugin")
    house.build(own := CommandLine(tmp_path, steady_postgres.new_database()))
    return own


def subscribe(server, broker, more=""):
    server.start(f'[[plugins.toy]]\nmqtt = "{broker.url}"\n{more}')
    eventually(lambda: server.health()["transports"]["toy"]["state"] == "up")


def test_the_default_loses_nothing_to_a_brokers_restart(server, broker):
    subscribe(server, broker)
    for value in (1, 2, 3):
        # Frozen, it cannot subscribe again before the message is published.
        os.kill(server.process.pid, signal.SIGSTOP)
        broker.stop()
        broker.start().publish("toy/a", f"1 {value}")
        os.kill(server.process.pid, signal.SIGCONT)
        eventually(lambda value=value: server.values("W1")[-1:] == [value])
    assert server.values("W1") == [1, 2, 3]


def test_sessions_are_drained_when_sharing_ends_and_when_it_begins(server, cemhub, broker):
    def are_shared():
        [(known,)] = cemhub.sql("SELECT value FROM state WHERE owner = 'core.mqtt_sessions'")
        return [filters[0].startswith("$share/") for filters in json.loads(known).values()]

    # Version 0.1.0 shared by default, and named and recorded its sessions in the same way.
    subscribe(server, broker, "mqtt_shared = true\n")
    assert server.terminate() == 0
    broker.publish("toy/a", *(f"1 {value}" for value in range(50)))
    subscribe(server, broker)
    broker.publish("toy/a", "1 50")
    eventually(lambda: server.values("W1") == list(range(51)) and are_shared() == [False])
    assert server.terminate() == 0
    broker.publish("toy/a", "2 1", "2 2")
    subscribe(server, broker, "mqtt_shared = true\n")
    eventually(lambda: server.values("W2") == [1, 2] and are_shared() == [True])


def test_sharing_is_refused_with_mqtt_3(cemhub):
    cemhub.configure("[[plugins.toy]]\nmqtt_shared = true\nmqtt_version = 3\n")
    assert "mqtt_shared needs mqtt_version = 5" in cemhub.refuses("check")
