from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.model.series import ints
from hub_core import _blocks

INT64 = st.integers(-(2**63), 2**63 - 1)
READINGS = st.dictionaries(st.integers(0, 2**33), INT64 | st.integers(-50, 50), min_size=1)


def encoded(readings):
    times, values = zip(*sorted(readings.items()), strict=True)
    return _blocks.encode(ints(times), ints(values))


@given(READINGS)
def test_any_readings_come_back_exactly(readings):
    times, values = _blocks.decode(encoded(readings))
    assert list(zip(times.tolist(), values.tolist(), strict=True)) == sorted(readings.items())


@pytest.mark.parametrize("count", [1, 2, 127, 128, 129, 256, 2232])
@pytest.mark.parametrize("bits", [0, 1, 7, 33, 56, 57, 62])
def test_every_width_and_frame_boundary(count, bits):
    random = np.random.default_rng(count + bits)
    times = np.cumsum(random.integers(1, 4000, count))
    values = random.integers(0, 2**bits, count)
    assert np.array_equal(_blocks.decode(_blocks.encode(times, values)), [times, values])


@pytest.mark.parametrize("seed", range(40))
def test_frames_that_keep_or_change_their_coding(seed):
    random = np.random.default_rng(seed)

    def in_stretches(*spreads):
        return random.integers(0, np.repeat(random.choice(spreads, 6), 300), 1800)

    times = 1200 * np.cumsum(1 + in_stretches(1, 1, 2)) + in_stretches(1, 31)
    times += np.cumsum(in_stretches(1, 1, 3))
    values = 1000 * (np.cumsum(in_stretches(1, 5, 5000)) - in_stretches(1, 7, 2**40))
    assert np.array_equal(_blocks.decode(_blocks.encode(times, values)), [times, values])


@pytest.mark.parametrize(("lost", "most_bytes"), [(0, 0.92), (0.05, 1.15)])
def test_a_jittery_thermometer_takes_about_a_byte_a_reading(lost, most_bytes):
    random = np.random.default_rng(1)
    times = 1_735_689_600 + 1200 * np.arange(2232) + random.integers(0, 31, 2232)
    values = (210 + np.cumsum(random.integers(-1, 2, 2232))) * 100_000
    heard = random.random(2232) >= lost
    assert len(_blocks.encode(times[heard], values[heard])) / heard.sum() < most_bytes


@given(READINGS, st.data())
def test_a_cut_block_is_refused_and_an_altered_one_does_no_harm(readings, data):
    block = bytearray(encoded(readings))
    at = data.draw(st.integers(0, len(block) - 1))
    with pytest.raises(ValueError, match="not a block"):
        _blocks.decode(bytes(block[:at]))
    block[at] = data.draw(st.integers(0, 255))
    with suppress(ValueError):
        times, values = _blocks.decode(bytes(block))
        assert len(times) == len(values)


@pytest.mark.parametrize("times", [[], [2, 1], [1, 1], [-1, 0]])
def test_times_that_do_not_rise_are_refused(times):
    with pytest.raises(ValueError, match="block"):
        _blocks.encode(ints(times), ints(times))
