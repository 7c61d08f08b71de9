"""The quick way to a decoded message's JSON gives the same bytes as the plain one."""

from datetime import UTC, timedelta, timezone
from fractions import Fraction

import orjson
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.protocols import Decoded, Field, Value
from hub_core._json import JsonLines

TEXTS = st.sampled_from(["", "m3", "°C", ',"value":0', '"\\\n', '],"details":{}}'])
TIMES = st.datetimes(timezones=st.sampled_from([None, UTC, timezone(timedelta(seconds=3464))]))
NUMBERS = st.one_of(
    st.integers(-(2**27), 2**27),
    st.integers(-(2**65), 2**65),
    st.floats(width=32, allow_nan=False, allow_infinity=False),
    st.fractions(-1000, 1000, max_denominator=999),
)
SCALES = st.sampled_from(["1", "1e-3", "-1/3", "1e-9", "1e7", "1e12", "67108863/7"]).map(Fraction)
FIELDS = st.builds(Field, TEXTS, TEXTS, TEXTS, SCALES, history_of=st.none() | TEXTS)
VALUES = st.builds(Value, FIELDS, NUMBERS, st.none() | TIMES)
MESSAGES = st.builds(
    Decoded,
    *[st.none() | TEXTS] * 4,
    st.lists(VALUES, max_size=4),
    st.frozensets(TEXTS, max_size=2),
    st.dictionaries(TEXTS, TEXTS | st.dates() | TIMES, max_size=3),
)


def plainly(messages):
    return b"".join(orjson.dumps(message.as_json()) + b"\n" for message in messages)


@given(st.lists(MESSAGES, max_size=2))
def test_any_messages(messages):
    lines = JsonLines()
    for message in messages * 2:
        lines.add(message)
    assert lines.take() == plainly(messages * 2)
    assert lines.take() == b""


@given(SCALES, NUMBERS)
def test_a_number_is_exact_or_rounded_once(scale, raw):
    value = Value(Field("volume", "volume", scale=scale), raw)
    is_whole = value.number.denominator == 1 and abs(value.number) < 2**63
    assert repr(value.as_json()["value"]) == repr((int if is_whole else float)(value.number))


def test_fields_that_come_and_go_are_not_mistaken_for_each_other():
    lines, expected = JsonLines(), []
    for number in range(5000):
        message = Decoded(None, None, None, str(number), [Value(Field(str(number), "count"), 1)])
        lines.add(message)
        expected.append(plainly([message]))
    assert lines.take() == b"".join(expected)


def test_a_message_that_cannot_be_written_leaves_no_half_line():
    lines = JsonLines()
    lines.add_line(b"{}")
    with pytest.raises(TypeError):
        lines.add(Decoded("1", None, None, None, [], details={"label": "\ud800"}))
    assert lines.take() == b"{}\n"
