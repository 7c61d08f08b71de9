"""Backlogs in any order, and gateways with wrong clocks, to the year's use."""

import random
import socket
import time
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub import Author, Hub
from hub.devices.pipeline import Pipeline
from hub.model.meters import Status
from hub.model.series import Series
from hub_plugins.wmbus.clocks import GatewayClock, _offsets
from hub_plugins.wmbus.lines import parse_lines, parser_for
from tests.plugins.wmbus import samples
from tests.plugins.wmbus.samples import PLACES, load_meters, telegram
from tests.plugins.wmbus.test_sources import table
from tests.servers import eventually, free_port

HOUR, DAY = 3600, 86_400
PRAGUE = ZoneInfo("Europe/Prague")
NEW_YEAR = int(datetime(2025, 1, 1, tzinfo=PRAGUE).timestamp())
# The first 02:00 of 27 October 2024.
AUTUMN = int(datetime(2024, 10, 27, 2, tzinfo=PRAGUE).timestamp())
# Times and litres: a week around the new year, at ten litres an hour.
WEEK = [(NEW_YEAR + (n - 72) * HOUR, 100_000 + 10 * n) for n in range(169)]


def wall(instant, zone=PRAGUE):
    return f"{datetime.fromtimestamp(instant, zone):%Y-%m-%d %H:%M:%S}"


def iso(instant):
    return f"{datetime.fromtimestamp(instant, UTC):%Y-%m-%dT%H:%M:%SZ}"


# Each form of a line, with the receiver that reads it.
FORMS = {
    "rtl_wmbus": ("rtl_wmbus", lambda n, at, v: samples.rtl_wmbus(telegram(n, v), time=wall(at))),
    "rtl_433": ("rtl_433", lambda n, at, v: samples.rtl_433(telegram(n, v), time=wall(at))),
    "log": ("wmbusmeters", lambda n, at, v: f"[{wall(at)}] {samples.logged(telegram(n, v))}"),
    "json": (
        "wmbusmeters",
        lambda n, at, v: samples.report(n, total_m3=v / 1000, timestamp=iso(at)),
    ),
    "hex": ("hex", lambda n, at, v: f"[{iso(at)}] {telegram(n, v).hex()}"),
}


def stored(cemhub, name="W1"):
    """Times and litres, all of them plausible."""
    rows = cemhub.json("readings", name)
    assert {row["status"] for row in rows} <= {"ok"}
    return [(datetime.fromisoformat(r["time"]).timestamp(), round(r["value"] * 1000)) for r in rows]


def use(cemhub, first, last, name="W1"):
    return cemhub.json("consumption", name, "--from", first, "--to", last)["total"]


def alarms(cemhub):
    cemhub("alarms", "evaluate")
    found = cemhub.json("alarms", "list")
    return {a["kind"]: a["message"] for a in found if a["kind"] in ("gateway_clock", "order_lost")}


def test_newest_first_by_every_way_in(server, cemhub, broker):
    ways = {"web": "rtl_wmbus", "mqtt": "rtl_433", "tcp": "log", "udp": "json", "command": "hex"}
    load_meters(cemhub, 5)
    lines = {
        way: [FORMS[form][1](number, *reading) for reading in reversed(WEEK)]
        for number, (way, form) in enumerate(ways.items(), 1)
    }
    port, log = free_port(), cemhub.write("backlog", "\n".join([*lines["command"], ""]))
    sources = {
        "web": 'secret = "s"',
        "mqtt": f'mqtt = "{broker.url}"\ntopic = "gateways/+"',
        "tcp": f"tcp = {port}",
        "udp": f"udp = {port}",
        "command": f'command = "cat {log}; exec sleep 120"',
    }
    zone = 'timezone = "Europe/Prague"'
    server.start("".join(table(w, FORMS[f][0], sources[w], zone) for w, f in ways.items()))
    for _ in range(2):
        assert server.request("/ingest/wmbus", "\n".join(lines["web"]), "s")[0] == 200
    broker.publish("gateways/roof", *lines["mqtt"])
    with socket.create_connection(("127.0.0.1", port)) as tcp:
        tcp.sendall("\n".join(lines["tcp"]).encode())
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        for line in lines["udp"]:
            udp.sendto(line.encode(), ("127.0.0.1", port))
    for name in ("W1", "W2", "W3", "W4", "W5"):
        eventually(lambda n=name: len(server.values(n)) == len(WEEK))
        assert stored(cemhub, name) == WEEK
        assert use(cemhub, "2024-01-01", "2024-12-31", name) == 0.72
        assert use(cemhub, "2025-01-01", "2025-12-31", name) == 0.96
    server.stop()
    assert alarms(cemhub) == {}
    assert cemhub.json("replay")["new"] == 0


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("step", [1, -1])
def test_an_old_log_in_either_order_through_the_hour_that_comes_twice(cemhub, form, step):
    load_meters(cemhub, 1)
    # Newest first, it starts within that hour.
    night = [(AUTUMN + n * 1200, 1000 + n) for n in range(-2, 6)]
    log = cemhub.write("log", "\n".join(FORMS[form][1](1, *both) for both in night[::step]))
    cemhub("wmbus", "import", log, "--timezone", "Europe/Prague")
    assert stored(cemhub) == night


def dated(clock, lines, now):
    parsed = parse_lines([line.encode() for line in lines], parser_for("rtl_wmbus"))
    messages = clock.date(parsed.messages, now)
    for message in messages:
        message.received, message.source = now, "roof"
    return messages


@given(
    st.integers(16, HOUR) | st.sampled_from([900, HOUR]),
    st.integers(0, HOUR),
    st.sampled_from([1, -1]),
    st.integers(1, 3),
)
def test_the_order_of_lines_tells_the_two_autumn_hours_apart(interval, phase, step, meters):
    # An interval within the jitter of an hour cannot be told from a line a moment out of order.
    interval = HOUR if HOUR - interval <= 3 else interval
    times = range(AUTUMN - 2 * HOUR - phase, AUTUMN + 4 * HOUR, interval)
    clock, line = GatewayClock("rtl_wmbus", PRAGUE), FORMS["rtl_wmbus"][1]
    for at in times[::step]:
        for number in [*range(meters), meters - 1]:
            [message] = dated(clock, [line(number, at, at)], NEW_YEAR)
            assert message.meta == {"time": at, "clock_error": 0}


class Gateway:
    """Its lines go through the intake's clock and the pipeline, at a time that the test sets."""

    def __init__(self, hub):
        self.clock = GatewayClock("rtl_wmbus", PRAGUE)
        decoders = hub.plugins.collect("register_decoders")
        self._pipeline = Pipeline(hub.store, hub.catalogue(), decoders)

    def send(self, now, *readings):
        """Each is the time that its line states, or None, and the litres."""
        frames = [(at, telegram(1, litres)) for at, litres in readings]
        lines = [samples.rtl_wmbus(f, time="" if at is None else wall(at)) for at, f in frames]
        self._pipeline.store(dated(self.clock, lines, now))

    def send_each(self, now, readings, gap=0):
        for count, reading in enumerate(readings):
            self.send(now + count * gap, reading)


@pytest.fixture
def gateway(cemhub):
    load_meters(cemhub, 1)
    with Hub(cemhub.data) as hub:
        yield Gateway(hub)


@pytest.fixture
def now():
    return int(time.time()) - HOUR


@pytest.mark.parametrize("order", ["newest first", "shuffled", "live first"])
def test_lost_order_with_no_times_is_an_alarm(cemhub, gateway, now, order):
    backlog = [(None, litres) for _, litres in WEEK]
    shuffled = random.Random(1).sample(backlog, len(backlog))
    orders = {"newest first": backlog[::-1], "live first": backlog[-1:] + backlog[:-1]}
    gateway.send(now, *orders.get(order, shuffled))
    assert "gateway roof came out of order" in alarms(cemhub)["order_lost"]
    assert [e["data"] for e in cemhub.json("events") if e["kind"].startswith("gateway")] == [
        {"meter": "W1"}
    ]


def test_so_is_a_backlog_that_drips_in_among_other_meters(cemhub, gateway, now):
    gateway.send_each(now, [(None, litres) for _, litres in WEEK[:-9:-1]], gap=20)
    assert list(alarms(cemhub)) == ["order_lost"]


def test_order_is_not_lost_by_a_false_zero_a_step_back_or_an_interval_meter(cemhub, gateway, now):
    gateway.send(now, *((None, litres) for litres in (500, 510, 0, 520, 530, 0, 540)))
    gateway.send_each(now + 60, [(None, v) for v in (550, 548, 549, 560, 0, 1, 2, 3, 4)], gap=16)
    row = "id,place,medium,unit,kind,device\nUSE,B,cold_water,m3,interval,wmbus:00000001\n"
    cemhub.load(meters="id,place,medium,device\nW1,B,cold_water,wmbus:00000009\n", more=row)
    gateway.send(now + 900, *((None, litres) for litres in (90, 80, 70, 60, 50)))
    assert len(cemhub.json("readings", "USE")) == 5
    assert alarms(cemhub) == {}


@pytest.mark.parametrize("error", [-55 * 365 * DAY, -365 * DAY, -2 * HOUR, HOUR, 400 * DAY])
def test_a_wrong_clock_is_an_alarm_and_moves_no_use(cemhub, gateway, now, error):
    past = [(now - days * DAY, 1000 - days) for days in (500, 300, 100)] + [(now - HOUR, 999)]
    for reading in past:
        gateway.send(reading[0], reading)
    live = [(now + n * 30, 1000 + n) for n in range(8)]
    gateway.send_each(now, [(at + error, litres) for at, litres in live], gap=30)
    assert stored(cemhub) == past + live
    assert ("slow by" if error < 0 else "fast by") in alarms(cemhub)["gateway_clock"]
    assert cemhub.json("replay")["new"] == 0
    # Once it is set, it is believed again.
    gateway.send(now + 600, (now + 590, 1100))
    gateway.send(now + 3000, (now + 900, 1200))
    assert stored(cemhub)[-2:] == [(now + 590, 1100), (now + 900, 1200)]


@pytest.mark.parametrize("error", [-3 * HOUR, HOUR])
def test_the_backlog_of_a_clock_known_to_be_off_is_moved_by_its_error(cemhub, gateway, now, error):
    live = [(now - DAY + n * 30, 1000 + n) for n in range(4)]
    gateway.send_each(now - DAY, [(at + error, litres) for at, litres in live], gap=30)
    backlog = [(now - n * HOUR, 2000 - n) for n in range(12)]
    gateway.send_each(now, [(at + error, litres) for at, litres in backlog])
    assert stored(cemhub)[2:] == live[2:] + backlog[::-1]


def test_a_clock_that_stands_still_or_was_never_set_loses_no_reading(cemhub, gateway, now):
    gateway.send_each(now, [(NEW_YEAR, 1000 + n) for n in range(4)], gap=30)
    gateway.send(now + 600, *((DAY + n * HOUR, 2000 + n) for n in (2, 1, 0)))
    assert stored(cemhub) == [
        *[(NEW_YEAR, 1000), (NEW_YEAR + 1, 1001), (now + 60, 1002), (now + 90, 1003)],
        *[(now + 600 + n, 2000 + n) for n in range(3)],
    ]


def test_a_late_backlog_stays_where_it_is_among_other_readings(cemhub, gateway, now):
    cemhub.load(readings="meter,time,value\nW1,2024-12-01,90\n")
    with Hub(cemhub.data) as hub:
        too_low = Series.of([(NEW_YEAR + 1800, 95_000_000, Status.ESTIMATED)])
        hub.store.readings.change(hub.site().meter("W1").number, too_low, Author("a", "silent"))
    gateway.send(now, (now, 101_680))
    gateway.send(now + 1, *WEEK[::2])
    # Another gateway, whose clock is two seconds ahead, heard them all.
    gateway.send_each(now + 900, [(at + 2, litres) for at, litres in reversed(WEEK)])
    times = [datetime.fromisoformat(r["time"]).timestamp() for r in cemhub.json("readings", "W1")]
    assert [at for at in times[1:-1] if at != NEW_YEAR + 1800] == [
        at + 2 * (n % 2) for n, (at, _) in enumerate(WEEK)
    ]
    assert alarms(cemhub) == {}


@pytest.mark.parametrize(("columns", "row"), [("reset", "01-01"), ("rollover", "1000")])
def test_a_backlog_from_before_a_reset_or_a_rollover_is_no_wrong_clock(cemhub, now, columns, row):
    meters = f"id,place,medium,device,{columns}\nW1,B,cold_water,wmbus:00000001,{row}\n"
    cemhub.load(places=PLACES, meters=meters)
    after = [(NEW_YEAR + n * DAY, 1000 * n) for n in (1, 2)]
    before = [(NEW_YEAR - n * DAY, 999_000 - 1000 * n) for n in (3, 2, 1)]
    with Hub(cemhub.data) as hub:
        Gateway(hub).send_each(now, (before + after)[::-1])
    assert stored(cemhub) == before + after


def test_a_meter_that_repeats_itself_keeps_each_reading(cemhub, gateway, now):
    idle = [(at, 5000) for at, _ in WEEK]
    gateway.send_each(now, idle[::-1])
    assert stored(cemhub) == idle


def test_rtl_wmbus_may_write_utc_on_a_machine_in_another_zone(monkeypatch, request):
    monkeypatch.setenv("TZ", "Europe/Prague")
    request.addfinalizer(lambda: (monkeypatch.undo(), time.tzset(), _offsets.cache_clear()))
    time.tzset()
    _offsets.cache_clear()
    for zone in (UTC, PRAGUE):
        clock = GatewayClock("rtl_wmbus", None)
        for received, times in ((NEW_YEAR, [0]), (NEW_YEAR + DAY, [22 * HOUR, 23 * HOUR, DAY])):
            lines = [
                samples.rtl_wmbus(telegram(1, 1), time=wall(NEW_YEAR + t, zone)) for t in times
            ]
            metas = [message.meta for message in dated(clock, lines, received)]
            assert metas == [{"time": NEW_YEAR + t, "clock_error": 0} for t in times]
