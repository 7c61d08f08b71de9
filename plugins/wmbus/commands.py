"""`cemhub wmbus import`."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hub import help_section, json_option, pass_hub

if TYPE_CHECKING:
    from collections.abc import Iterator
    from zoneinfo import ZoneInfo

    from hub import Hub, Message

    from .logs import LogFile

MAX_PROBLEMS_SHOWN = 20
_TIME = click.DateTime(
    ["%Y-%m-%d %H:%M:%S", "%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S", "%Y-%m-%dT%H:%M:%S%z"]
)


@help_section("Devices")
@click.group()
def wmbus() -> None:
    """Import what other programs heard on wireless M-Bus."""


@wmbus.command("import", short_help="Import logs of wmbusmeters, rtl_wmbus or rtl_433.")
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--trusted", is_flag=True, help="Take plaintext for meters that have a key.")
@click.option("--timezone", metavar="ZONE", help="Of the log's times. By default this machine's.")
@click.option("--start", type=_TIME, metavar="TIME", help="For lines that tell only +SECONDS.")
@json_option
@pass_hub
def import_logs(
    hub: Hub,
    files: tuple[Path, ...],
    trusted: bool,
    timezone: str | None,
    start: datetime | None,
    as_json: bool,
) -> None:
    """Bring in logs of wmbusmeters, rtl_wmbus or rtl_433, each line at its own time."""
    from hub import show_json, warn

    from .logs import LogFile

    zone = _zone(timezone) if timezone else None
    if start and len(files) > 1:
        raise click.UsageError("--start goes with one file")
    started = int(start.replace(tzinfo=start.tzinfo or zone).timestamp()) if start else None
    logs = [LogFile(file, zone, started) for file in files]
    for log in logs:
        _check(log)
    outcomes, readings = hub.import_messages(_messages(logs, trusted), warn=warn)
    problems = [problem for log in logs for problem in log.problems]
    for problem in problems[:MAX_PROBLEMS_SHOWN]:
        warn(str(problem))
    if "plaintext_refused" in outcomes:
        warn("wmbusmeters logs telegrams decrypted; if the logs are your own, add --trusted")
    if as_json:
        show_json({"readings": readings, "outcomes": outcomes, "left_out": len(problems)})
        return
    counts = ", ".join(f"{name} {count:,}" for name, count in outcomes.items())
    click.echo(f"Messages: {counts}. Lines left out: {len(problems):,}.")
    click.echo(f"Readings: {readings:,} new.")


def _zone(name: str) -> ZoneInfo:
    from zoneinfo import ZoneInfo

    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        cause = f"'{name}' is not a time zone such as Europe/Prague"
        raise click.BadParameter(cause, param_hint="--timezone") from None


def _check(log: LogFile) -> None:
    """Read a file to its end before anything is stored."""
    from hub import InputError, Problem, Text

    if log.path.exists() and not log.path.is_file():
        raise InputError([Problem(str(log.path), None, "it is not an ordinary file")])
    if not sum(1 for _ in log.messages()):
        cause = Text("it has no line of wmbusmeters, rtl_wmbus or rtl_433, and no hex after a time")
        nothing = Problem(str(log.path), None, cause)
        raise InputError(log.problems[:MAX_PROBLEMS_SHOWN] or [nothing])


def _messages(logs: list[LogFile], trusted: bool) -> Iterator[Message]:
    for log in logs:
        for message in log.messages():
            message.trusted = trusted
            yield message
