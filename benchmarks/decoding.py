"""M-Bus telegrams to values, beside pymbusparser on the same telegrams."""

import sys
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import orjson
import pymbusparser

from benchmarks.measure import Result, cpu_seconds, usage_of
from hub.protocols import Decoder
from tests.protocols import frames

METERS = 500
LINES = 1_000_000
Telegram = tuple[bytes, bytes | None]

# The clock is right. With a wrong one the hub would leave out the set date's value, and warn.
_TODAY = datetime.now(UTC)
_CLOCK = b"\x04\x6d" + frames.time_f(_TODAY.year, _TODAY.month, _TODAY.day, 8, 0)
_SET_DATE = b"\x42\x6c" + frames.date_g(_TODAY.year - 1, 12, 31)
# A device type, the head of its total, and the records that follow it.
_KINDS = (
    (0x07, "0413", "4413 10270000 023B 0500 02FD17 0000"),
    (0x08, "0C6E", "4C6E 50090000 CC086E 20010000"),
    (0x04, "0406", "4406 10270000 0414 39300000 022D 0C00 023B 2C01 0259 581B 025D A00F"),
)


def records_and_address(number: int, total: int) -> tuple[bytes, bytes]:
    """Water meters, allocators and heat meters in turn, each with its own id."""
    device_type, head, rest = _KINDS[number % len(_KINDS)]
    digits = bytes.fromhex(f"{total:08}")[::-1]
    records = bytes.fromhex(head) + digits + bytes.fromhex(rest) + _SET_DATE + _CLOCK
    return records, frames.address(id=f"{number:08}", device_type=device_type)


def telegrams(wrap: Callable[[bytes, bytes], Telegram]) -> list[Telegram]:
    return [wrap(*records_and_address(number, number)) for number in range(METERS)]


def _encrypted(records: bytes, meter: bytes) -> Telegram:
    return frames.mode_5(records, meter * 2, meter), meter * 2


def compare(work: str, batch: list[Telegram]) -> Result:
    decoder = Decoder()

    def ours() -> list[list[int]]:
        return [[value.millionths() for value in decoder.decode(*each).values] for each in batch]

    def theirs() -> list[dict]:
        return [
            pymbusparser.parse(frame, key=key, include_enrichment=False) for frame, key in batch
        ]

    # Both must read every record, or the rates would not be of the same work.
    for each, parsed in zip(batch, theirs(), strict=True):
        result = decoder.decode(*each)
        if len(parsed["records"]) != len(result.values) + len(result.details):
            raise AssertionError(f"the decoders disagree on {each[0].hex()}")
    rate, peer_rate = (len(batch) / cpu_seconds(side, repeats=15) for side in (ours, theirs))
    return Result(f"Decode {work}", "telegrams/s", rate, "pymbusparser", peer_rate, target=3)


def command() -> Result:
    """The whole process, in CPU time, with its start. The decoder takes the same telegrams."""
    batch = [frames.plain(*records_and_address(number, number)) for number in range(METERS)]
    decoder, turns = Decoder(), LINES // METERS

    def decode_all() -> None:
        for _ in range(turns):
            for frame in batch:
                for value in decoder.decode(frame).values:
                    value.millionths()

    with TemporaryDirectory() as folder:
        source, output = Path(folder, "telegrams"), Path(folder, "output")
        source.write_text("".join(f"{frame.hex()}\n" for frame in batch) * turns)
        cemhub = Path(sys.executable).with_name("cemhub")
        script = 'exec "$0" --data data decode wmbus --json <telegrams >output'
        usage = usage_of("sh", "-c", script, cemhub, folder=Path(folder))
        expected = b"".join(orjson.dumps(decoder.decode(each).as_json()) + b"\n" for each in batch)
        with output.open("rb") as printed:
            if any(printed.read(len(expected)) != expected for _ in range(turns)):
                raise AssertionError("the command and the decoder disagree")
    rate, own_rate = LINES / usage.cpu_seconds, LINES / cpu_seconds(decode_all, repeats=1)
    work = f"`cemhub decode --json` of {LINES:,} lines"
    return Result(work, "telegrams/s", rate, "the decoder alone", own_rate, target=0.5)


def run() -> list[Result]:
    return [
        compare("plain wM-Bus", telegrams(lambda *parts: (frames.plain(*parts), None))),
        compare("wM-Bus in mode 5", telegrams(_encrypted)),
        compare("wired M-Bus", telegrams(lambda *parts: (frames.wired(*parts), None))),
        command(),
    ]
