"""Telegrams through the whole hub to disk: by the size of the estate, over HTTP and over MQTT."""

import asyncio
import os
import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory

import pymbusparser

from benchmarks.decoding import records_and_address
from benchmarks.measure import PeerMissing, Result, cpu_seconds_so_far
from hub import Hub, Message, MqttSettings, mqtt_client
from hub.devices.pipeline import Pipeline
from hub.model.periods import DAY
from tests.command_line import CommandLine
from tests.protocols import frames
from tests.servers import HubServer, Mosquitto

METERS = 2000
GROUP = 2000
ROUNDS = 10
# The meters that send over HTTP, and the telegrams of each.
ESTATE, TURNS = 20_000, 16
PEER = "pymbusparser, decoding only"
# Telegrams from each meter that wait at the broker.
BACKLOG = 20
TOPIC = "bench/wmbus"
_MEDIA = ("cold_water", "hca", "heat")


def key_of(meter: int) -> bytes:
    return (meter + 1).to_bytes(4) * 4


def telegram(meter: int, turn: int, encrypted: bool = False) -> bytes:
    """Each turn has a higher total, so none is a copy."""
    records, address = records_and_address(meter, total=20_000 + turn)
    if encrypted:
        return frames.mode_5(records, key_of(meter), address, access=turn % 256)
    return frames.plain(records, address, access=turn % 256)


def fill_estate(cemhub: CommandLine, meters: int, encrypted: bool = False) -> CommandLine:
    buildings = "".join(f"B{number},building\n" for number in range(meters // 200 + 1))
    rows = "".join(
        f"M{n},B{n // 200},{_MEDIA[n % 3]},wmbus:{n:08},{key_of(n).hex() if encrypted else ''}\n"
        for n in range(meters)
    )
    cemhub.load(places=f"id,kind\n{buildings}", meters=f"id,place,medium,device,key\n{rows}")
    return cemhub


@contextmanager
def estate(meters: int, encrypted: bool = False) -> Iterator[CommandLine]:
    with TemporaryDirectory() as folder:
        yield fill_estate(CommandLine(Path(folder)), meters, encrypted)


def shuffled(meters: int, senders: int) -> list[int]:
    """The first `senders` of a fixed shuffle of an estate's meters."""
    return [number * 7919 % meters for number in range(senders)]


class Traffic:
    """Groups of telegrams from some of an estate's meters."""

    def __init__(self, hub: Hub, meters: int, senders: int, began: int) -> None:
        decoders = hub.plugins.collect("register_decoders")
        self._pipeline = Pipeline(hub.store, hub.catalogue(), decoders)
        self._senders = shuffled(meters, senders)
        self._sent = 0
        self._began = began
        while self._sent < senders:
            self.seconds_for_a_group()

    def seconds_for_a_group(self) -> float:
        group = []
        for count in range(self._sent, self._sent + GROUP):
            turn, place = divmod(count, len(self._senders))
            payload = telegram(self._senders[place], turn)
            group.append(Message("wmbus", payload, received=self._began + 60 * turn))
        self._sent += GROUP
        start = time.process_time()
        tally = self._pipeline.store(group)
        seconds = time.process_time() - start
        if tally.messages != {("", "stored"): GROUP} or tally.readings < GROUP:
            raise AssertionError(f"not every telegram gave a reading: {tally}")
        return seconds


def by_size(large: int = 100_000) -> list[Result]:
    """In CPU time, the commit's included. The sides take turns, so that noise hits all alike."""
    now = int(time.time())
    with estate(10) as few, estate(large) as many, Hub(few.data) as small, Hub(many.data) as big:
        everyone = Traffic(big, large, large, began=now - 10 * DAY)
        sides = [Traffic(hub, size, 10, now - 5 * DAY) for hub, size in ((small, 10), (big, large))]
        sides.append(everyone)
        times = [[side.seconds_for_a_group() for side in sides] for _ in range(ROUNDS)]
    base, same, all_send = (GROUP / mean(column) for column in zip(*times, strict=True))
    work = f"Telegrams to disk with {large:,} meters"
    return [
        Result(f"{work}, ten of them sending", "/s", same, "10 meters", base, 1 / 1.5),
        # The target is for configured meters. Here a group writes 2,000 devices' rows, not ten.
        Result(f"{work}, all sending in turn", "/s", all_send, "10 meters", base, None),
    ]


@contextmanager
def serving(cemhub: CommandLine, source: str) -> Iterator[HubServer]:
    server = HubServer(cemhub)
    try:
        yield server.start(f"[[plugins.wmbus]]\n{source}")
    finally:
        server.kill()


def stored(cemhub: CommandLine) -> int:
    with closing(sqlite3.connect(cemhub.data / "hub.db")) as database:
        return database.execute("SELECT coalesce(max(number), 0) FROM journal").fetchone()[0]


def check_all_stored(cemhub: CommandLine, count: int) -> None:
    if stored(cemhub) != count or cemhub.json("journal", "--failed") or cemhub.json("inbox"):
        raise AssertionError("not every telegram was stored")


def over_http(*, encrypted: bool) -> Iterator[Result]:
    """Whole runs, in which the peer decodes each batch once the hub has answered it.

    The hub's CPU time is that of its whole process. Its wall-clock time runs from each request to
    its answer, which comes when the batch is on disk.
    """
    what = f"{ESTATE:,} {'encrypted' if encrypted else 'plain'} meters over HTTP to disk"
    with estate(ESTATE, encrypted) as cemhub, serving(cemhub, 'secret = "bench"') as server:

        def measure(work: str, turns: range, target: float | None) -> Iterator[Result]:
            for clock, (ours, theirs) in _post_turns(server, turns, encrypted).items():
                title = f"{work}, {what}, by {clock}"
                yield Result(title, "telegrams/s", ours, PEER, theirs, target)

        _wait_until_idle(server)
        yield from measure("First telegrams", range(1), None)
        yield from measure("Sustained", range(1, TURNS), 0.7)
        # A start runs every job at once, among them the day's round of alarms over all meters.
        server.stop()
        server.start()
        yield from measure("Just after a restart, beside its jobs", range(TURNS, TURNS + 2), None)
        check_all_stored(cemhub, ESTATE * (TURNS + 2))


def _wait_until_idle(server: HubServer) -> None:
    before = 0.0
    while (used := cpu_seconds_so_far(server.process.pid)) > before + 0.02:
        before = used
        time.sleep(1)


def _post_turns(server: HubServer, turns: range, encrypted: bool) -> dict[str, tuple[float, float]]:
    """Our rate and the peer's, by each clock."""
    telegrams = [
        (telegram(meter, turn, encrypted), key_of(meter) if encrypted else None)
        for turn in turns
        for meter in shuffled(ESTATE, ESTATE)
    ]
    our_wall = their_wall = their_cpu = 0.0
    cpu_before = cpu_seconds_so_far(server.process.pid)
    for at in range(0, len(telegrams), GROUP):
        batch = telegrams[at : at + GROUP]
        body = "\n".join(frame.hex() for frame, _ in batch)
        sent = time.perf_counter()
        status, answer = server.request("/ingest/wmbus", body, "bench")
        answered, cpu = time.perf_counter(), time.process_time()
        if status >= 300:
            raise AssertionError(f"a batch was answered {status}: {answer}")
        for frame, key in batch:
            pymbusparser.parse(frame, key=key, include_enrichment=False)
        their_cpu += time.process_time() - cpu
        their_wall += time.perf_counter() - answered
        our_wall += answered - sent
    our_cpu, count = cpu_seconds_so_far(server.process.pid) - cpu_before, len(telegrams)
    return {
        "CPU time": (count / our_cpu, count / their_cpu),
        "the wall clock": (count / our_wall, count / their_wall),
    }


def over_mqtt(version: int) -> Result:
    """Each side drains the same backlog, which the broker has kept for its session."""
    backlog = [telegram(meter, turn).hex() for turn in range(BACKLOG) for meter in range(METERS)]
    with estate(METERS) as cemhub:
        broker = Mosquitto(cemhub.folder).start()
        try:
            source = f'mqtt = "{broker.url}"\ntopic = "{TOPIC}"\nmqtt_version = {version}'
            with serving(cemhub, source) as server:
                server.stop()
                asyncio.run(_bare_rate(broker.port, version, 0))
                broker.publish(TOPIC, *backlog)
                theirs = asyncio.run(_bare_rate(broker.port, version, len(backlog)))
                ours = _our_rate(server, len(backlog))
            check_all_stored(cemhub, len(backlog))
        finally:
            broker.stop()
    work = f"MQTT {version} at QoS 1, decoded and on disk"
    return Result(work, "messages/s", ours, "a bare aiomqtt subscriber", theirs, 0.5)


def _our_rate(server: HubServer, count: int) -> float:
    server.start()
    start, before = time.perf_counter(), stored(server.cemhub)
    while stored(server.cemhub) < count and time.perf_counter() < start + 120:
        time.sleep(0.01)
    return (count - before) / (time.perf_counter() - start)


async def _bare_rate(port: int, version: int, count: int) -> float:
    settings = MqttSettings(mqtt=f"mqtt://127.0.0.1:{port}", mqtt_version=version)
    async with mqtt_client(settings, session="bare") as client:
        start = time.perf_counter()
        await client.subscribe(TOPIC, qos=1)
        for _ in range(count):
            await anext(client.messages)
        return count / (time.perf_counter() - start)


def run() -> Iterator[Result]:
    yield from by_size()
    yield from over_http(encrypted=False)
    yield from over_http(encrypted=True)
    if not shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin"):
        raise PeerMissing("mosquitto")
    yield over_mqtt(3)
    yield over_mqtt(5)
