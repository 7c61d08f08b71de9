import asyncio
import os

import pytest

from hub import HubError, open_serial


@pytest.fixture
def terminal():
    master, slave = os.openpty()
    with os.fdopen(master, "r+b", buffering=0) as far_end:
        yield far_end, os.ttyname(slave)
    os.close(slave)


@pytest.mark.parametrize("parity", "NEO")
async def test_bytes_pass_both_ways_and_the_port_can_be_opened_again(terminal, parity):
    far_end, port = terminal
    for _ in range(2):
        async with open_serial(port, 2400, parity) as (reader, writer):
            far_end.write(b"\r\n\x03\x11")
            assert await asyncio.wait_for(reader.readexactly(4), 10) == b"\r\n\x03\x11"
            writer.write(b"\n\xff")
        assert far_end.read(2) == b"\n\xff"


async def test_a_port_in_use_is_refused(terminal):
    async with open_serial(terminal[1], 9600):
        with pytest.raises(HubError, match="is using it"):
            async with open_serial(terminal[1], 9600):
                pass


async def test_an_unplugged_device_ends_the_block(terminal):
    far_end, port = terminal
    with pytest.raises(HubError, match="was lost"):
        async with open_serial(port, 9600) as (reader, _):
            far_end.close()
            await asyncio.wait_for(reader.read(1), 10)


@pytest.mark.parametrize(("name", "cause"), [("absent", "not exist"), ("file", "not a working")])
async def test_what_is_no_port_is_named(tmp_path, name, cause):
    (tmp_path / "file").touch()
    with pytest.raises(HubError, match=f"{name}: .*{cause}"):
        async with open_serial(str(tmp_path / name), 9600):
            pass
