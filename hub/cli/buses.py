"""What the installer's commands for a polled bus share: saying which bus."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import click

from hub.model.errors import HubError
from hub.model.suggestions import suggest

if TYPE_CHECKING:
    from hub.server.transports.settings import BusSettings

F = TypeVar("F", bound=Callable[..., Any])
S = TypeVar("S", bound="BusSettings")

_OPTIONS = (
    click.option("--serial", metavar="PORT", help="The serial port, such as /dev/ttyUSB0."),
    click.option("--tcp", metavar="HOST:PORT", help="The converter or device on the network."),
    click.option("--bus", "name", metavar="NAME", help="Instead: a table of hub.toml, by name."),
    click.option("--baud", type=int, help="The speed of the bus."),
    click.option(
        "--parity",
        type=click.Choice(["N", "E", "O"], case_sensitive=False),
        help="None, even or odd.",
    ),
    click.option("--timeout", "timeout_seconds", type=float, help="Seconds to wait for a reply."),
    click.option("--retries", type=int, help="How often a request is repeated."),
)


def bus_options(command: F) -> F:
    """Add the options for `chosen_bus`. They arrive under the names of their settings."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def chosen_bus(tables: Sequence[Any], model: type[S], options: Mapping[str, Any]) -> S:
    """The bus that the options describe, or else one of a plugin's tables, amended by them."""
    from pydantic import ValidationError

    given = {key: value for key, value in options.items() if value is not None}
    if not given.keys() & {"serial", "tcp"}:
        table = _table(tables, given.get("name"))
        given = {key: getattr(table, key) for key in table.model_fields_set} | given
    try:
        return model.model_validate(given)
    except ValidationError as error:
        fault = error.errors()[0]
        option = "".join(f"--{name}: " for name in fault["loc"][:1]).replace("_seconds", "")
        cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        raise click.UsageError(option.replace("_", "-") + cause) from None


def _table(tables: Sequence[Any], name: str | None) -> Any:
    if name is None:
        if len(tables) != 1:
            choice = "--bus, --serial or --tcp" if tables else "--serial or --tcp"
            raise click.UsageError(f"say which bus, with {choice}")
        return tables[0]
    named = {table.name: table for table in tables if table.name}
    if name not in named:
        raise HubError(f"hub.toml has no bus named '{name}'{suggest(name, named)}")
    return named[name]
