"""What is used: overviews, consumption, degree-days and the water balance."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from hub.hookspecs import hookimpl

if TYPE_CHECKING:
    from collections.abc import Sequence

    import click

    from hub.app.config import HubSettings
    from hub.hookspecs import Job
    from hub.web.ui.page import PageRoute


@hookimpl
def register_commands() -> Sequence[click.Command]:
    from hub.energy.cli import COMMANDS
    from hub.energy.monthly.cli import monthly

    return [*COMMANDS, monthly]


@hookimpl
def register_pages() -> list[PageRoute]:
    from hub.energy.pages import PAGES

    return PAGES


@hookimpl
def register_templates() -> Path:
    return Path(__file__).parent / "pages" / "templates"


@hookimpl
def register_jobs(settings: HubSettings) -> list[Job]:
    from hub.energy.jobs import jobs

    return jobs(settings)
