import json
import sys
from types import SimpleNamespace

import pytest

from hub.devices.cli import decode
from tests.protocols.frames import KEY, VOLUME, compact, mode_5, plain, wired, wireless

FIELDS = {"name", "value", "unit", "primary", "function", "storage", "tariff", "subunit"}


def lines(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


@pytest.mark.parametrize(
    ("arguments", "meter", "expected"),
    [
        (["wmbus", plain().hex()], "12345678", ("volume", 12.345, "m3")),
        (["wmbus", mode_5().hex(), "--key", KEY.hex()], "12345678", ("volume", 12.345, "m3")),
        (["wmbus", plain().hex(), "--key", KEY.hex()], "12345678", ("volume", 12.345, "m3")),
        (["mbus", wired().hex(" ")], "12345678", ("volume", 12.345, "m3")),
        (["lora", "0100D7", "--model", "elsys", "--port", 5], None, ("temperature", 21.5, "C")),
        (["sigfox", "A609685A", "--model", "sigfox-sensit3"], None, ("temperature", 20, "C")),
    ],
)
def test_each_protocol(cemhub, arguments, meter, expected):
    result = cemhub.json("decode", *arguments)
    assert (result["id"], "data" in result) == (meter, False)
    assert {"manufacturer", "medium"} <= result.keys()
    assert all(value.keys() >= FIELDS for value in result["values"])
    value = next(value for value in result["values"] if value["primary"])
    assert (value["name"], value["value"], value["unit"]) == expected
    assert expected[0] in cemhub("decode", *arguments).stdout


def test_a_line_each_from_standard_input_with_layouts_remembered(cemhub):
    short = wireless(compact(VOLUME)).hex()
    text = f"\ufeff{short}\r\n\r\nnonsense\n{plain().hex()}\n{short}\n"
    results = lines(cemhub("decode", "wmbus", "--json", stdin=text))
    assert ["error" in result for result in results] == [True, True, False, False]
    assert results[3]["values"] == results[2]["values"]


@pytest.mark.parametrize("size", [1, 7, 50])
def test_input_may_be_cut_anywhere(cemhub, monkeypatch, size):
    text = f"\ufeff{plain().hex()}\r\n\ufeff\n\nžádný\n0x{plain().hex()}\n{plain().hex(' ')}"
    whole = cemhub("decode", "wmbus", "--json", stdin=text)
    assert ["error" in result for result in lines(whole)] == [False, True, False, False]
    monkeypatch.setattr(decode, "READ_BYTES", size)
    assert cemhub("decode", "wmbus", "--json", stdin=text).stdout == whole.stdout


def test_a_line_is_printed_before_the_next_is_waited_for(cemhub, monkeypatch):
    printed, frame = [], plain().hex().encode()
    parts = [frame + b"\n" + frame[:9], frame[9:] + b"\n", b""]

    def read1(_size):
        printed.append(sys.stdout.buffer.getvalue().count(b"\n"))
        return parts.pop(0)

    stdin = SimpleNamespace(buffer=SimpleNamespace(read1=read1))
    monkeypatch.setattr(decode, "sys", SimpleNamespace(stdin=stdin))
    cemhub("decode", "wmbus", "--json")
    assert printed == [0, 1, 2]


@pytest.mark.parametrize("protocol", ["lora", "sigfox"])
def test_a_codec_gives_its_own_result_too(cemhub, protocol):
    codec = cemhub.write(
        "acme.js",
        "function Decoder(b, port) { while (!b[0]); return { temp: b[0], port, kind: '[red]' } }",
    )
    arguments = ["decode", protocol, "00", "15", "--codec", codec, "--port", 3]
    looped, result = lines(cemhub(*arguments, "--json"))
    assert looped["reason"] == "codec_timeout"
    assert result["data"] == {"temp": 21, "port": 3, "kind": "[red]"}
    assert [(v["name"], v["unit"]) for v in result["values"]] == [("temp", "C"), ("port", "")]


def test_refusals_and_wrong_usage(cemhub):
    assert "elsys" in cemhub.refuses("decode", "lora", "00", "--model", "elsis")
    assert "gone.js" in cemhub.refuses("decode", "lora", "00", "--codec", cemhub.folder / "gone.js")
    assert "has no key" in cemhub.refuses("decode", "wmbus", mode_5().hex())
    for arguments in (
        ["lora", "00"],
        ["wmbus", "00", "--key", "12"],
        ["wmbus", "00", "--codec", "a.js"],
        ["lora", "00", "--codec", "a.js", "--model", "elsys"],
    ):
        assert cemhub.run("decode", *arguments).exit_code == 2
