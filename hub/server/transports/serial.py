"""Serial ports for any transport."""

import asyncio
import errno
import os
import termios
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Literal

import serial
from serial_asyncio import SerialTransport  # type: ignore[import-untyped]

from hub.model.errors import HubError

CLOSE_TIMEOUT_SECONDS = 2

_CAUSES = {
    errno.ENOENT: "it does not exist; is the device plugged in?",
    errno.EACCES: "permission denied; add the hub's user to the port's group, usually dialout",
    errno.EAGAIN: "another program or another table is using it",
    errno.EBUSY: "another program or another table is using it",
}


@asynccontextmanager
async def open_serial(
    port: str, baud: int, parity: Literal["N", "E", "O"] = "N", *, stop_bits: Literal[1, 2] = 1
) -> AsyncIterator[tuple[asyncio.StreamReader, asyncio.StreamWriter]]:
    """Hold a port with 8 data bits, for the caller alone.

    A port that cannot be opened, or that is lost while in use, ends the block with HubError.
    """
    device = _opened(port, baud, parity, stop_bits)
    loop, reader = asyncio.get_running_loop(), asyncio.StreamReader()
    protocol = asyncio.StreamReaderProtocol(reader)
    writer = asyncio.StreamWriter(SerialTransport(loop, protocol, device), protocol, reader, loop)
    try:
        yield reader, writer
    except (serial.SerialException, ConnectionResetError) as error:
        raise HubError(f"the serial port {port} was lost; is the device unplugged?") from error
    finally:
        await _close(writer)


def _opened(port: str, baud: int, parity: str, stop_bits: int) -> serial.Serial:
    # A pseudo-terminal, such as socat's, has no wire and refuses parity.
    if os.path.realpath(port).startswith("/dev/pts/"):
        parity = "N"
    try:
        device = serial.Serial(port, baud, parity=parity, stopbits=stop_bits, exclusive=True)
    except OSError as error:
        cause = _CAUSES.get(error.errno or 0, "it is not a working serial port")
        raise HubError(f"cannot open the serial port {port}: {cause}") from error
    except (ValueError, OverflowError, termios.error) as error:
        raise HubError(_refusal(port, baud, parity, stop_bits)) from error
    try:
        # This applies the settings again, which is when a driver tells that it dropped some.
        device.timeout = 0
    except (OSError, termios.error) as error:
        device.close()
        raise HubError(_refusal(port, baud, parity, stop_bits)) from error
    return device


def _refusal(port: str, baud: int, parity: str, stop_bits: int) -> str:
    return f"the serial port {port} does not take {baud} baud, 8{parity}{stop_bits}"


async def _close(writer: asyncio.StreamWriter) -> None:
    """Close the port. What is written still goes out, and the port is free on return."""
    writer.close()
    try:
        with suppress(OSError):
            async with asyncio.timeout(CLOSE_TIMEOUT_SECONDS):
                await writer.wait_closed()
    finally:
        if writer.transport.get_write_buffer_size():
            writer.transport.abort()
