"""`cemhub modbus`: a trial read, with the raw registers beside the values."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import click

from hub import (
    HubError,
    bus_options,
    chosen_bus,
    help_section,
    json_option,
    pass_hub,
    show_json,
    show_table,
    suggest,
    warn,
)

if TYPE_CHECKING:
    from hub import Hub
    from hub.protocols import Block, Register, RegisterMap

    from .settings import LineSettings

_ORDERS = ("big", "little")
_COLUMNS = {
    "name": "Field",
    "table": "Table",
    "address": ">Address",
    "type": "Type",
    "byte_order": "Byte order",
    "word_order": "Word order",
    "raw": "Registers",
    "value": ">Value",
    "unit": "Unit",
}


@help_section("Devices")
@click.group()
def modbus() -> None:
    """Try Modbus devices and their register maps."""


@modbus.command()
@click.argument("device", required=False)
@click.option("--unit", type=click.IntRange(0, 255), help="The unit id; 1 if there is no DEVICE.")
@click.option("--model", metavar="NAME", help="The register map; by default the DEVICE's.")
@click.option("--address", type=click.IntRange(0, 65535), help="One value, in every order.")
@click.option(
    "--table",
    type=click.Choice(["holding", "input", "coil", "discrete"]),
    help="With --address: where it is.",
)
@click.option("--type", "kind", metavar="TYPE", help="With --address: u16, s32, f32 and so on.")
@bus_options
@click.option("--stop-bits", type=int, help="1 or 2.")
@click.option("--rtu-over-tcp", is_flag=True, default=None, help="Serial frames over --tcp.")
@json_option
@pass_hub
def read(
    hub: Hub,
    /,
    device: str | None,
    unit: int | None,
    model: str | None,
    address: int | None,
    table: str | None,
    kind: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Read a DEVICE of hub.toml, or the one that the options describe. Nothing is stored."""
    import asyncio

    from .client import Readout, open_client
    from .decoder import map_named

    name = device and device.removeprefix("modbus:")
    if address is not None and not model:
        register_map = _in_every_order(table or "holding", address, kind or "u16")
    elif address is not None or table or kind:
        raise click.UsageError("--table and --type go with --address, and that not with --model")
    else:
        register_map = map_named(hub.catalogue(), model or _model_of(hub, name))
    settings, unit_id = _line_and_unit(hub, name, unit, options)

    async def trial() -> Readout:
        async with open_client(settings, {}) as client:
            return await client.read(unit_id, register_map)

    readout = asyncio.run(trial())
    if not readout.blocks:
        raise HubError(f"unit {unit_id}: {readout.faults[0]}")
    warn(*dict.fromkeys(readout.faults))
    _show(register_map, readout.blocks, as_json)


def _line_and_unit(
    hub: Hub, name: str | None, unit: int | None, options: dict[str, Any]
) -> tuple[LineSettings, int]:
    from .settings import LineSettings

    tables: list[Any] = hub.settings("modbus")
    if name:
        known = [device for table in tables for device in table.devices]
        tables = [table for table in tables if name in table.devices]
        if not tables:
            raise HubError(f"hub.toml names no Modbus device '{name}'{suggest(name, known)}")
    if unit is None:
        own = [table for table in tables if options["name"] in (None, table.name)]
        unit = own[0].devices[name] if name and own else 1
    return chosen_bus(tables, LineSettings, options | {"devices": {"trial": unit}}), unit


def _model_of(hub: Hub, name: str | None) -> str:
    claims = hub.devices("modbus").get(f"modbus:{name}", [])
    model = next((claim.model for claim in claims if claim.model), None)
    if model is None:
        lack = f"no meter in service gives modbus:{name} a model, so " if name else ""
        raise click.UsageError(f"{lack}say what to read, with --model or --address")
    return model


def _in_every_order(table: str, address: int, kind: str) -> RegisterMap:
    from hub.protocols import REGISTER_TYPES, Field, Register, RegisterMap

    is_bit = table in ("coil", "discrete")
    if kind not in REGISTER_TYPES or (is_bit and kind != "u16"):
        cause = "a bit has no type" if is_bit else f"use one of {', '.join(REGISTER_TYPES)}"
        raise click.BadParameter(cause, param_hint="--type")
    one = Register(table, address, kind)
    if one.end > 0x10000:
        raise click.BadParameter("the value would end past 65535", param_hint="--address")
    byte_orders = _ORDERS[:1] if is_bit else _ORDERS
    word_orders = _ORDERS[:1] if one.count == 1 else _ORDERS
    registers = tuple(
        Register(table, address, kind, byte_order, word_order, Field("value", "value"))
        for byte_order, word_order in product(byte_orders, word_orders)
    )
    return RegisterMap("", None, registers)


def _show(register_map: RegisterMap, blocks: Sequence[Block], as_json: bool) -> None:
    rows = [_row(register, blocks) for register in register_map.registers]
    flags = sorted(register_map.decode(blocks).flags)
    if as_json:
        show_json({"model": register_map.model or None, "flags": flags, "values": rows})
        return
    for row in rows:
        if row["value"] is None and row["name"]:
            row["value"] = "no value" if row["raw"] else "not read"
    title = " · ".join([register_map.model, *flags])
    show_table(list(_COLUMNS.values()), [[row[key] for key in _COLUMNS] for row in rows], title)


def _row(register: Register, blocks: Sequence[Block]) -> dict[str, Any]:
    from .decoder import in_hex

    field, words = register.field, register.words_in(blocks)
    number = register.number(words) if words else None
    return {
        "name": field and field.name,
        "table": register.table,
        "address": register.address,
        "type": register.type,
        "byte_order": register.byte_order,
        "word_order": register.word_order,
        "raw": words and in_hex(words),
        "value": number * field.scale if field and number is not None else None,
        "unit": field and field.unit,
    }
