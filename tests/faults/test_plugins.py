"""Plugins that raise, exit or hang."""

import socket

import pytest

from hub import Hub, Message
from hub.devices import replay
from hub.model.messages import JournalEntry, now
from hub.model.notifications import Mail
from hub.server import serving, shutdown, supervision, watchdog, workers
from hub.server.transports import webhooks
from hub.server.writing import storing
from hub.web import connections
from tests.faults import house
from tests.servers import eventually


def transport(name):
    return f'[[plugins.toy]]\nname = "{name}"\nsecret = "s3cret"\n'


def test_a_decoders_fault_costs_that_message_alone(server, cemhub, monkeypatch):
    monkeypatch.setattr(storing, "DECODE_TIMEOUT_SECONDS", 0.4)
    monkeypatch.setattr(shutdown, "THREAD_GRACE_SECONDS", 0.2)
    server.start(house.WEBHOOK)
    assert server.post("0 1\n1 1 raise\n1 2 exit\n1 3 spin\n0 2\n1 4 block\n0 3") == 200
    assert server.values("W0") == [1, 2, 3]
    causes = [entry["cause"] for entry in cemhub.json("journal", "--failed")]
    assert causes[:2] == ["RuntimeError: the toy broke", "SystemExit: 3"]
    assert ["it hung" in cause for cause in causes[2:]] == [True, True]
    assert "in misbehave" in causes[2]

    assert server.post("1 5 block\n1 6 block\n0 4") == 200
    resting = cemhub.json("journal", "--failed")[-1]
    assert "is resting" in resting["cause"] and resting["payload"] == "0 4"
    assert server.terminate() == 0


def test_a_job_that_fails_or_hangs_is_undone_and_run_again(server, cemhub, monkeypatch):
    monkeypatch.setattr(workers, "MAX_STEP_SECONDS", 0.5)
    with Hub(cemhub.data) as hub:
        hub.state("toy")["faults"] = ["raise", "exit", "spin", "block"]
    server.start(house.WEBHOOK)
    eventually(lambda: 'job="toy",result="ok"' in server.metrics())
    assert server.log().count("the job 'toy' failed: it hung") >= 2
    assert "the toy broke" in server.log() and "a plugin called exit()" in server.log()
    eventually(lambda: server.post("0 1") == 200)
    with Hub(cemhub.data) as hub:
        assert dict(hub.state("toy")) == {"faults": []}


def test_routes_that_fail_or_hang_are_answered_and_use_up_no_thread(server, monkeypatch):
    monkeypatch.setattr(connections, "THREADS", 1)
    monkeypatch.setattr(connections, "MAX_CALL_SECONDS", 0.5)
    server.start(house.WEBHOOK)
    for how, status in (("block", 503), ("spin", 503), ("exit", 500), ("raise", 500)):
        assert server.request(f"/toy/{how}")[0] == status
    assert "a route failed: it hung" in server.log()


def test_faulty_transports_and_a_hung_job_hold_up_neither_start_nor_stop(
    server, cemhub, monkeypatch
):
    monkeypatch.setattr(serving, "START_TIMEOUT_SECONDS", 0.3)
    monkeypatch.setattr(serving, "STOP_TIMEOUT_SECONDS", 0.3)
    monkeypatch.setattr(webhooks, "HANDLER_TIMEOUT_SECONDS", 1)
    monkeypatch.setattr(shutdown, "THREAD_GRACE_SECONDS", 0.2)
    names = ("cancels", "mute", "never_starts", "never_stops")
    server.start(house.WEBHOOK + "".join(map(transport, names)))
    assert "never_starts: still starting" in server.log()
    eventually(lambda: "cancels: works again" in server.log())
    assert server.request("/ingest/mute", "0 1", "s3cret")[0] == 503
    eventually(lambda: server.post("0 1") == 200)
    with Hub(cemhub.data) as hub:
        hub.state("toy")["faults"] = ["block"]
    eventually(lambda: "is locked" in server.health().get("cause", ""))
    assert server.terminate() == 0
    assert "stopped without waiting any longer" in server.log()
    assert server.values("W0") == [1]


@pytest.fixture
def watchful(monkeypatch):
    monkeypatch.setattr(watchdog, "TICK_SECONDS", 0.05)
    monkeypatch.setattr(supervision, "FIRST_COOLDOWN_SECONDS", 0.1)


def test_transports_that_block_the_loop_are_named_and_run_again(server, cemhub, watchful):
    names = ("stalls_sleep_itself", "stalls_spin_group", "stalls_block_callback")
    server.start(house.WEBHOOK + "".join(map(transport, names)))
    for name in names:
        eventually(lambda name=name: f"{name}: works again" in server.log())
        assert f"{name}' of the plugin 'toy' blocked the event loop" in server.log()

    def causes():
        return [e["data"]["cause"] for e in cemhub.json("events") if e["kind"] == "transport.down"]

    # An event is stored after its line is logged.
    eventually(lambda: len(causes()) >= 3)
    assert ["it hung for 0.5 s" in cause for cause in causes()] == [True] * 3
    assert "in misbehave" in server.log()
    assert server.post("0 1") == 200
    assert server.terminate() == 0


def test_a_webhook_that_blocks_the_loop_is_answered_and_rests(server, watchful, monkeypatch):
    monkeypatch.setattr(supervision, "FIRST_COOLDOWN_SECONDS", 60)
    server.start(house.WEBHOOK + transport("blocks_the_loop"))
    for cause in ("hung", "is not running"):
        status, answer = server.request("/ingest/blocks_the_loop", "0 1", "s3cret")
        assert status == 503 and cause in answer
    assert server.post("0 1") == 200


def test_a_notifier_that_blocks_the_loop_fails_that_delivery_alone(server, cemhub, watchful):
    server.start(house.WEBHOOK + transport("mails"))
    with Hub(cemhub.data) as hub:
        hub.queue_mail(Mail("payer@example.org", "Water", "It is off."), "notice")
    eventually(lambda: "was not sent: it hung" in server.log())
    assert "the notifier 'mail' blocked the event loop" in server.log()
    assert server.post("0 1") == 200


def test_a_replay_passes_over_hangs_until_there_is_nothing_else(cemhub, monkeypatch):
    def journal(*lines):
        with Hub(cemhub.data) as hub, hub.transaction():
            for at, line in enumerate(lines, now() - 100):
                message = Message("toy", line.encode(), received=at)
                hub.store.journal.append([JournalEntry(message, at, None, "unsupported")])

    monkeypatch.setattr(replay, "DECODING_SECONDS", 0.2)
    monkeypatch.setattr(replay, "MAX_HANGS_IN_A_ROW", 2)
    journal("0 1", "1 1 spin", "0 2", "1 2 block", "0 3")
    assert cemhub.json("replay")["outcomes"] == {"stored": 3, "decoder_failed": 2}
    assert [reading["value"] for reading in cemhub.json("readings", "W0")] == [1, 2, 3]
    assert "in misbehave" in cemhub.json("journal", "--failed")[0]["cause"]
    journal("1 3 spin", "1 4 spin")
    assert "the decoder of 'toy' hung on 2 messages in a row" in cemhub.refuses("replay")


def test_sigterm_ends_a_hub_whose_loop_is_blocked(server, monkeypatch):
    monkeypatch.setattr(shutdown, "SHUTDOWN_TIMEOUT_SECONDS", 0.3)
    server.start(transport("blocks_the_loop"))
    with socket.create_connection(("127.0.0.1", server.port)) as caller:
        caller.sendall(
            b"POST /ingest/blocks_the_loop HTTP/1.1\r\nHost: hub\r\n"
            b"Authorization: Bearer s3cret\r\nContent-Length: 0\r\n\r\n"
        )
        eventually(lambda: "blocking the loop" in server.log())
        assert server.terminate() == 1
    assert "in misbehave" in server.log()
