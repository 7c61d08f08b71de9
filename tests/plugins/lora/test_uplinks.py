import json
import struct
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.protocols import DecodeError
from hub_plugins.lora.networks import NETWORKS
from tests.plugins.lora.networks import BUILDERS, EUI, NOON, chirpstack, iso, loriot, tts, warmth

H = bytes.fromhex
DEVICE = f"lora:{EUI}"


@pytest.fixture
def room(site):
    site.meters("medium,device,model", f"T,temperature,{DEVICE},elsys")
    return site


def test_a_repeat_needs_the_same_counter_and_payload_at_much_the_same_time(room):
    room.receive("loriot", loriot(warmth(20), NOON + 0.9, 7, cmd="rx", gws=None, rssi=-99))
    room.receive(
        "loriot",
        loriot(warmth(20), NOON + 1.1, 7),
        loriot(warmth(21), NOON + 60, 7),
        loriot(warmth(21), NOON + 120, 8),
        loriot(warmth(20), NOON + 3600, 7),
    )
    assert room.readings("T") == [(NOON, 20), (NOON + 60, 21), (NOON + 120, 21), (NOON + 3600, 20)]
    assert room.device(DEVICE)["messages"] == 4


def test_wrong_network_clocks(room):
    def gateway_at(clock, server):
        times = {"gwTime": iso(clock), "nsTime": iso(server)}
        return chirpstack(warmth(20), clock, server, rxInfo=[{"gatewayId": "roof", **times}])

    started = int(time.time())
    room.receive(
        "chirpstack",
        gateway_at(NOON + 7200, NOON),
        gateway_at(1000, NOON + 10),
        gateway_at(NOON + 20, NOON + 21),
        chirpstack(warmth(21), 1000),
        chirpstack(warmth(22), started + 7200),
        {**chirpstack(warmth(23)), "time": "yesterday"},
    )
    times = [at for at, _ in room.readings("T")]
    assert times[:3] == [NOON, NOON + 10, NOON + 20]
    assert len(times) == 6
    assert all(started <= at < started + 600 for at in times[3:])


def test_what_gives_no_reading_says_why_and_keeps_no_key(room):
    key = {"key": "5EC2E7" * 5, "encrypted_key": "5EC2E7=="}
    join = {"end_device_ids": {"dev_eui": EUI}, "join_accept": {"app_s_key": key}}
    room.receive(
        "tts",
        join,
        tts(b"", port=0),
        tts(warmth(20), counter=1, app_s_key=key),
        {**tts(warmth(20), counter=2), "simulated": True},
        {**tts(warmth(20)), "end_device_ids": {"device_id": "abp"}},
        tts(b"\xee\x01", counter=3),
    )
    context = {"appSKey": {"kekLabel": "", "aesKey": "5EC2E7=="}}
    room.receive("chirpstack", chirpstack(warmth(20), counter=4, joinServerContext=context))
    outcomes = room.receive(
        "cra",
        {"type": "D", "tech": "S", "data": "{}"},
        {"cmd": "txd"},
        loriot(b"", counter=5, encdata="0100c8"),
    )
    assert outcomes == [
        *("ignored", "ignored", "key_missing", "unsupported", "unsupported", "unknown_payload"),
        *("key_missing", "ignored", "ignored", "key_missing"),
    ]
    assert room.readings("T") == []
    assert "5EC2E7" not in json.dumps(room.journal())


def test_values_that_the_network_decoded(site):
    site.meters(
        "medium,unit,device,field",
        f"T,temperature,,{DEVICE},",
        f"P,temperature,,{DEVICE},probe.temp",
        f"W,cold_water,m3,{DEVICE},",
        f"N,cold_water,l,{DEVICE},volume",
    )
    first = {"temperature": 21.3, "volume": 1500, "probe": {"temp": 327.67}}
    site.receive("chirpstack", chirpstack(b"\1", object=first))
    normalized = [
        {"metering": {"water": {"total": 1600}}},
        {"time": iso(NOON + 30), "air": {"temperature": 19}},
    ]
    decoded = {"probe": {"temp": "4.5"}}
    site.receive(
        "tts", tts(b"\2", NOON + 60, decoded_payload=decoded, normalized_payload=normalized)
    )
    assert site.readings("T") == [(NOON, 21.3), (NOON + 30, 19)]
    assert [site.values(meter) for meter in "PWN"] == [[4.5], [1.6], [1500]]
    assert site.receive("tts", tts(b"\3", NOON + 120))[-1] == "unknown_model"


def test_pulses_take_a_weight_and_a_start_also_in_history(site):
    site.meters(
        "medium,device,model,pulse_weight,pulse_start",
        f"W,cold_water,{DEVICE},milesight-em300-di,0.01,100.5",
    )
    stored = H("20CE") + struct.pack("<IhBBBI", NOON - 600, 200, 90, 2, 0, 240)
    site.receive("tts", tts(H("05C8 FA000000"), port=85), tts(stored, NOON + 60, 1, 85))
    assert site.readings("W") == [(NOON - 600, 102.9), (NOON, 103)]


def test_a_leak_stands_until_a_frame_that_tells_of_leaks_clears_it(site):
    site.meters("medium,device,model,field", f"W,cold_water,{DEVICE},adeunis-pulse,pulses_b")
    leak, totals, dry = H("300010") + bytes(8), H("4602 00000001 00000002"), H("30") + bytes(10)
    site.receive("tts", tts(leak, port=1), tts(totals, NOON + 60, 1, 1), tts(dry, NOON - 60, 9, 1))
    assert site.device(DEVICE)["flags"] == ["battery", "leak"]
    site.receive("tts", tts(dry, NOON + 120, 2, 1))
    assert (site.device(DEVICE)["flags"], site.values("W")) == ([], [2])


def test_a_looping_codec_is_suspended_and_a_replay_recovers_its_messages(site, cemhub):
    script = "function Decoder(b) { while (b[0] == 255); return { temperature: b[0] } }"
    cemhub.write("data/devices/acme.js", script)
    site.meters("medium,device,model", f"T,temperature,{DEVICE},acme")
    payloads = [b"\xff", b"\xff", b"\xff", b"\x14", b"\x15\x00"]
    outcomes = site.receive("tts", *(tts(data, NOON + n, n) for n, data in enumerate(payloads)))
    assert outcomes == ["codec_timeout"] * 3 + ["codec_suspended", "stored"]
    cemhub("replay")
    assert site.readings("T") == [(NOON + 3, 20), (NOON + 4, 21)]


ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=20),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(), inner, max_size=2),
    max_leaves=4,
)


def places(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


@pytest.mark.parametrize("source", ["chirpstack", "tts", "loriot"])
@given(st.data(), ANYTHING)
def test_any_wrong_field_is_read_or_refused(source, data, wrong):
    body = BUILDERS[source](warmth(20), counter=1)
    node, key = data.draw(st.sampled_from(list(places(body))))
    node[key] = wrong
    network = NETWORKS[source]
    try:
        uplink = network.uplink(network.message(json.dumps(body).encode()))
    except DecodeError as error:
        assert network.title in str(error)
    else:
        assert uplink is None or uplink.time(NOON) in (None, NOON)


def test_the_published_envelopes(site, corpus):
    site.meters(
        "medium,unit,device,model",
        "A,co2,,lora:0011223344556601,elsys",
        "B1,temperature,,lora:00112233445566A2,dragino-lht65",
        "C,heat,kWh,lora:00112233445566A3,elvaco-cmi41xx",
        "D,heat,kWh,lora:00112233445566A4,elvaco-cmi41xx",
    )
    for source in NETWORKS:
        files = sorted((corpus / "envelopes").glob(f"{source}-*.json"))
        outcomes = site.receive(source, *(path.read_bytes() for path in files))
    assert [site.values(meter) for meter in ("A", "B1", "D")] == [[776] * 2, [28.29] * 2, []]
    assert site.readings("C") == [(1768464000, 894137)]
    assert set(outcomes) == {"stored", "ignored", "key_missing"}
