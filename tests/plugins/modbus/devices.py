"""pymodbus's own server, with two made-up meters that differ in their word order."""

import asyncio
import os
import select
import threading
import tty
from contextlib import ExitStack, contextmanager

from pymodbus import FramerType
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from tests.servers import free_port

MAP = """
title = "A test meter"
protocol = "modbus"
table = "input"
word_order = "{order}"
register = [
    {{ name = "voltage", address = 0, type = "f32", unit = "V" }},
    {{ name = "current", address = 2, type = "f32", unit = "A" }},
    {{ name = "energy", table = "holding", address = 10, type = "u32", unit = "Wh", scale = 10 }},
    {{ name = "contact", table = "coil", address = 3 }},
    {{ table = "discrete", address = 1, flags = {{ leak = 1 }} }},
]
"""


def rtu(text):
    data, crc = bytes.fromhex(text), 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return data + crc.to_bytes(2, "little")


def _meter(unit, step):
    def bits(number):
        return [SimData(0, values=[at == number for at in range(16)], datatype=DataType.BITS)]

    def words(address, *pairs):
        values = [word for pair in pairs for word in pair[::step]]
        return [SimData(address, values=values, datatype=DataType.REGISTERS)]

    inputs = words(0, [0x4368, 0], [0x7FC0, 0])
    return SimDevice(unit, (bits(3), bits(1), words(10, [0x0001, 0xE240]), inputs))


@contextmanager
def _terminal_pair():
    """Two pseudo-terminals joined like a null-modem cable."""
    (near, near_port), (far, far_port), stop = os.openpty(), os.openpty(), threading.Event()

    def relay():
        while not stop.is_set():
            for source in select.select([near, far], [], [], 0.05)[0]:
                os.write(far if source == near else near, os.read(source, 1024))

    tty.setraw(near_port)
    tty.setraw(far_port)
    thread = threading.Thread(target=relay, daemon=True)
    thread.start()
    try:
        yield os.ttyname(near_port), os.ttyname(far_port)
    finally:
        stop.set()
        thread.join()
        for descriptor in (near, near_port, far, far_port):
            os.close(descriptor)


@contextmanager
def serving(kind):
    """Yields the lines of hub.toml that reach it. Units 1 and 2 answer, and no other."""
    meters, port = [_meter(1, 1), _meter(2, -1)], free_port()
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)

    async def start():
        if kind == "serial":
            server = ModbusSerialServer(meters, port=far, ignore_missing_devices=True)
        else:
            framer = FramerType.SOCKET if kind == "tcp" else FramerType.RTU
            server = ModbusTcpServer(meters, framer=framer, address=("127.0.0.1", port))
        await server.serve_forever(background=True)
        return server

    with ExitStack() as stack:
        if kind == "serial":
            near, far = stack.enter_context(_terminal_pair())
            setting = f'serial = "{near}"'
        else:
            setting = f'tcp = "127.0.0.1:{port}"\nrtu_over_tcp = {str(kind != "tcp").lower()}'
        thread.start()
        stack.callback(loop.close)
        stack.callback(thread.join)
        stack.callback(loop.call_soon_threadsafe, loop.stop)
        server = asyncio.run_coroutine_threadsafe(start(), loop).result(30)
        stack.callback(lambda: asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result(30))
        yield setting
