"""The invoice that a district-heat customer should expect."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from hub import Text, hookimpl

if TYPE_CHECKING:
    import click

    from hub import Job


@hookimpl
def register_commands() -> list[click.Command]:
    from .commands import district_heat

    return [district_heat]


@hookimpl
def register_jobs() -> list[Job]:
    from hub import Job

    from .watch import watch_power

    return [Job("district_heat_power", 900, watch_power)]


@hookimpl
def register_translations() -> Path:
    return Path(__file__).parent / "locale"


@hookimpl
def register_alarm_titles() -> dict[str, Text]:
    return {"heat_power": Text("Agreed heat power")}
