"""`cemhub decode`: what a telegram or a payload says, for diagnosis."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, cast

import click

from hub.model.errors import HubError
from hub.model.text import Text, worded
from hub.terminal.options import json_option, pass_folder
from hub.terminal.output import json_text, printable, show_table, warn

if TYPE_CHECKING:
    from io import BufferedIOBase

    from hub.app.data_folder import DataFolder
    from hub.protocols import Decoded, DecodeError
    from hub.protocols.drafts.draft import Draft
    from hub.protocols.mbus.explain import FramePart

READ_BYTES = 1 << 14


def _key(_context: click.Context, _option: click.Parameter, text: str | None) -> bytes | None:
    digits = "".join((text or "").split())
    if text is not None and not re.fullmatch(r"([0-9a-fA-F]{16}){1,2}", digits):
        raise click.BadParameter("a key is 32 hex digits, or 16 for DES")
    return bytes.fromhex(digits) or None


@click.command(short_help="Decode frames given in hex.")
@click.argument("protocol", type=click.Choice(["wmbus", "mbus", "lora", "sigfox"]))
@click.argument("frames", nargs=-1, metavar="[HEX]...")
@click.option("--key", metavar="HEX", callback=_key, help="The meter's key.")
@click.option("--model", metavar="NAME", help="The device description to use.")
@click.option("--port", type=click.IntRange(0, 255), help="The LoRaWAN port.")
@click.option("--codec", type=Path, metavar="FILE.js", help="A vendor's JavaScript codec to run.")
@click.option("--grammar", metavar="TEXT", help="A Sigfox custom payload, as in 'volume::uint:32'.")
@click.option("--explain", is_flag=True, help="Go through an M-Bus frame byte by byte.")
@click.option("--draft", is_flag=True, help="Print a device description to start from.")
@json_option
@pass_folder
def decode(
    hub: DataFolder,
    protocol: str,
    frames: tuple[str, ...],
    key: bytes | None,
    model: str | None,
    port: int | None,
    codec: Path | None,
    grammar: str | None,
    explain: bool,
    draft: bool,
    as_json: bool,
) -> None:
    """Decode frames given in hex, or one a line on standard input."""
    from hub.protocols import DecodeError, Decoder
    from hub.protocols.drafts.draft import Draft

    decoder, is_mbus = Decoder(hub.catalogue()), protocol.endswith("mbus")
    if codec and (is_mbus or model):
        raise click.UsageError("--codec is for lora and sigfox, and stands in place of --model")
    if grammar and (is_mbus or model or codec):
        raise click.UsageError("--grammar is for payloads, and stands in place of --model")
    if draft and (codec or explain or as_json):
        raise click.UsageError("--draft prints TOML, and goes with no --codec, --explain or --json")
    if grammar:
        model = decoder.catalogue.add_grammar(grammar)
    elif codec:
        model = decoder.catalogue.add_codec(codec)
    elif model:
        decoder.catalogue.named(model)
    elif not (is_mbus or draft):
        raise click.UsageError(
            "a payload does not say what sent it, so give --model or --codec, or ask for a --draft"
        )
    groups: Iterable[Sequence[str]] = [frames] if frames else _lines_as_they_come()
    if draft:
        _show_draft(Draft(decoder, protocol, key, model, port), chain.from_iterable(groups))
        return
    scripted = decoder.catalogue.script(model or "") is not None
    printer = _JsonPrinter(scripted) if as_json else _TablePrinter()
    failures = total = 0
    for lines in groups:
        try:
            for line in lines:
                total += 1
                parts: list[FramePart] = []
                try:
                    frame = _frame(line)
                    if is_mbus:
                        parts = decoder.explain(frame, key, model) if explain else parts
                        result = decoder.decode(frame, key, model, trusted=True)
                    else:
                        result = decoder.decode_payload(frame, model or "", port)
                except DecodeError as error:
                    failures += 1
                    printer.failure(total, error, parts)
                else:
                    printer.result(result, parts)
        finally:
            printer.flush()
    # Among many lines a bad one is a result; with nothing but bad ones the command has failed.
    if failures and failures == total:
        raise HubError(Text("nothing could be decoded"))


def _show_draft(draft: Draft, lines: Iterable[str]) -> None:
    for number, line in enumerate(lines, 1):
        try:
            draft.add(_frame(line))
        except HubError as error:
            raise HubError(
                Text("frame {number}: {cause}", number=str(number), cause=worded(error))
            ) from error
    # As bytes, because a description is in UTF-8 whatever the terminal is in.
    click.echo(draft.text().encode(), nl=False)
    if draft.holds_key:
        warn(
            "the draft holds the meter's key, as its sample cannot be read without; keep it secret"
        )


def _lines_as_they_come() -> Iterator[list[str]]:
    """The lines of standard input that are not blank, as many at a time as need no waiting."""
    source, pending = cast("BufferedIOBase", sys.stdin.buffer), bytearray()
    while data := source.read1(READ_BYTES):
        whole, newline, rest = data.rpartition(b"\n")
        if newline:
            yield _lines(pending + whole)
            pending.clear()
        pending += rest
    yield _lines(pending)


def _lines(data: bytearray) -> list[str]:
    lines = data.decode(errors="replace").split("\n")
    return list(filter(str.strip, [line.removeprefix("\ufeff") for line in lines]))


def _frame(line: str) -> bytes:
    try:
        frame = bytes.fromhex(line)
    except ValueError:
        frame = b""
    return frame or _decorated_frame(line)


def _decorated_frame(line: str) -> bytes:
    from hub.protocols import DecodeError

    digits = re.sub(r"^\s*0x|^.*telegram=|\|\+\d+\s*$|[\s_|#:-]", "", line)
    if not re.fullmatch(r"([0-9a-fA-F]{2})+", digits):
        raise DecodeError("malformed", Text("it is not an even number of hex digits"))
    return bytes.fromhex(digits)


class _JsonPrinter:
    """Prints a line of JSON for each frame. They are held back until `flush`."""

    def __init__(self, scripted: bool) -> None:
        from hub_core._json import JsonLines

        self._scripted = scripted
        self._lines = JsonLines()

    def result(self, result: Decoded, parts: list[FramePart]) -> None:
        if parts or self._scripted:
            data = {"data": result.data} if self._scripted else {}
            self._lines.add_line(json_text({**result.as_json(), **data, **_explanation(parts)}))
        else:
            self._lines.add(result)

    def failure(self, _number: int, error: DecodeError, parts: list[FramePart]) -> None:
        failure = {"error": str(error), "reason": error.reason, **_explanation(parts)}
        self._lines.add_line(json_text(failure))

    def flush(self) -> None:
        click.echo(self._lines.take(), nl=False)


class _TablePrinter:
    """Prints a table for each frame, and failures on standard error."""

    def result(self, result: Decoded, parts: list[FramePart]) -> None:
        _show_parts(parts)
        show_decoded(result)

    def failure(self, number: int, error: DecodeError, parts: list[FramePart]) -> None:
        _show_parts(parts)
        click.echo(printable(f"Frame {number}: {error}"), err=True)

    def flush(self) -> None:
        pass


def show_decoded(result: Decoded) -> None:
    """A message's values and details, as a table."""
    heading = (result.id, result.manufacturer, result.medium, result.model, *sorted(result.flags))
    rows: list[tuple[object, ...]] = [
        (
            value.name,
            value.number,
            value.unit,
            value.at,
            "primary" if value.field.primary else "" if value.field.billable else "not billable",
        )
        for value in result.values
    ]
    rows += [(name, detail, "", "", "") for name, detail in result.details.items()]
    show_table(["Field", ">Value", "Unit", "As of", ""], rows, " · ".join(filter(None, heading)))


def _explanation(parts: list[FramePart]) -> dict[str, object]:
    rows = [
        {"offset": p.offset, "bytes": p.data.hex().upper(), "meaning": p.meaning} for p in parts
    ]
    return {"explanation": rows} if rows else {}


def _show_parts(parts: list[FramePart]) -> None:
    if parts:
        rows = [(part.offset, part.data.hex(" ").upper(), part.meaning) for part in parts]
        show_table([">At", "Bytes", "Meaning"], rows)
        click.echo()


COMMANDS = [decode]
