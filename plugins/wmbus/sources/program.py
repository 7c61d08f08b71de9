"""A program, or a pipeline of them, that prints lines."""

import asyncio
import os
import signal
from asyncio.subprocess import DEVNULL, PIPE, Process
from collections import deque
from contextlib import suppress

from hub import HubError

from .intake import CHUNK, Intake, lines_from

# One that finds no radio ends at once, and must not count as working for that moment.
STARTING_SECONDS = 1
STOP_TIMEOUT_SECONDS = 2
LAST_LINES = 5
# These read wmbusmeters' log of telegrams, which it writes to stderr.
READING_STDERR = ("wmbusmeters", "hex")


async def run_command(intake: Intake, command: str) -> None:
    process = await asyncio.create_subprocess_shell(
        command, stdin=DEVNULL, stdout=PIPE, stderr=PIPE, start_new_session=True
    )
    assert process.stdout and process.stderr
    said: deque[str] = deque(maxlen=LAST_LINES)
    listening = asyncio.create_task(_read_stderr(intake, process.stderr, said))
    starting = asyncio.get_running_loop().call_later(STARTING_SECONDS, intake.link.up)
    cause = None
    try:
        await intake.watching(_read_to_end(intake, process.stdout, listening))
        starting.cancel()
        await _wait_for_end(process)
    except HubError as error:
        cause = str(error)
    finally:
        starting.cancel()
        await _end_group(process)
        listening.cancel()
    cause = cause or f"the command ended with status {process.returncode}"
    raise HubError(f"{cause}; it last said: {' | '.join(said)}" if said else cause)


async def _read_to_end(
    intake: Intake, stdout: asyncio.StreamReader, listening: asyncio.Task[None]
) -> None:
    await intake.read_lines(stdout)
    if intake.settings.receiver in READING_STDERR:
        await asyncio.shield(listening)


async def _read_stderr(intake: Intake, stream: asyncio.StreamReader, said: deque[str]) -> None:
    """Pass on the telegrams, and keep the last of the other lines."""
    has_telegrams = intake.settings.receiver in READING_STDERR
    async for lines in lines_from(stream):
        telegrams = []
        for line in lines:
            if has_telegrams and b"telegram=|" in line:
                telegrams.append(line)
            else:
                said.append("".join(filter(str.isprintable, line[:200].decode(errors="replace"))))
        await intake.send_lines(telegrams)


async def _end_group(process: Process) -> None:
    """End the whole process group.

    A part of a pipeline that lived on would hold the radio against the next start.
    """
    try:
        _signal_group(process, signal.SIGTERM)
        await _wait_for_end(process)
    finally:
        _signal_group(process, signal.SIGKILL)
    await _wait_for_end(process)


def _signal_group(process: Process, number: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, number)


async def _wait_for_end(process: Process) -> None:
    assert process.stdout
    with suppress(TimeoutError):
        async with asyncio.timeout(STOP_TIMEOUT_SECONDS):
            while await process.stdout.read(CHUNK):
                pass
            await process.wait()
