import time

import pytest

from tests.plugins.modbus.devices import MAP, rtu, serving
from tests.servers import eventually
from tests.wires import FarEnd

PLACES = "id,kind\nB,building\n"
HEAD = "id,place,medium,device,model\n"
PAIR = """
title = "Two counters"
protocol = "modbus"
table = "holding"
register = [{ name = "a", address = 0, type = "u16" }, { name = "b", address = 9, type = "u16" }]
"""


@pytest.fixture(autouse=True)
def maps(cemhub):
    for order in ("big", "little"):
        cemhub.write(f"data/devices/{order}.toml", MAP.format(order=order))
    cemhub.write("data/devices/pair.toml", PAIR)


def trial(cemhub, *arguments):
    rows = cemhub.json("modbus", "read", *arguments)["values"]
    return {row["name"]: (row["raw"], row["value"]) for row in rows if row["name"]}


@pytest.mark.parametrize("kind", ["tcp", "rtu_over_tcp", "serial"])
def test_both_word_orders_give_232_and_a_trial_shows_the_registers(cemhub, kind):
    cemhub.load(places=PLACES, meters=HEAD + "U,B,voltage,modbus:low,little\n")
    with serving(kind) as setting:
        cemhub.configure(f"[[plugins.modbus]]\n{setting}\ndevices = {{ high = 1, low = 2 }}\n")
        assert trial(cemhub, "high", "--model", "big") == {
            "voltage": ("4368 0000", 232),
            "current": ("7FC0 0000", None),
            "energy": ("0001 E240", 1234560),
            "contact": ("0001", 1),
        }
        assert trial(cemhub, "low")["voltage"] == ("0000 4368", 232)
        table = cemhub("modbus", "read", "low", "--model", "big").stdout
    assert "big · leak" in table
    assert "voltage input 0 f32 big big 0000 4368 no value V" in " ".join(table.split())


def test_one_value_in_every_order_from_options_alone(cemhub):
    with serving("tcp") as setting:
        where = ["modbus", "read", "--tcp", setting.split('"')[1], "--unit", 2]
        rows = cemhub.json(*where, "--table", "input", "--address", 0, "--type", "f32")["values"]
        assert "no such address (exception 2)" in cemhub.refuses(*where, "--address", 500)
    assert len(rows) == 4
    assert [(r["byte_order"], r["word_order"]) for r in rows if r["value"] == 232] == [
        ("big", "little")
    ]


def test_a_refused_register_costs_only_itself(cemhub):
    text = MAP.format(order="big").replace("address = 2", "address = 90")
    cemhub.write("data/devices/wide.toml", "max_gap = 100" + text)
    with serving("tcp") as setting:
        values = trial(cemhub, "--tcp", setting.split('"')[1], "--model", "wide")
    assert (values["voltage"][1], values["current"]) == (232, (None, None))


def test_a_late_rtu_reply_does_not_pass_for_other_registers(cemhub):
    def slow(data):
        for at in range(0, len(data), 8):
            time.sleep(0.5)
            yield rtu(f"01 03 02 00{data[at + 3] + 1:02X}")

    with FarEnd("serial", slow) as end:
        values = trial(cemhub, *end.options, "--model", "pair", "--timeout", 0.3, "--retries", 5)
    assert values == {"a": ("0001", 1), "b": ("000A", 10)}


def test_a_busy_device_is_asked_again_through_an_echoing_converter(cemhub):
    replies = iter([rtu("01 83 06"), rtu("01 03 02 0001"), rtu("01 03 02 0002")])
    with FarEnd("serial", lambda data: [data, b"\0", next(replies)]) as end:
        values = trial(cemhub, *end.options, "--model", "pair")
    assert values == {"a": ("0001", 1), "b": ("0002", 2)}


def test_polling_with_a_dead_device_and_replay_after_a_map_is_mended(server, cemhub):
    rows = "U,B,voltage,modbus:high,big\nE,B,electricity,modbus:high,\nI,B,current,modbus:high,\n"
    rows += "C,B,contact,modbus:high,\nD,B,voltage,modbus:dead,big\nN,B,voltage,modbus:bare,\n"
    cemhub.load(places=PLACES, meters=HEAD + rows)
    with serving("tcp") as network, serving("serial") as wire:
        server.start(
            f"[[plugins.modbus]]\n{wire}\nevery_seconds = 1\ntimeout_seconds = 0.3\n"
            "devices = { dead = 9, bare = 2, high = 1 }\n"
            f"[[plugins.modbus]]\n{network}\nevery_seconds = 1\ndevices = {{ low = 2 }}\n"
        )
        eventually(lambda: len(server.values("U")) >= 2)
        cemhub.write("data/devices/mine.toml", MAP.format(order="big"))
        new = "LU,B,voltage,modbus:low,mine\nLE,B,electricity,modbus:low,mine\n"
        cemhub.load(meters=HEAD + new)
        eventually(lambda: server.values("LE"))
        server.stop()
    assert [set(server.values(meter)) for meter in "UEIC"] == [{232}, {1234.56}, set(), {1}]
    failed = [event for event in cemhub.json("events") if event["kind"] == "poll.failed"]
    assert [event["subject"] for event in failed] == ["modbus:dead", "modbus:bare"]
    assert "has no `model`" in failed[1]["data"]["cause"]
    assert server.log().count("modbus:low is not read") == 1

    assert server.values("LU") == []
    cemhub.write("data/devices/mine.toml", MAP.format(order="little"))
    assert cemhub.json("replay")["corrected"] == len(server.values("LE"))
    assert (set(server.values("LU")), set(server.values("LE"))) == ({232}, {1234.56})


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('serial = "a"', "name the devices"),
        ('serial = "a"\ndevices = { main = 0 }', "from 1 to 247"),
        ('serial = "a"\nrtu_over_tcp = true\ndevices = { main = 1 }', "needs tcp"),
        ('tcp = "502"\ndevices = { "modbus:main" = 1 }', "only the NAME"),
    ],
)
def test_a_wrong_table_is_refused(cemhub, table, message):
    cemhub.configure(f"[[plugins.modbus]]\n{table}\n")
    assert message in cemhub.refuses("check")


def test_wrong_options_are_named(cemhub):
    cemhub.configure('[[plugins.modbus]]\nserial = "a"\ndevices = { main = 1 }\n')
    for arguments, message in [
        ([], "say what to read"),
        (["main"], "no meter in service gives modbus:main a model"),
        (["mian", "--model", "big"], "did you mean 'main'"),
        (["--model", "qundis"], "not a Modbus register map"),
        (["--model", "big", "--address", 1], "not with --model"),
        (["--address", 1, "--type", "u8"], "use one of u16"),
        (["--address", 1, "--unit", 0], "from 1 to 247"),
    ]:
        result = cemhub.run("modbus", "read", *arguments)
        assert result.exit_code and message in result.stderr, result.stderr
