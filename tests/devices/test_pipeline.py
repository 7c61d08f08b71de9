from contextlib import closing

import pytest

from hub import Hub, Message
from hub.devices.pipeline import Pipeline
from hub.model.messages import now
from hub.store import devices
from tests.toy_plugin import ToyDecoder

KEY = "000102030405060708090a0b0c0d0e0f"
START = now() - 86_400


@pytest.fixture
def take(cemhub):
    """Each call is a new pipeline, as after a restart."""
    cemhub.load(
        places="id,kind\nB,building\n",
        meters="id,place,medium,unit,device\nW,B,cold_water,l,toy:1\n",
    )

    def take(*lines, after=0, meta=None, **more):
        with closing(Hub(cemhub.data)) as hub:
            messages = [
                Message("toy", line.encode(), meta, received=START + after, source="toy", **more)
                for line in lines
            ]
            tally = Pipeline(hub.store, hub.catalogue(), [ToyDecoder()]).store(messages)
        return {outcome: count for (_, outcome), count in tally.messages.items()}

    return take


def values(cemhub, *customer):
    return [reading["value"] for reading in cemhub.json(*customer, "readings", "W")]


def test_copies_are_one_reading_and_every_gateway_is_remembered(take, cemhub):
    assert take("1 2.5", meta={"gateway": "roof", "rssi": -70}) == {"stored": 1}
    assert take("1 2.5", after=3, meta={"gateway": "cellar", "rssi": -95}) == {"copy": 1}
    assert values(cemhub) == [2500]
    [device] = cemhub.json("devices")
    assert {way["gateway"]: way["rssi"] for way in device["gateways"]} == {
        "cellar": -95,
        "roof": -70,
    }
    assert "roof -70 dBm" in cemhub("devices").stdout


def test_the_same_bytes_much_later_are_news_unless_the_broker_repeats_them(take):
    take("1 2.5")
    assert take("1 2.5", after=7200, redelivered=True) == {"copy": 1}
    assert take("1 2.5", after=7200) == {"stored": 1}


def test_a_backlog_within_one_second_keeps_every_reading_in_order(take, cemhub):
    take("1 1", "1 2")
    take("1 3")
    assert values(cemhub) == [1000, 2000, 3000]


def test_a_bad_message_is_kept_with_its_reason_and_disturbs_no_other(take, cemhub):
    outcomes = take("nonsense", "1 1e30", "1 5 secret", "1 7")
    assert outcomes == {"decoder_failed": 1, "unfit_value": 1, "key_missing": 1, "stored": 1}
    assert values(cemhub) == [7000]
    assert "too large" in cemhub.json("journal", "--failed")[1]["cause"]


def test_a_message_that_gave_nothing_is_tried_again_once_there_is_a_key(take, cemhub):
    assert take("1 5 secret", "1 5 secret") == {"key_missing": 1, "copy": 1}
    cemhub.load(meters=f"id,place,medium,key\nW,B,cold_water,{KEY}\n")
    assert take("1 5 secret", after=5) == {"stored": 1}


def test_flags_raise_an_event_when_they_change(take, cemhub):
    take("1 1 leak", "1 2 leak", "1 3")
    assert [event["data"] for event in cemhub.json("events")] == [
        {"raised": ["leak"], "cleared": []},
        {"raised": [], "cleared": ["leak"]},
    ]


def test_a_transport_of_one_customer_feeds_no_other(take, cemhub):
    cemhub(
        "--customer", "other", "import", cemhub.folder / "places.csv", cemhub.folder / "meters.csv"
    )
    take("1 1", customer="other")
    take("1 2", after=10)
    assert values(cemhub, "--customer", "other") == [1000, 2000]
    assert values(cemhub, "--customer", "default") == [2000]


def test_the_inbox_is_bounded(take, cemhub, monkeypatch):
    monkeypatch.setattr(devices, "INBOX_SIZE", 100)
    take("1 1")
    take(*(f"stranger{number} 1" for number in range(1500)), after=10)
    assert len(cemhub.json("inbox")) == 100
    assert cemhub.json("devices")[0]["messages"] == 1


def times(cemhub):
    with Hub(cemhub.data) as hub:
        [meter] = hub.site().meters["W"]
        return [time - START for time in hub.store.readings.series(meter.number).times.tolist()]


def test_a_message_stored_late_keeps_its_time_and_tells_nothing_of_the_present(take, cemhub):
    take("1 9", after=1800)
    take("1 1 leak", "1 2 leak")
    take("1 3 leak")
    assert (times(cemhub), values(cemhub)) == ([0, 1, 2, 1800], [1000, 2000, 3000, 9000])
    assert not cemhub.json("devices")[0]["flags"]


def test_a_late_copy_is_known_although_its_fingerprint_is_forgotten(take, cemhub):
    for number in range(12):
        take(f"1 {number}", after=number * 600)
    assert take("1 0", after=2) == {"copy": 1}
    assert values(cemhub) == list(range(0, 12_000, 1000))


def test_a_late_message_is_no_copy_of_the_same_bytes_from_much_later(take, cemhub):
    take("1 1", after=1800)
    assert take("1 1") == {"stored": 1}
    assert take("1 1", after=1803) == take("1 1", after=3) == {"copy": 1}
    assert times(cemhub) == [0, 1800]


def test_two_receivers_logs_in_one_batch_give_each_reading_once(take, cemhub):
    log = [(f"1 {number}".encode(), START + number * 600) for number in range(12)]
    messages = [Message("toy", line, received=at + lag) for lag in (0, 2) for line, at in log]
    with Hub(cemhub.data) as hub:
        Pipeline(hub.store, hub.catalogue(), [ToyDecoder()]).store(messages)
    assert values(cemhub) == list(range(0, 12_000, 1000))


def test_a_value_that_returns_within_seconds_is_no_late_copy(take, cemhub):
    take("1 9", after=1800)
    for second, line in enumerate(["1 1 first", "1 0 second", "1 1 third"]):
        take(line, after=second)
    assert values(cemhub) == [1000, 0, 1000, 9000]


def test_one_customers_transport_raises_no_flag_on_anothers_device(take, cemhub):
    cemhub("--customer", "other", "import", cemhub.folder / "places.csv")
    take("1 1 leak", customer="other")
    assert cemhub.json("--customer", "default", "events") == []
