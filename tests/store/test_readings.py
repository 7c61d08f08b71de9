import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from hub import Hub
from hub.model.changes import Author
from hub.model.meters import Status
from hub.model.periods import DAY
from hub.model.series import Series, ints
from hub.store.blocks import DamagedBlock

AUTHOR = Author("tester", "a test")
TIMES = st.integers(0, 150).map(lambda step: 1_735_000_000 + step * DAY // 2)
BATCH = st.dictionaries(TIMES, st.integers(0, 3), min_size=1, max_size=120)


class UndoneError(Exception):
    pass


@pytest.fixture
def store(cemhub):
    with Hub(cemhub.data) as hub:
        yield hub.store


def add(store, readings):
    times, values = zip(*sorted(readings.items()), strict=True)
    return store.readings.add(1, ints(times), ints(values), AUTHOR)


def contents(series):
    return dict(zip(series.times.tolist(), series.values.tolist(), strict=True))


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(st.tuples(st.sampled_from(["add", "live", "void", "seal"]), BATCH), max_size=6), TIMES
)
def test_the_store_agrees_with_a_dictionary(store, steps, instant):
    values, void = {}, set()
    with pytest.raises(UndoneError), store.transaction():
        for step, batch in steps:
            if step == "add":
                batch = {time: value for time, value in batch.items() if time not in void}
                assert not batch or add(store, batch).new == len(batch.keys() - values.keys())
                values |= batch
            elif step == "live":
                store.readings.add_missing({(1, time): value for time, value in batch.items()})
                values = batch | values
            elif step == "void":
                void |= batch.keys() & values.keys()
                rows = [(time, values[time], Status.VOID) for time in sorted(void)]
                store.readings.change(1, Series.of(rows), AUTHOR)
            else:
                list(store.sealing.seal_all())
        assert contents(store.readings.series(1)) == values
        held = contents(store.readings.holding(1, instant, instant).series().accepted())
        expected = max((time for time in values.keys() - void if time <= instant), default=None)
        assert max((time for time in held if time <= instant), default=None) == expected
        assert store.damage() == []
        raise UndoneError


def test_a_correction_keeps_the_original_even_once_sealed(store):
    add(store, {1000: 5})
    list(store.sealing.seal_all())
    assert len(add(store, {1000: 6}).replaced) == 1
    list(store.sealing.seal_all())
    [correction] = store.readings.corrections(1)
    assert (correction.old.value * 10**6, correction.author) == (5, AUTHOR)
    assert store.readings.series(1).reading(0).status == Status.CORRECTED


def test_the_same_file_again_does_not_undo_a_correction_by_hand(store):
    add(store, {1000: 5})
    store.readings.change(1, Series.of([(1000, 7, Status.CORRECTED)]), AUTHOR)
    assert add(store, {1000: 5}).unchanged == 1
    assert contents(store.readings.series(1)) == {1000: 7}


@pytest.mark.parametrize("harm", ["data = substr(data, 2)", "checksum = 1", "format = 2"])
def test_a_damaged_block_is_named_and_never_read(store, cemhub, harm):
    add(store, {1_735_689_600 + hour * 3600: hour for hour in range(100)})
    cemhub.sql(f"UPDATE block SET {harm}")
    with pytest.raises(DamagedBlock, match="2025-01 are damaged"):
        store.readings.series(1)
    assert len(store.damage()) == 1
