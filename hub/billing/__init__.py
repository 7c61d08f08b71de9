"""Billing: plans, allocation, runs and delivery. `bill.make_bill` has the steps in order."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from hub.hookspecs import hookimpl

if TYPE_CHECKING:
    from collections.abc import Sequence

    import click

    from hub.web.ui.page import PageRoute


@hookimpl
def register_commands() -> Sequence[click.Command]:
    from hub.billing.cli import COMMANDS

    return COMMANDS


@hookimpl
def register_pages() -> list[PageRoute]:
    from hub.billing.pages import PAGES

    return PAGES


@hookimpl
def register_templates() -> Path:
    return Path(__file__).parent / "pages" / "templates"
