import threading

import pytest

from tests.certificates import self_signed
from tests.servers import eventually, free_port


def table(broker, more=""):
    return f'[[plugins.toy]]\nmqtt = "{broker.url}"\n{more}'


@pytest.mark.parametrize("version", [3, 5])
def test_it_subscribes_again_after_the_broker_restarts(server, broker, version):
    server.start(table(broker, f"mqtt_version = {version}\n"))
    broker.publish("toy/a", "1 1")
    eventually(lambda: server.values("W1") == [1])
    broker.stop()
    eventually(lambda: server.health()["transports"]["toy"]["state"] == "down")
    broker.start()
    broker.publish("toy/a", "1 2", "1 3")
    eventually(lambda: server.values("W1") == [1, 2, 3])
    assert server.health()["transports"]["toy"]["outages"] == 1


def test_nothing_is_lost_or_doubled_by_kill_9_in_mid_stream(server, broker, cemhub):
    server.start(table(broker))
    payloads = [f"{meter} {value}" for value in range(1, 101) for meter in range(20)]
    publisher = threading.Thread(target=broker.publish, args=["toy/a", *payloads])
    publisher.start()
    eventually(lambda: server.values("W0"))
    server.kill()
    publisher.join()
    server.start()
    eventually(lambda: server.values("W19")[-1:] == [100])
    assert all(server.values(f"W{meter}") == list(range(1, 101)) for meter in range(20))
    assert len(cemhub.json("journal", "--limit", 5000)) == len(payloads)


def test_retained_and_unreadable_messages_give_no_reading(server, broker, cemhub):
    broker.publish("toy/a", "1 99", retain=True)
    server.start(table(broker))
    broker.publish("toy/a", b"\xff\xfe", "1 1")
    eventually(lambda: server.values("W1") == [1])
    [failed] = cemhub.json("journal", "--failed")
    assert (failed["outcome"], failed["payload"]) == ("malformed", "FFFE")


def test_tls_checks_the_brokers_certificate(server, broker):
    pem, private = self_signed(broker.folder)
    port = free_port()
    broker.stop()
    broker.start(f"listener {port} 127.0.0.1\ncertfile {pem}\nkeyfile {private}\n")
    address = f'mqtt = "mqtts://hub:pa55word@127.0.0.1:{port}"'
    server.start(
        f'[[plugins.toy]]\nname = "sure"\n{address}\nmqtt_ca = "{pem}"\n'
        f'[[plugins.toy]]\nname = "unsure"\n{address}\n'
    )
    broker.publish("toy/a", "1 1")
    eventually(lambda: server.values("W1") == [1])
    assert server.health()["transports"]["unsure"]["state"] == "down"
    assert "CERTIFICATE_VERIFY_FAILED" in server.log()
    assert "pa55word" not in server.log()
