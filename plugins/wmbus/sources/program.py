"""A program, or a pipeline of them, that prints lines."""

import asyncio
import os
import signal
from asyncio.subprocess import DEVNULL, PIPE, Process
from collections import deque
from contextlib import suppress

from hub import HubError

from ..lines import LineBuffer
from .intake import CHUNK, Intake

# One that finds no radio ends at once, and must not count as working for that moment.
STARTING_SECONDS = 1
ENDING_SECONDS = 2
LAST_LINES = 5


async def run_command(intake: Intake, command: str) -> None:
    process = await asyncio.create_subprocess_shell(
        command, stdin=DEVNULL, stdout=PIPE, stderr=PIPE, start_new_session=True
    )
    assert process.stdout and process.stderr
    said: deque[str] = deque(maxlen=LAST_LINES)
    listening = asyncio.create_task(_keep_last_lines(process.stderr, said))
    starting = asyncio.get_running_loop().call_later(STARTING_SECONDS, intake.link.up)
    cause = None
    try:
        await intake.watching(intake.read_lines(process.stdout))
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


async def _keep_last_lines(stream: asyncio.StreamReader, said: deque[str]) -> None:
    buffer = LineBuffer()
    while True:
        data = await stream.read(CHUNK)
        for line in buffer.feed(data or b"\n"):
            said.append("".join(filter(str.isprintable, line[:200].decode(errors="replace"))))
        if not data:
            return


async def _end_group(process: Process) -> None:
    """A part of a pipeline that lived on would hold the radio against the next start."""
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
        async with asyncio.timeout(ENDING_SECONDS):
            while await process.stdout.read(CHUNK):
                pass
            await process.wait()
