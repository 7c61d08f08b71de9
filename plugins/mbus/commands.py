"""`cemhub mbus`: finding and trying the meters on a wired bus."""

from __future__ import annotations

import re
import sys
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from hub import (
    HubError,
    bus_options,
    chosen_bus,
    help_section,
    json_option,
    pass_hub,
    show_decoded,
    show_json,
    show_table,
    warn,
)

from .framing import LAST_PRIMARY

if TYPE_CHECKING:
    from hub import Hub

    from .master import Readout
    from .search import Found
    from .settings import MbusSettings


@help_section("Devices")
@click.group()
def mbus() -> None:
    """Find and read the meters on a wired M-Bus."""


def _address_range(_context: click.Context, _option: click.Parameter, text: str | None) -> range:
    if text is None:
        return range(0)
    if found := re.fullmatch("([0-9]{1,3})(?:-([0-9]{1,3}))?", text):
        first, last = int(found[1]), int(found[2] or found[1])
        if first <= last <= LAST_PRIMARY:
            return range(first, last + 1)
    raise click.BadParameter(f"it should be like 1-20, within 0-{LAST_PRIMARY}")


@mbus.command()
@click.option(
    "--primary",
    metavar="[FIRST-LAST]",
    is_flag=False,
    flag_value=f"0-{LAST_PRIMARY}",
    callback=_address_range,
    help="Try primary addresses, by default all.",
)
@click.option("--secondary", is_flag=True, help="Search by id. It is the default.")
@click.option("--letters", is_flag=True, help="Try A to E in every digit of the id too.")
@bus_options
@json_option
@pass_hub
def scan(
    hub: Hub, /, primary: range, secondary: bool, letters: bool, as_json: bool, **options: Any
) -> None:
    """List the meters that answer on a bus."""
    import asyncio

    from .settings import MbusSettings

    # Most addresses are silent, and repeating each would multiply the time.
    options["retries"] = options["retries"] or 0
    settings = chosen_bus(hub.settings("mbus"), MbusSettings, options)
    meters = asyncio.run(_search(settings, primary, secondary or not primary, letters))
    known = hub.devices("mbus")
    rows = [{**asdict(found), "in_service": f"mbus:{found.id}" in known} for found in meters]
    if as_json:
        show_json(rows)
    elif rows:
        headings = ["Id", ">Address", "Manufacturer", ">Version", "Medium", "Problem", "In service"]
        shown = [{**row, "in_service": "yes" if row["in_service"] else ""} for row in rows]
        show_table(headings, (list(row.values()) for row in shown))
    else:
        click.echo(f"No meter answers at {settings.baud} baud.")


async def _search(
    settings: MbusSettings, addresses: range, by_id: bool, letters: bool
) -> list[Found]:
    from .master import open_master
    from .search import Search

    meters: list[Found] = []

    def progress(text: str) -> None:
        if sys.stderr.isatty():
            click.echo(f"\r\x1b[K{text}", nl=False, err=True)

    try:
        async with open_master(settings) as master:
            search = Search(master, lambda at: progress(f"Asking {at}; {len(meters)} found"))
            async for found in search.primary(addresses):
                meters.append(found)
            if by_id:
                async for found in search.secondary(letters=letters):
                    if found not in meters:
                        meters.append(found)
    finally:
        progress("")
    return meters


def _address(_context: click.Context, _argument: click.Parameter, text: str) -> int | str:
    if found := re.fullmatch("(?:mbus:)?([0-9a-f]{8})", text.lower()):
        return found[1]
    if re.fullmatch("[0-9]{1,3}", text) and int(text) <= LAST_PRIMARY:
        return int(text)
    raise click.BadParameter(f"it is an id of 8 digits, or a primary address up to {LAST_PRIMARY}")


@mbus.command()
@click.argument("address", callback=_address)
@bus_options
@json_option
@pass_hub
def read(hub: Hub, /, address: int | str, as_json: bool, **options: Any) -> None:
    """Read one meter, by its id or its primary address. Nothing is stored."""
    import asyncio

    from hub import Claim, PollFailed
    from hub.protocols import Decoder

    from .decoder import by_meter, joined, keys_of, more_follows
    from .master import open_master
    from .settings import MbusSettings

    settings = chosen_bus(hub.settings("mbus"), MbusSettings, options)
    decoder = Decoder(hub.catalogue())
    devices = hub.devices("mbus")
    keys = keys_of(devices)

    async def readout() -> Readout:
        async with open_master(settings) as master:
            return await master.read(address, partial(more_follows, decoder, keys))

    try:
        reply = asyncio.run(readout())
    except PollFailed as error:
        raise HubError(f"meter {address}: {error}") from error
    if reply.fault:
        warn(reply.fault)
    meter_id, frames = next(iter(by_meter(reply.frames, decoder).items()))
    if isinstance(address, str) and meter_id != address:
        warn(f"the reply comes from {meter_id}")
    models = (claim.model for claim in devices.get(f"mbus:{meter_id}", ()) if claim.model)
    claim = Claim(key=keys.get(meter_id), model=next(models, None))
    result = joined(decoder, frames, claim, trusted=True)
    if as_json:
        show_json({**result.as_json(), "frames": [frame.hex().upper() for frame in reply.frames]})
    else:
        show_decoded(result)
