"""Every source, against the real server."""

import shlex
import socket
from contextlib import suppress
from pathlib import Path

import pytest

from tests.plugins.wmbus import samples
from tests.plugins.wmbus.samples import levels, load_meters, outages, states, telegram
from tests.plugins.wmbus.simulators import DIALOGUES, WRAP, SimulatedStick, s_mode_dialogue
from tests.servers import eventually, free_port


def table(name, receiver, *settings):
    return "\n".join(
        ["[[plugins.wmbus]]", f'name = "{name}"', f'receiver = "{receiver}"', *settings, ""]
    )


@pytest.fixture
def sticks(tmp_path):
    plugged = [SimulatedStick(receiver, tmp_path / receiver).plug() for receiver in WRAP]
    yield plugged
    for stick in plugged:
        stick.unplug()


def tables_for(sticks, *settings):
    return "".join(
        table(s.port.name, s.receiver, f'serial = "{s.port}"', *settings) for s in sticks
    )


def test_sticks_are_set_up_heard_and_reopened_after_unplugging(server, cemhub, sticks):
    load_meters(cemhub, 5)
    server.start(tables_for(sticks))
    eventually(lambda: all(stick.set_ups for stick in sticks))
    for number, stick in enumerate(sticks, 1):
        # A false start, which only the pause after it gives away.
        stick.write(WRAP[stick.receiver](telegram(9, 1), -70)[:3] + b"\xf0\x44")
        stick.hear(telegram(number, 1000))
        stick.hear(telegram(5, 2500), -60 - number)
    expected = {stick.receiver: -60 - number for number, stick in enumerate(sticks, 1)}
    eventually(lambda: levels(cemhub, 5) == expected)
    assert server.values("W5") == [2.5]

    for stick in sticks:
        stick.unplug()
    for stick in sticks:
        assert "was lost" in eventually(lambda s=stick: outages(cemhub, s.receiver))[0]
    assert set(states(server).values()) == {"down"}
    for stick in sticks:
        stick.set_ups = 0
        stick.plug()
    for number, stick in enumerate(sticks, 1):
        eventually(lambda s=stick: s.set_ups)
        stick.hear(telegram(number, 2000))
        eventually(lambda n=number: server.values(f"W{n}") == [1, 2])
    assert set(states(server).values()) == {"up"}
    server.stop()
    assert "Traceback" not in server.log()


def test_silent_and_mute_sticks_are_reset(server, cemhub, sticks, tmp_path):
    sticks.append(mute := SimulatedStick("im871a", tmp_path / "mute", answers=False).plug())
    server.start(tables_for(sticks, "silence_seconds = 1"))
    for stick in sticks[:-1]:
        eventually(lambda s=stick: s.resets and s.set_ups > 1)
        assert "no telegram has come for 1 s" in outages(cemhub, stick.receiver)[0]
    eventually(lambda: mute.resets)
    assert "does not answer" in eventually(lambda: outages(cemhub, "mute"))[0]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except OSError:
        return False


def test_programs(server, cemhub, tmp_path):
    def program(name, script):
        cemhub.write(f"bin/{name}", f"#!/bin/sh\n{script}\n").chmod(0o755)

    load_meters(cemhub, 2)
    pids, arguments = tmp_path / "pids", tmp_path / "arguments"
    lasting = f'echo "$*" >> {arguments}; echo $$ >> {pids}; exec sleep 120'
    program("rtl_sdr", f"trap '' TERM; echo '{samples.rtl_wmbus(telegram(1, 1500))}'; {lasting}")
    program("rtl_wmbus", f"echo $$ >> {pids}; exec cat")
    program("rtl_433", f"echo {shlex.quote(samples.rtl_433(telegram(2, 2500)))}; {lasting}")
    server.environment["PATH"] = f"{tmp_path}/bin:/usr/bin:/bin"
    server.start(
        table("a", "rtl_wmbus")
        + table("b", "rtl_433")
        + table("failing", "hex", 'command = "seq 9 >&2; printf usb_claim_interface >&2; exit 3"')
        + table("hung", "hex", 'command = "echo tuned >&2; sleep 120"', "silence_seconds = 1.5")
    )
    eventually(lambda: (server.values("W1"), server.values("W2")) == ([1.5], [2.5]))
    assert eventually(lambda: outages(cemhub, "failing"))[0] == (
        "the command ended with status 3; it last said: 6 | 7 | 8 | 9 | usb_claim_interface"
    )
    assert eventually(lambda: outages(cemhub, "hung"))[0].endswith("seconds; it last said: tuned")
    assert sorted(arguments.read_text().splitlines()) == [
        "-f 868.95M -s 1200k -R 104 -F json",
        "-f 868.95M -s 1600000 -",
    ]
    assert [is_running(pid) for pid in pids.read_text().split()] == [True] * 3
    server.stop()
    eventually(lambda: not any(map(is_running, pids.read_text().split())))
    assert "Traceback" not in server.log()


def test_s_mode_on_every_receiver(server, cemhub, tmp_path, request):
    load_meters(cemhub, 7)
    sticks = [SimulatedStick(r, tmp_path / r, dialogue=s_mode_dialogue(r)).plug() for r in WRAP]
    for stick in sticks:
        request.addfinalizer(stick.unplug)
    # Each stand-in hears its meter only when it is tuned to it.
    heard = [samples.rtl_wmbus(telegram(n, 1000)).replace("T1", "S1") for n in (5, 6)]
    scripts = {
        "rtl_sdr": 'echo "$2"; exec sleep 120',
        "rtl_wmbus": f"""read tuned; case "$tuned$*" in 868.3M) echo '{heard[0]}';;
            868.625M-s) echo '{heard[1]}';; esac; exec cat""",
        "rtl_433": f"""[ "$2 $6" = "868.3M 105" ] && echo '{samples.rtl_433(telegram(7, 1000))}'
            exec sleep 120""",
    }
    for name, script in scripts.items():
        cemhub.write(f"bin/{name}", f"#!/bin/sh\n{script}\n").chmod(0o755)
    server.environment["PATH"] = f"{tmp_path}/bin:/usr/bin:/bin"
    server.start(
        tables_for(sticks, 'mode = "s1"')
        + table("a", "rtl_wmbus", 'mode = "s1"')
        + table("b", "rtl_wmbus", 'mode = "t1+c1+s1"')
        + table("c", "rtl_433", 'mode = "s1"')
    )
    eventually(lambda: all(stick.set_ups for stick in sticks))
    for number, stick in enumerate(sticks, 1):
        stick.hear(telegram(number, 1000))
    for number in range(1, 8):
        eventually(lambda n=number: server.values(f"W{n}") == [1])
    server.stop()
    assert "no reply" not in server.log()


def test_wmbusmeters_logs_its_telegrams_to_stderr(server, cemhub):
    load_meters(cemhub, 3)
    first, last = (samples.logged(telegram(number, 1000)) for number in (1, 3))
    script = f"""
        echo '{first}' >&2; echo '{samples.report(2, total_m3=1)}'; exec >&-; sleep 0.2
        echo '(wmbus) odd {{"id": 5}}' >&2; printf %s '{last}' >&2
    """
    command = f'command = "exec sh {cemhub.write("wmbusmeters", script)}"'
    server.start(table("pi", "wmbusmeters", command))
    cause = eventually(lambda: outages(cemhub, "pi"))[0]
    assert cause == 'the command ended with status 0; it last said: (wmbus) odd {"id": 5}'
    eventually(lambda: [server.values(f"W{number}") for number in (1, 2, 3)] == [[1]] * 3)
    assert cemhub.json("journal", "--failed") == []


def test_listening_sources(server, cemhub, broker):
    lines = {
        "hex": lambda number: telegram(number, 1000).hex(),
        "rtl_wmbus": lambda number: samples.rtl_wmbus(telegram(number, 1000)),
        "rtl_433": lambda number: samples.rtl_433(telegram(number, 1000)),
        "wmbusmeters": lambda number: samples.report(number, total_m3=1),
    }
    load_meters(cemhub, 18)
    ports = {receiver: free_port() for receiver in lines}
    server.start(
        "".join(
            table(f"{receiver}-tcp", receiver, f"tcp = {port}")
            + table(f"{receiver}-udp", receiver, f'udp = "127.0.0.1:{port}"')
            + table(f"{receiver}-web", receiver, f'secret = "{receiver}"')
            + table(receiver, receiver, f'mqtt = "{broker.url}"', f'topic = "{receiver}/+"')
            for receiver, port in ports.items()
        )
    )
    eventually(lambda: set(states(server).values()) == {"up"})
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        for index, (receiver, line) in enumerate(lines.items()):
            first, address = 4 * index + 1, ("127.0.0.1", ports[receiver])
            with socket.create_connection(address) as tcp:
                tcp.sendall(b"\xfe\x00 {junk\r\n" + line(first).encode())
            udp.sendto(line(first + 1).encode(), address)
            assert server.request("/ingest/wmbus", line(first + 2), receiver)[0] == 200
            broker.publish(f"{receiver}/roof", line(first + 3))
        udp.sendto(telegram(17, 1000), ("127.0.0.1", ports["hex"]))
    broker.publish("hex/cellar", telegram(18, 1000))
    for number in range(1, 19):
        eventually(lambda n=number: server.values(f"W{n}") == [1])
    gateways = [name for number in (1, 2, 3, 4, 16) for name in levels(cemhub, number)]
    assert gateways == ["127.0.0.1", "127.0.0.1", "hex-web", "hex/roof", "wmbusmeters"]
    with socket.create_connection(("127.0.0.1", ports["hex"])):
        server.stop()
    assert "Traceback" not in server.log()


def test_gateways_that_are_servers_and_senders_that_fall_silent(server, cemhub):
    load_meters(cemhub, 3)
    with (
        socket.create_server(("127.0.0.1", 0)) as gateway,
        socket.create_server(("127.0.0.1", 0)) as serial_server,
    ):
        port = gateway.getsockname()[1]
        server.start(
            table("gateway", "hex", f"connect = {port}")
            + table("stick", "cul", f"connect = {serial_server.getsockname()[1]}")
            + table("taken", "hex", f"tcp = {port}")
            + table("web", "hex", 'secret = "s"', "silence_seconds = 0.5")
        )
        gateway.settimeout(30)
        for litres in (1000, 2000):
            with gateway.accept()[0] as line:
                line.sendall(telegram(1, litres).hex().encode() + b"\r\n")
        serial_server.settimeout(30)
        while not server.values("W2"):
            # The hub may have given up on a connection while it waited to be accepted.
            with serial_server.accept()[0] as line, suppress(OSError):
                line.sendall(DIALOGUES["cul"][b"brc\r\n"] + WRAP["cul"](telegram(2, 500), -70))
                line.shutdown(socket.SHUT_WR)
                while line.recv(99):
                    pass
        eventually(lambda: (server.values("W1"), server.values("W2")) == ([1, 2], [0.5]))
        assert outages(cemhub, "gateway")[0] == "the gateway closed the connection"
        assert outages(cemhub, "taken") == [
            f"cannot listen on 127.0.0.1:{port}: Address already in use"
        ]
    eventually(lambda: states(server)["web"] == "down")
    assert server.request("/ingest/wmbus", telegram(3, 1).hex(), "s")[0] == 200
    eventually(lambda: len(outages(cemhub, "web")) == 2)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ('receiver = "hex"', "hex needs one of: serial, command"),
        ('receiver = "cul"\ntcp = 9000', "cul needs its port"),
        ('receiver = "im871"\nserial = "x"', "im871a"),
        ("tcp = 9000\nudp = 9000", "tcp and udp each need"),
        ('mqtt = "mqtt://127.0.0.1"', "mqtt and topic go together"),
        ('mqtt = "mqtt://127.0.0.1"\ntopic = "a/#/b"', "stands for a whole level"),
        ("tcp = 9000\nbaud = 9600", "baud needs serial"),
        ('receiver = "cul"\nserial = "x"\nmode = "c1"', "cannot set cul to mode c1"),
        ('receiver = "im871a"\nserial = "x"\nmode = "t1+c1+s1"', "cannot set im871a to mode"),
        ('receiver = "rtl_433"\ncommand = "x"\nmode = "s1"', "own options set the mode"),
        ('tcp = 9000\ntimezone = "Prague"', "timezone"),
    ],
)
def test_tables_that_cannot_work_are_refused(cemhub, settings, cause):
    cemhub.configure(f"[[plugins.wmbus]]\n{settings}\n")
    assert cause in cemhub.refuses("check")
