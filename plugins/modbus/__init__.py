"""A Modbus client: TCP, RTU, and RTU over TCP. It only ever reads."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from hub import AddressFormat, Text, hookimpl

if TYPE_CHECKING:
    import click

    from hub import MessageDecoder, Transport

    from .settings import ModbusSettings


@hookimpl
def register_settings() -> type[ModbusSettings]:
    from .settings import ModbusSettings

    return ModbusSettings


@hookimpl
def register_transports(settings: ModbusSettings) -> list[Transport]:
    from hub import Poller

    from .polling import DeviceBus

    return [Poller(DeviceBus(settings), settings.every_seconds, settings.line)]


@hookimpl
def register_decoders() -> list[MessageDecoder]:
    from .decoder import RegisterDecoder

    return [RegisterDecoder()]


@hookimpl
def register_descriptions() -> Path:
    return Path(__file__).parent / "devices"


@hookimpl
def register_commands() -> list[click.Command]:
    from .commands import modbus

    return [modbus]


@hookimpl
def register_address_formats() -> list[AddressFormat]:
    return [AddressFormat("modbus", ".+", Text("the device's name"), "boiler")]


@hookimpl
def register_translations() -> Path:
    return Path(__file__).parent / "locale"
