import http.client
import sqlite3
import threading
from contextlib import closing, suppress

from tests.servers import eventually

WEBHOOK = '[[plugins.toy]]\nsecret = "s3cret"\n'


def test_an_acknowledged_reading_is_visible_at_once_and_survives_a_stop(server):
    server.start(WEBHOOK)
    assert server.request("/ingest/toy", "1 10.5", "s3cret")[0] == 200
    assert server.values("W1") == [10.5]
    assert 'outcome="stored",source="toy"} 1.0' in server.metrics()
    server.stop()
    assert server.values("W1") == [10.5]
    assert "s3cret" not in server.log()


def test_a_webhook_refuses_strangers_and_large_bodies(server):
    server.start(WEBHOOK)
    assert server.request("/ingest/toy", "1 1")[0] == 401
    assert server.request("/ingest/toy", "1 1", "wröng")[0] == 401
    assert server.request("/ingest/toy", None, "s3cret")[0] == 405
    assert server.request("/ingest/other", "1 1", "s3cret")[0] == 404
    assert server.request("/ingest/toy", "1 1\n" * 26_000, "s3cret")[0] == 413
    assert server.values("W1") == []
    basic = {"Authorization": "Basic Z3c6czNjcmV0"}
    assert server.request("/ingest/toy", "1 1", headers=basic)[0] == 200


def test_a_site_imported_while_it_runs_takes_effect(server, cemhub):
    server.start(WEBHOOK)
    server.request("/ingest/toy", "new 1", "s3cret")
    assert [device["device"] for device in cemhub.json("inbox")] == ["toy:new"]
    cemhub.load(meters="id,place,medium,device\nN,B,cold_water,toy:new\n")
    server.request("/ingest/toy", "new 2", "s3cret")
    assert server.values("N") == [2]
    assert cemhub.json("inbox") == []
    assert cemhub.json("replay")["new"] == 1
    assert server.values("N") == [1, 2]


def test_a_crashing_transport_is_retried_and_takes_nothing_down(server, cemhub):
    server.start(f'{WEBHOOK}[[plugins.toy]]\nname = "broken"\ncrash = true\n')
    assert server.health()["transports"]["broken"]["state"] == "down"
    assert server.request("/ingest/toy", "1 1", "s3cret")[0] == 200
    event = eventually(lambda: cemhub.json("events"))[0]
    assert (event["kind"], event["subject"]) == ("transport.down", "broken")
    assert "the toy broke" in event["data"]["cause"]


def test_a_second_server_on_the_folder_is_refused(server, cemhub):
    server.start(WEBHOOK)
    assert "is already running" in cemhub.refuses("serve")


def test_a_failing_store_loses_no_webhook_and_its_repeat_is_a_copy(server, cemhub):
    server.start(WEBHOOK)
    with closing(sqlite3.connect(cemhub.data / "hub.db", isolation_level=None)) as database:
        database.execute(
            "CREATE TRIGGER full BEFORE INSERT ON reading BEGIN SELECT RAISE(FAIL, 'full'); END"
        )
        assert server.request("/ingest/toy", "1 1", "s3cret")[0] == 200
        database.execute("DROP TRIGGER full")
    assert server.request("/ingest/toy", "1 1", "s3cret")[0] == 200
    eventually(lambda: server.health()["waiting"] == {"memory": 0, "spool": 0})
    assert server.values("W1") == [1]
    assert len(cemhub.json("journal")) == 1


def test_after_kill_9_every_acknowledged_message_is_there_once(server):
    server.start(WEBHOOK)
    acknowledged = {meter: [] for meter in range(4)}

    def send(meter):
        with suppress(OSError, http.client.HTTPException):
            for value in range(1, 1000):
                assert server.request("/ingest/toy", f"{meter} {value}", "s3cret")[0] == 200
                acknowledged[meter].append(value)

    senders = [threading.Thread(target=send, args=[meter]) for meter in acknowledged]
    for sender in senders:
        sender.start()
    eventually(lambda: all(len(values) > 20 for values in acknowledged.values()))
    server.kill()
    for sender in senders:
        sender.join()
    server.start()
    for meter, values in acknowledged.items():
        # A sender repeats what was not acknowledged, which may or may not be on disk.
        unsure = len(values) + 1
        server.request("/ingest/toy", f"{meter} {unsure}", "s3cret")
        assert server.values(f"W{meter}") == [*values, unsure]


def test_a_request_that_cannot_be_read_leaves_nothing_of_itself_in_the_log(server):
    server.start("")
    assert server.request(f"/api?token=s3cret{'x' * 9000}")[0] == 400
    server.stop()
    assert "s3cret" not in server.log()
