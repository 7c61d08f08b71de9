import json

import pytest

from hub import Hub, Message
from hub_plugins.lora.networks import NETWORKS
from tests.plugins.lora.networks import EUI, NOON, tts
from tests.protocols.frames import KEY, mode_5

TELEGRAM = mode_5()


@pytest.fixture
def site(site):
    site.meters("medium,device,key", f"W,cold_water,wmbus:12345678,{KEY.hex()}")
    return site


def uplinks(port, counter=10, time=NOON, stamp=NOON - 100, telegram=TELEGRAM):
    """Three parts, ten seconds apart. A port of 13 stands for 13, 23 and 33."""
    whole = {101: stamp.to_bytes(5), 102: stamp.to_bytes(5) + b"\x47"}.get(port, b"") + telegram
    parts = [whole[:12], whole[12:24], whole[24:]]
    if port == 13:
        framed = zip((13, 23, 33), parts, strict=True)
    else:
        framed = [(port, bytes([mark]) + part) for mark, part in zip((1, 0, 2), parts, strict=True)]
    return [
        tts(data, time + 10 * n, (counter + n) % 65536, port)
        for n, (port, data) in enumerate(framed)
    ]


@pytest.mark.parametrize(("port", "time"), [(13, NOON), (101, NOON - 100), (102, NOON - 100)])
def test_parts_are_joined_across_restarts_copies_and_a_wrapping_counter(site, port, time):
    first, second, third = uplinks(port, counter=65535)
    for body in (first, third, first, second, third):
        site.receive("tts", body)
    assert site.readings("W") == [(time, 12.345)]
    [gateway] = site.device("wmbus:12345678")["gateways"]
    assert (gateway["gateway"], gateway["rssi"]) == (f"lora:{EUI}", -71 if port == 102 else None)


def test_a_telegram_in_one_part_from_a_bridge_with_no_clock(site):
    site.receive("tts", tts(b"\x03" + bytes(5) + TELEGRAM, port=101))
    site.receive("tts", tts(mode_5(access=2), NOON + 60, 1, 11))
    assert site.readings("W") == [(NOON, 12.345), (NOON + 60, 12.345)]


@pytest.mark.parametrize("port", [13, 101])
def test_parts_of_different_telegrams_are_not_joined(site, port):
    site.receive("tts", *uplinks(port)[:2], uplinks(port, counter=13, time=NOON + 30)[2])
    # The counter restarts, and meets what is left from before.
    site.receive("tts", *uplinks(port, counter=20, time=NOON + 100)[1:])
    site.receive("tts", uplinks(port, counter=20, time=NOON + 200, stamp=NOON)[0])
    site.receive("tts", *uplinks(port, counter=20, time=NOON + 9000, stamp=NOON)[1:])
    assert site.device("wmbus:12345678")["messages"] == 0


def test_it_is_a_copy_of_what_a_receiver_heard(site):
    site.receive("tts", Message("wmbus", TELEGRAM), *uplinks(102))
    assert site.values("W") == [12.345]


def test_a_replay_joins_them_again(site, cemhub):
    site.meters("medium,device,key", f"W,cold_water,wmbus:12345678,{'00' * 16}")
    assert site.receive("tts", *uplinks(101))[-1] == "wrong_key"
    site.meters("medium,device,key", f"W,cold_water,wmbus:12345678,{KEY.hex()}")
    cemhub("replay", "--device", "wmbus:12345678")
    assert site.readings("W") == [(NOON - 100, 12.345)]


def test_a_backlog_that_two_hubs_divide_loses_no_telegram(site):
    times = [NOON + 3000 * n for n in range(25)]
    backlog = [
        part
        for n, time in enumerate(times)
        for part in uplinks(13, 3 * n, time, telegram=mode_5(access=n))
    ]
    site.receive("tts", *backlog[::2], *backlog[1::2])
    assert [time for time, _ in site.readings("W")] == times


def test_a_part_is_given_up_an_hour_after_it_came(site, cemhub):
    for hour in (12, 14):
        first = uplinks(13, hour * 10, NOON + (hour - 12) * 3600)[0]
        message = NETWORKS["tts"].message(json.dumps(first).encode())
        site.hub.feed(message, at=f"2025-03-10T{hour}:00:00Z")
    with Hub(cemhub.data) as hub:
        assert len(hub.state("lora.parts")[f"lora:{EUI}"]) == 1
