import json
import re
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import quote, urlencode

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub_plugins.sigfox.callbacks import split_callback
from hub_plugins.sigfox.commands import KINDS
from hub_plugins.sigfox.frames import API, CALLBACK, DAY, read_frame
from hub_plugins.sigfox.settings import SigfoxSettings
from tests.servers import eventually

START = int(time.time()) - 3 * DAY
TABLE = '[[plugins.sigfox]]\nsecret = "s3cret"\n'
FORM = {"Content-Type": "application/x-www-form-urlencoded"}


def fields(number, device="A1", **more):
    """The frame of so many litres, sent after as many hours."""
    own = {"time": START + 3600 * number, "data": f"{number:08x}"}
    return {"device": device, **own, "seqNumber": (4093 + number) % 4096, **more}


def line(number):
    return ";".join(map(str, fields(number).values()))


def post(server, body, query="", **options):
    return server.request(f"/ingest/sigfox{query}", body, "s3cret", **options)


def events(cemhub, kind):
    return [event["data"] for event in cemhub.json("events") if event["kind"] == kind]


def test_every_form_of_callback_gives_one_reading(server, cemhub):
    server.start(TABLE)
    assert server.request("/ingest/sigfox", fields(99))[0] == 401
    place = {"lat": 50.08, "lng": 14.42, "radius": 900, "source": 2, "status": 1}
    replies = [
        post(server, fields(1)),
        post(server, {name: str(value) for name, value in fields(2, "00a1").items()}),
        post(server, None, f"?{urlencode(fields(3))}"),
        post(server, urlencode(fields(4)), headers=FORM, method="PUT"),
        post(server, "batch=" + quote(f"{line(5)}\n{line(6)}"), headers=FORM),
        post(server, f'{{"batch": "{line(7)}\n{line(8)}"}}'),
        post(server, f"{line(9)}\r\n"),
        post(server, [fields(12)]),
        # Copies: a retry, another station a second later, and DATA_ADVANCED.
        post(server, fields(1)),
        post(server, fields(12, time=fields(12)["time"] + 1, station="0a01", rssi="null")),
        post(server, fields(12, computedLocation=place, duplicates=[{"bsId": "0B", "rssi": -99}])),
    ]
    assert {status for status, _ in replies} == {204}
    expected = [*range(1, 10), 12]
    assert server.values("W1") == expected
    assert events(cemhub, "sigfox.gap") == [{"missing": 2, "after": 6, "before": 9}]
    heard = cemhub.json("devices")[0]
    assert heard["messages"] == 10
    assert {"0A01", "0B"} <= {gateway["gateway"] for gateway in heard["gateways"]}

    [before] = cemhub.json("sigfox", "devices")
    assert (before["position"]["latitude"], before["position"]["radius"]) == (50.08, 900)
    assert "50.08, 14.42 ±900 m" in cemhub("sigfox", "devices").stdout
    assert cemhub.json("replay")["new"] == 0
    assert cemhub.json("sigfox", "devices") == [before]
    assert cemhub.json("journal", "--device", "sigfox:00A1")

    for body, cause in [
        ("{", "not valid JSON"),
        ("[" * 100_000, "not valid JSON"),
        (b"\xff\xfe", "not text"),
        ({}, "`device` is missing"),
        (fields(20, data="xyz"), "up to 12 bytes"),
        (fields(20, time=START * 1000), "in seconds"),
        (fields(20, "{device}"), "not a Sigfox id"),
        (fields(20, "\ud800"), "not a Sigfox id"),
    ]:
        status, text = post(server, body)
        assert (status, cause in text) == (400, True), text
    status, text = post(server, f"nonsense\n{line(13)}")
    assert (status, json.loads(text)["refused"][0][:8]) == (200, "frame 1:")
    assert post(server, fields(14, data="01"))[0] == post(server, fields(15, data=""))[0] == 204
    assert len(cemhub.json("journal", "--failed")) == 10
    assert server.values("W1") == [*expected, 13]

    post(server, fields(16, "B7"))
    cemhub.load(meters="id,place,medium,unit,device,model\nW7,B,cold_water,l,sigfox:b7,litres\n")
    cemhub("replay")
    assert server.values("W7") == [16]


def test_downlinks(server, cemhub):
    server.start(f'{TABLE}[[plugins.sigfox.order]]\nname = "o"\nlevel = "Plus"\ndevices = ["a1"]')

    def ask(number, device="00A1", ack="true"):
        status, text = post(server, fields(number, device, ack=ack))
        return json.loads(text)[device]["downlinkData"][:2] if status == 200 else status

    assert ask(1) == 204
    for byte in ("11", "22", "33", "44"):
        cemhub("sigfox", "downlink", "queue", "sigfox:A1", byte * 8)
    cemhub("sigfox", "downlink", "cancel", "a1", 2)
    assert [ask(1), ask(2, ack=False), ask(3), ask(3)] == [204, 204, "11", "11"]
    assert [ask(3), ask(4, ack=True), ask(5)] == ["11", "33", 204]
    listed = cemhub.json("sigfox", "downlink", "list")
    states = [(row["number"], bool(row["sent"]), bool(row["not_before"])) for row in listed]
    assert states == [(1, True, False), (3, True, False), (4, False, True)]
    assert "44" * 8 in cemhub("sigfox", "downlink", "list", "A1").stdout
    assert events(cemhub, "sigfox.downlink") == [{"number": 1}, {"number": 3}]
    assert "no downlink 1 is waiting" in cemhub.refuses("sigfox", "downlink", "cancel", "a1", 1)
    assert cemhub.run("sigfox", "downlink", "queue", "a1", "1122").exit_code == 2


@pytest.mark.once
def test_a_locked_store_keeps_the_frame_and_spends_no_downlink(server, cemhub):
    server.start(TABLE)
    cemhub("sigfox", "downlink", "queue", "a1", "11" * 8)
    with closing(sqlite3.connect(cemhub.data / "hub.db", 30, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        assert post(server, fields(1, ack=True))[0] == 204
    eventually(lambda: len(cemhub.json("journal")) == 1)
    # A device in no order gets one downlink a week, so this is the first.
    assert "11" * 8 in post(server, fields(2, ack=True))[1]


def test_a_customers_table_leaves_another_customers_device_alone(server, cemhub):
    cemhub("--customer", "other", "import", cemhub.write("p.csv", "id,kind\nB,building\n"))
    server.start(f'{TABLE}customer = "other"\n')
    cemhub("sigfox", "downlink", "queue", "a1", "11" * 8)
    assert post(server, fields(1, ack=True))[0] == 204
    assert cemhub.json("sigfox", "devices") == []
    assert cemhub.json("--customer", "other", "sigfox", "downlink", "list") == []
    assert "no meter" in cemhub.refuses("--customer", "other", "sigfox", "downlink", "cancel", "a1")


@pytest.mark.parametrize("kind", KINDS)
def test_each_template_filled_in_is_understood(cemhub, kind):
    cemhub.configure(TABLE)
    assert "s3cret" not in cemhub("sigfox", "template", kind).stdout
    template = cemhub.json("sigfox", "template", kind, "--url", "https://hub.example/")
    values = fields(1, ack="true", countryCode=203, computedLocation='{"status": 0}')

    def filled(text):
        return re.sub(r"\{(\w+)\}", lambda name: str(values[name[1]]), text)

    values["batch"] = filled(template.get("Line pattern", ""))
    url, _, query = filled(template["Url pattern"]).partition("?")
    [sent] = split_callback({}, (query or filled(template["Body"])).encode())
    frame = read_frame(CALLBACK, sent, START + DAY)
    assert url == "https://hub.example/ingest/sigfox"
    assert (frame.device, frame.data, frame.sequence) == ("a1", b"\0\0\0\1", 4094)
    assert frame.country == ("CZ" if kind in ("advanced", "atlas") else None)


def test_bare_hex_keeps_its_digits():
    [sent] = split_callback({}, b'{"device": 12E4, "time": %d, "data": 1e10}' % START)
    frame = read_frame(CALLBACK, sent, START)
    assert (frame.device, frame.data.hex()) == ("12e4", "1e10")


def test_a_base_stations_coordinates_are_no_position():
    assert read_frame(CALLBACK, fields(0, lat=50, lng=14), START).position is None


_NAMES = (
    "device time data seqNumber batch countryCode computedLocation duplicates lat radius rinfos"
)
_JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=6),
    lambda inner: st.lists(inner) | st.dictionaries(st.sampled_from(_NAMES.split()), inner),
    max_leaves=5,
)


@given(st.dictionaries(st.sampled_from(_NAMES.split()), _JSON, max_size=3))
def test_odd_fields_give_a_frame_or_a_cause(odd):
    with suppress(ValueError):
        for sent in split_callback({}, json.dumps(fields(0) | odd).encode()):
            assert re.fullmatch("[0-9a-f]{1,8}", read_frame(CALLBACK, sent, START).device)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("", "give a `secret`"),
        ('api_user = "u"', "go together"),
        ('secret = "s"\napi_url = "http://api.example"', "https://"),
        ('secret = "s"\napi_url = "https://me:word@api.example"', "no user, password"),
        ('secret = "s"\norder = [{name = "o", level = "gold"}]', "'basic', 'plus' or 'ultra'"),
        ('secret = "s"\norder = [{name = "o", level = "plus", home = ["XX"]}]', "'XX' is not"),
        ('secret = "s"\norder = [{name = "o", level = "plus", devices = ["a", "0A"]}]', "twice"),
    ],
)
def test_a_faulty_table_is_refused(cemhub, table, cause):
    cemhub.configure(f"[[plugins.sigfox]]\n{table}\n")
    assert cause in cemhub.refuses("check")


def test_the_published_envelopes(corpus, server, cemhub):
    def envelope(name):
        return json.loads((corpus / "envelopes" / f"sigfox-{name}.json").read_text())

    cemhub.load(meters="id,place,medium,device,model\nT,B,temperature,sigfox:1A2B3C,sigfox-sensit3")
    reply = envelope("bidir-reply")
    [(device, answer)] = reply.items()
    cemhub("sigfox", "downlink", "queue", device, answer["downlinkData"])
    server.start(TABLE)
    assert post(server, envelope("uplink"))[0] == post(server, envelope("data-advanced"))[0] == 204
    assert json.loads(post(server, envelope("bidir-quoted"))[1]) == reply
    assert server.values("T") == [21.5]
    assert events(cemhub, "sigfox.gap") == []
    fetched = [read_frame(API, item, START) for item in envelope("api-messages")["data"]]
    called = [read_frame(CALLBACK, envelope(n), START) for n in ("bidir-quoted", "data-advanced")]
    for one, other in zip(fetched, called, strict=True):
        assert (one.device, one.time, one.data) == (other.device, other.time, other.data)
    assert fetched[1].country == called[1].country == "CZ"


def test_the_manuals_examples_work(cemhub, monkeypatch):
    page = (Path(__file__).parents[3] / "docs/guides/sigfox.md").read_text(encoding="utf-8")
    table, description, order = re.findall("```toml\n(.*?)```", page, re.DOTALL)
    monkeypatch.setenv("SIGFOX_SECRET", "s3cret")
    cemhub.configure(table + order)
    cemhub.write("data/devices/my-meter.toml", description)
    assert cemhub.json("sigfox", "subscription")[0]["devices"] == 2
    values = cemhub.json("decode", "sigfox", "--model", "my-meter", "000030397b80")["values"]
    assert [value["value"] for value in values] == [12345, 21.5, 1]
    assert [name for name in SigfoxSettings.model_fields if f"`{name}`" not in page] == []
