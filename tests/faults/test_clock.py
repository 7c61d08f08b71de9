import time

from hub import Hub, Message
from hub.admin.backup import back_up_in_rotation
from hub.model.messages import now
from hub.model.periods import DAY
from tests.faults import house
from tests.servers import eventually

YEAR = 365 * DAY
IN_2099 = 4_071_000_000
STAMPS = "SELECT time FROM reading UNION SELECT received FROM journal"


def compact_at(cemhub, monkeypatch, instant):
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda: instant)
        return cemhub("compact")


def test_a_wrong_clock_deletes_nothing_and_a_right_one_still_does(cemhub, monkeypatch):
    house.add_messages(cemhub, [398, 20, 0])
    with Hub(cemhub.data) as hub:
        hub.raise_event("kept", "hub")
        hub.store.streams.position("event", "follower")
    today = now()
    for instant in (IN_2099, IN_2099 + DAY, today + 3 * YEAR, 60):
        warning = compact_at(cemhub, monkeypatch, instant).stderr
        assert ("the clock has leapt" in warning) == (instant > today)
    assert len(house.messages(cemhub)) == 15
    assert len(cemhub.json("events")) == len(cemhub.sql("SELECT * FROM follower")) == 1
    for instant in (today, today + 5 * DAY):
        compact_at(cemhub, monkeypatch, instant)
    assert len(house.messages(cemhub)) == 10


def test_retention_catches_up_after_months_switched_off(cemhub, monkeypatch):
    cemhub.configure("[journal]\nkeep_days = 80\n")
    house.add_messages(cemhub, [0])
    for days, kept in ((60, 5), (85, 5), (105, 0)):
        compact_at(cemhub, monkeypatch, now() + days * DAY)
        assert len(house.messages(cemhub)) == kept


def test_nothing_is_stamped_or_run_by_a_clock_that_cannot_be_right(server, broker, cemhub):
    started = now()
    server.clock_error.value = -started
    server.start(f'{house.WEBHOOK}[[plugins.toy]]\nmqtt = "{broker.url}"\n')
    for value, (instant, year) in enumerate(((DAY, 1970), (IN_2099, 2099)), 1):
        server.clock_error.value = instant - now()
        assert server.post(f"0 {value}") == 200
        assert f"the clock says {year}" in server.health()["cause"]
        broker.publish("toy/a", f"1 {value}")
        eventually(lambda: "cemhub_spooled_messages 2.0" in server.metrics())
        assert bool(cemhub.sql("SELECT 1 FROM state WHERE owner = 'core.jobs'")) == value - 1
        server.clock_error.value = 0
        eventually(lambda: not any((cemhub.data / "spool").iterdir()))
        eventually(lambda: 'job="toy",result="ok"' in server.metrics())
    assert server.values("W0") == server.values("W1") == [1, 2]
    assert all(started - 3 <= at <= now() + 3 for (at,) in cemhub.sql(STAMPS))


def test_a_jump_is_told_and_jobs_go_on_after_it(server, cemhub):
    def last_run():
        with Hub(cemhub.data) as hub:
            return hub.state("core.jobs").get("toy", 0)

    server.start(house.WEBHOOK)
    server.clock_error.value = 30 * DAY
    eventually(lambda: last_run() > now() + DAY and "jumped by +259" in server.log())
    server.clock_error.value = 0
    eventually(lambda: last_run() < now() + DAY and "jumped by -259" in server.log())
    assert [event["kind"] for event in cemhub.json("events")] == ["clock.jumped"] * 2


def test_a_device_heard_under_a_fast_clock_is_heard_again(cemhub):
    with Hub(cemhub.data) as hub:
        hub.import_messages([Message("toy", b"0 1", received=now() + YEAR)])
        outcomes, _ = hub.import_messages([Message("toy", b"0 1"), Message("toy", b"0 1")])
        assert outcomes == {"stored": 1, "copy": 1}
        assert hub.store.devices.state("toy:0").last_heard <= now()


def test_a_backup_dated_ahead_does_not_push_out_the_newest(cemhub):
    cemhub.configure('[backup]\nfolder = "backups"\nkeep = 1\n')
    ahead = cemhub.write("data/backups/cemhub-20990101T000000Z.zip", "cemhub-backup.json")
    with Hub(cemhub.data) as hub:
        back_up_in_rotation(hub)
    [kept] = ahead.parent.iterdir()
    assert kept != ahead
