"""Links that stay open and pass nothing."""

import asyncio
import socket
from contextlib import suppress

import pytest

from hub import Address
from hub.server.transports import mqtt
from hub_plugins.wmbus.sources import network
from tests.plugins.wmbus.samples import telegram
from tests.servers import eventually
from tests.wires import Proxy


@pytest.fixture
def proxy(broker):
    with Proxy(broker.port) as running:
        yield running


def test_a_silent_link_to_the_broker_is_noticed_and_loses_nothing(
    server, broker, proxy, monkeypatch
):
    monkeypatch.setattr(mqtt, "KEEPALIVE_SECONDS", 1)
    server.start(f'[[plugins.toy]]\nmqtt = "mqtt://127.0.0.1:{proxy.port}"\n')
    broker.publish("toy/a", "1 1")
    eventually(lambda: server.values("W1") == [1])
    proxy.silent = True
    broker.publish("toy/a", "1 2", "1 3")
    eventually(lambda: "the MQTT broker cannot be reached" in server.log())
    proxy.silent = False
    eventually(lambda: server.health()["transports"]["toy"]["state"] == "up")
    eventually(lambda: server.values("W1") == [1, 2, 3])
    proxy.silent = True
    assert server.terminate() == 0


@pytest.mark.skipif(not hasattr(socket, "TCP_KEEPIDLE"), reason="this system cannot set it")
def test_a_gateway_that_lost_power_is_given_up_within_two_minutes():
    async def seconds(port):
        async with network.connection(Address("127.0.0.1", port)) as (_, writer):
            option = writer.get_extra_info("socket").getsockopt
            assert option(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
            names = (socket.TCP_KEEPIDLE, socket.TCP_KEEPINTVL, socket.TCP_KEEPCNT)
            idle, interval, probes = (option(socket.IPPROTO_TCP, name) for name in names)
        return idle + interval * probes

    with socket.create_server(("127.0.0.1", 0)) as gateway:
        assert asyncio.run(seconds(gateway.getsockname()[1])) <= 120


def test_a_silent_gateway_is_called_again(server, cemhub):
    with socket.create_server(("127.0.0.1", 0)) as gateway:
        gateway.settimeout(30)
        port = gateway.getsockname()[1]
        server.start(
            f'[[plugins.wmbus]]\nreceiver = "hex"\nconnect = {port}\nsilence_seconds = 0.5'
        )
        with gateway.accept()[0]:
            while not cemhub.json("inbox"):
                with gateway.accept()[0] as line, suppress(OSError):
                    line.sendall(telegram(1, 1000).hex().encode() + b"\n")
    assert "wmbus: down: " in server.log()
