import asyncio
import errno
import os
import random
import threading
import time
import zipfile
from zlib import crc32

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub import Hub, Message
from hub.devices.pipeline import Pipeline
from hub.model.messages import now
from hub.model.periods import END_OF_TIME
from hub.server.metrics import Metrics
from hub.server.writing import spool, spooling, writer
from hub.server.writing.batches import Sender
from hub.server.writing.spool import Spool
from hub.server.writing.spool_records import Gap, Spooled, decoded, encoded
from hub.server.writing.storing import clock_offset
from hub.store.database import StoreError

instants = st.integers(0, 1 << 40)
metas = st.none() | st.dictionaries(st.text(), st.text() | instants | st.none(), max_size=3)
names = st.text(max_size=8)
flags = st.booleans()
messages = st.builds(
    Message, names, st.binary(), metas, flags, instants, flags, names, st.none() | names
)
records = st.builds(Spooled, messages, names, instants, flags) | st.builds(
    Gap, instants, instants, instants
)


@given(records, st.data())
def test_a_record_comes_back_whole_or_not_at_all(record, data):
    line = encoded(record)
    assert decoded(line) == record and line.count(b"\n") == 1
    at, change = data.draw(st.integers(0, len(line) - 1)), data.draw(st.integers(1, 255))
    for broken in (line[:at], line[:at] + bytes([line[at] ^ change]) + line[at + 1 :]):
        with pytest.raises(ValueError, match=r"cut short|checksum"):
            decoded(broken)


def lines(*numbers, received=None):
    notes = (Message("note", b"%d" % number, received=received or now()) for number in numbers)
    return [encoded(Spooled(note, "earlier", 0)) for note in notes]


def leave_behind(cemhub, *batches):
    cemhub("check")
    earlier = Spool(cemhub.data / "spool", 1 << 20)
    earlier.append(batches)
    path = earlier.files[0].path
    earlier.close()
    return path


def journal(cemhub):
    with Hub(cemhub.data) as hub:
        return [int(entry.message.payload) for entry in hub.store.journal.entries(0, END_OF_TIME)]


def losses(cemhub):
    with Hub(cemhub.data) as hub:
        return [dict(event.data) for event in hub.store.streams.last_events(None, 100)]


def with_writer(cemhub, scenario):
    async def run(hub):
        writing = asyncio.create_task((own := writer.Writer(hub, Metrics())).run())
        try:
            await asyncio.wait_for(scenario(own), 30)
        finally:
            own.close()
            await writing

    with Hub(cemhub.data) as hub:
        asyncio.run(run(hub))


async def until(condition):
    while True:
        if condition():
            return
        await asyncio.sleep(0.01)


def drain(cemhub, *newer):
    async def scenario(own):
        for number in newer:
            await own.send([Message("note", b"%d" % number)])
        await until(lambda: not any((cemhub.data / "spool").iterdir()))

    with_writer(cemhub, scenario)
    with Hub(cemhub.data) as hub:
        assert not hub.state(spooling.POSITIONS)


@pytest.fixture(autouse=True)
def _small_steps(monkeypatch):
    monkeypatch.setattr(writer, "RETRY_SECONDS", 0.01)
    monkeypatch.setattr(writer, "TAKE_OVER_SECONDS", 0.05)
    monkeypatch.setattr(spooling, "STORE_BATCH_SIZE", 4)


def test_damage_and_a_torn_tail_cost_only_their_records(cemhub, caplog):
    first, second, third, last = lines(1, 2, 3, 4)
    path = leave_behind(cemhub, [first, second.replace(b"note", b"nose"), third, last[:-5]])
    leave_behind(cemhub, lines(5, received=60), lines(6))
    drain(cemhub, 7)
    assert journal(cemhub) == [1, 3, 6, 7]
    assert f"{path}: the record at byte {len(first)} is skipped: its checksum" in caplog.text
    assert losses(cemhub) == [
        {"reason": "damaged", "messages": 2},
        {"reason": "time_unknown", "messages": 1},
    ]


@pytest.mark.parametrize("retried", [False, True])
def test_a_commit_whose_answer_is_lost_doubles_nothing(cemhub, monkeypatch, retried):
    def store(*arguments, real=Pipeline.store, **keywords):
        tally = real(*arguments, **keywords)
        if arguments[1] and not retried:
            raise StoreError("the connection broke")
        return real(*arguments, **keywords) if arguments[1] else tally

    leave_behind(cemhub, lines(*range(10)))
    monkeypatch.setattr(Pipeline, "store", store)
    drain(cemhub)
    assert journal(cemhub) == list(range(10))


def test_a_message_that_breaks_the_pipeline_holds_up_no_other(cemhub, monkeypatch):
    def store(pipeline, group, *arguments, real=Pipeline.store, **keywords):
        assert all(message.payload != b"2" for message in group)
        return real(pipeline, group, *arguments, **keywords)

    leave_behind(cemhub, lines(*range(6)))
    monkeypatch.setattr(Pipeline, "store", store)
    drain(cemhub, 2, 6)
    assert journal(cemhub) == [0, 1, 3, 4, 5, 6]
    assert losses(cemhub) == [{"reason": "refused", "messages": 1}]


def note(number, meta=None):
    return [Message("note", b"%d" % number, meta)]


async def acknowledged(own, number, *, patient=False):
    await (await own.accept(note(number), patient=patient))


def away(*_arguments, **_keywords):
    raise StoreError("away")


def test_nothing_overtakes_a_long_spool_and_it_goes_on_after_a_stop(cemhub):
    async def scenario(own):
        await until(lambda: own.waiting()["spool"])
        await own.send(note(100))
        await acknowledged(own, 101)

    leave_behind(cemhub, lines(*range(100)))
    with_writer(cemhub, scenario)
    drain(cemhub)
    assert journal(cemhub) == list(range(102))


@pytest.mark.parametrize("ending", ["commits", "fails"])
def test_a_commit_that_hangs_holds_up_no_answer_and_doubles_nothing(cemhub, monkeypatch, ending):
    began, may_end = threading.Event(), threading.Event()

    def store(*arguments, real=Pipeline.store, **keywords):
        if not began.is_set():
            began.set()
            assert may_end.wait(30)
            if ending == "fails":
                away()
        return real(*arguments, **keywords)

    async def scenario(own):
        try:
            await own.send(note(1))
            await until(began.is_set)
            await acknowledged(own, 2)
            await acknowledged(own, 3, patient=True)
            assert own.waiting() == {"memory": 0, "spool": 3}
        finally:
            may_end.set()
        await until(lambda: not any((cemhub.data / "spool").iterdir()))

    cemhub("check")
    monkeypatch.setattr(Pipeline, "store", store)
    monkeypatch.setitem(writer.SPOOL_AFTER_SECONDS, Sender.WAITING, 0)
    monkeypatch.setitem(writer.SPOOL_AFTER_SECONDS, Sender.PATIENT, 0)
    with_writer(cemhub, scenario)
    assert journal(cemhub) == [1, 2, 3]


def test_an_answer_comes_only_after_the_sync(cemhub, monkeypatch):
    synced = []

    def fsync(descriptor, real=os.fsync):
        real(descriptor)
        synced.append(os.fstat(descriptor))

    async def scenario(own):
        await acknowledged(own, 1)
        [file] = (path.stat() for path in (cemhub.data / "spool").iterdir())
        assert (file.st_ino, file.st_size) in [(s.st_ino, s.st_size) for s in synced if s.st_size]

    cemhub("check")
    monkeypatch.setattr(Pipeline, "store", away)
    monkeypatch.setattr(os, "fsync", fsync)
    with_writer(cemhub, scenario)


@pytest.mark.parametrize("reason", ["spool_full", "spool_unwritable"])
def test_without_room_a_webhook_is_refused_and_a_broker_waits(cemhub, monkeypatch, reason):
    async def scenario(own):
        with monkeypatch.context() as patch:
            patch.setattr(Pipeline, "store", away)
            await acknowledged(own, 1)
            if reason == "spool_unwritable":
                patch.setattr(spool, "MIN_FREE_BYTES", 1 << 62)
            kept = await own.accept(note(2), patient=True)
            with pytest.raises(StoreError, match="away"):
                await acknowledged(own, 3)
            assert not kept.done()
            assert f'_total{{reason="{reason}"}} 1.0' in own._metrics.exposition().decode()
        await kept
        await until(lambda: not any((cemhub.data / "spool").iterdir()))

    cemhub.configure("[spool]\nmegabytes = 0.00001\n" * (reason == "spool_full"))
    cemhub("check")
    with_writer(cemhub, scenario)
    assert journal(cemhub) == [1, 2]
    assert [loss["messages"] for loss in losses(cemhub)] == [1] * (reason == "spool_full")


def test_what_no_record_can_hold_is_not_acknowledged(cemhub, monkeypatch):
    async def scenario(own):
        with monkeypatch.context() as patch:
            patch.setattr(Pipeline, "store", away)
            with pytest.raises(StoreError, match="TypeError"):
                await (await own.accept(note(1, {"no JSON": object()}), patient=False))
            await acknowledged(own, 2)

    cemhub("check")
    with_writer(cemhub, scenario)
    drain(cemhub)
    assert journal(cemhub) == [2]


def test_what_was_acknowledged_under_an_unset_clock_outlasts_a_reboot(cemhub):
    leave_behind(cemhub, [encoded(Spooled(Message("note", b"1", received=60), "earlier", 0, True))])
    drain(cemhub)
    [(received,)] = cemhub.sql("SELECT received FROM journal")
    assert abs(received - clock_offset()) <= 2


@pytest.mark.parametrize("seed", range(4))
def test_whatever_the_store_does_each_message_is_stored_once_and_in_order(
    cemhub, monkeypatch, seed
):
    senders, faults = random.Random(seed), random.Random(seed)

    def store(*arguments, real=Pipeline.store, **keywords):
        time.sleep(faults.choice([0, 0, 0.02]))
        return (away if faults.random() < 0.3 else real)(*arguments, **keywords)

    async def scenario(own):
        answers = []
        for number in range(40):
            if (patient := senders.choice([None, False, True])) is None:
                await own.send(note(number))
            else:
                answers.append(await own.accept(note(number), patient=patient))
            await asyncio.sleep(senders.choice([0, 0, 0.03]))
        await asyncio.gather(*answers)

    cemhub("check")
    (cemhub.data / "spool").mkdir()
    monkeypatch.setitem(writer.SPOOL_AFTER_SECONDS, Sender.WAITING, 0.005)
    with monkeypatch.context() as patch:
        patch.setattr(Pipeline, "store", store)
        with_writer(cemhub, scenario)
    drain(cemhub)
    assert journal(cemhub) == list(range(40))


def test_a_file_is_taken_over_only_once_its_hub_lets_go(cemhub):
    async def scenario(own):
        await own.send([Message("note", b"1")])
        await until(lambda: not own.waiting()["memory"])
        assert journal(cemhub) == [1]
        other.close()
        await until(lambda: not any(other.folder.iterdir()))

    cemhub("check")
    other = Spool(cemhub.data / "spool", 1 << 20)
    other.append([lines(2)])
    with_writer(cemhub, scenario)
    assert journal(cemhub) == [1, 2]


def test_a_spool_that_cannot_be_written_leaves_messages_in_memory(cemhub, monkeypatch, caplog):
    def fills_up(descriptor, data, at, real=os.pwrite):
        real(descriptor, data[:-3], at)
        raise OSError(errno.ENOSPC, "No space left on device")

    async def scenario(own):
        with monkeypatch.context() as patch:
            patch.setattr(Pipeline, "store", away)
            await own.send([Message("note", b"1")])
            await until(lambda: own.waiting() == {"memory": 0, "spool": 1})
            patch.setattr(os, "pwrite", fills_up)
            await own.send([Message("note", b"2"), Message("note", b"3")])
            await until(lambda: "messages wait in memory" in caplog.text)
            assert own.waiting() == {"memory": 2, "spool": 1}
        await until(lambda: own.waiting() == {"memory": 0, "spool": 0})

    cemhub("check")
    with_writer(cemhub, scenario)
    assert journal(cemhub) == [1, 2, 3]
    assert caplog.text.count("messages wait in memory") == 1


def test_a_newer_versions_file_is_left_alone(cemhub, caplog):
    path = leave_behind(cemhub, [b"%08x %s\n" % (crc32(b'[2,"new"]'), b'[2,"new"]')])
    own = Spool(path.parent, 1000)
    own.take_over()
    own.take_over()
    assert not own.files and caplog.text.count("a newer version") == 1


@pytest.mark.once
def test_a_backup_leaves_the_spool_out(cemhub):
    leave_behind(cemhub, lines(1))
    cemhub.write("data/tariffs/spool/notes.txt", "kept")
    cemhub("backup", cemhub.folder / "all.zip")
    with zipfile.ZipFile(cemhub.folder / "all.zip") as backup:
        assert [name for name in backup.namelist() if "spool" in name] == [
            "tariffs/spool/notes.txt"
        ]
