import pytest

from hub import Hub
from hub.store import streams as module


@pytest.fixture
def streams(cemhub):
    cemhub.load(places="id,kind\nB,building\n", meters="id,place,medium\nW,B,cold_water\n")
    with Hub(cemhub.data) as hub:
        streams, number = hub.store.streams, hub.site().meter("W").number
        streams.add = lambda value: streams.feed([(number, value, value * 10**6, 0)])
        yield streams


def waiting(streams, name):
    return streams.readings_after(streams.position("feed", name), 100)


def test_a_new_follower_starts_with_what_is_stored_next(streams):
    streams.add(1)
    streams.position("feed", "early")
    streams.add(2)
    streams.position("feed", "late")
    streams.add(3)
    assert [new.reading.value for new in waiting(streams, "early")] == [2, 3]
    assert [new.reading.value for new in waiting(streams, "late")] == [3]


def test_only_what_all_have_had_is_pruned_and_numbers_are_never_reused(streams):
    for name in ("quick", "slow"):
        streams.position("feed", name)
    streams.add(1)
    [first] = waiting(streams, "quick")
    streams.advance("feed", "quick", first.number)
    streams.prune(0)
    assert waiting(streams, "slow") == [first]
    streams.advance("feed", "slow", first.number)
    streams.prune(0)
    assert streams.readings_after(0, 100) == []
    streams.add(2)
    assert [new.reading.value for new in waiting(streams, "quick")] == [2]


def test_an_abandoned_follower_holds_nothing_back(streams, monkeypatch):
    streams.position("feed", "gone")
    streams.add(1)
    later = module.now() + module.FOLLOWER_TTL_SECONDS + 1
    monkeypatch.setattr(module, "now", lambda: later)
    streams.prune(0)
    streams.add(2)
    assert streams.readings_after(0, 100) == []
