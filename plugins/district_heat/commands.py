"""`cemhub district-heat`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hub import (
    HubError,
    InputError,
    Problem,
    Text,
    help_section,
    json_option,
    language_option,
    pass_hub,
    show_json,
    warn,
)

if TYPE_CHECKING:
    from hub import Finding, Hub

contract_argument = click.argument("path", metavar="CONTRACT", type=click.Path(path_type=Path))
working_language = language_option("Of the lines and their working.", "en")


@help_section("Billing")
@click.group("district-heat")
def district_heat() -> None:
    """Work out what a heat supplier should bill."""


@district_heat.command()
@contract_argument
@click.option(
    "--month", type=click.IntRange(1, 12), metavar="1-12", help="Instead of the contract's year."
)
@click.option("--plan", is_flag=True, help="Print only [[service]] tables for a billing plan.")
@working_language
@json_option
@pass_hub
def invoice(
    hub: Hub, path: Path, month: int | None, plan: bool, language: str, as_json: bool
) -> None:
    """Show the invoice to expect, with the working of each line."""
    from .reports import invoice_json
    from .sources import Sources
    from .stored import Stored
    from .tables import show_invoice, show_services
    from .validation import read_contract

    if plan and as_json:
        raise click.UsageError("--json already holds the services; leave out --plan")
    contract, words = read_contract(path), hub.language(language)
    days = contract.days.months()[month - 1] if month else contract.days
    building = contract.building or ""
    findings: list[Finding] = []
    with _naming(path), hub.measuring(place=building) if building else nullcontext() as source:
        stored = Stored(source, building, findings) if source else None
        report = invoice_json(Sources(contract, stored, findings), days, words.say)
    if as_json:
        show_json(report)
    elif plan:
        show_services(report)
    else:
        show_invoice(report, words)
    warn(*(warning["message"] for warning in report["warnings"]))


@district_heat.command()
@contract_argument
@working_language
@json_option
@pass_hub
def advances(hub: Hub, path: Path, language: str, as_json: bool) -> None:
    """Show the year's advances. It needs no readings."""
    from .invoice import advances_due
    from .reports import advances_json, heading_json
    from .tables import show_advances
    from .validation import read_contract

    contract, words = read_contract(path), hub.language(language)
    with _naming(path):
        if not contract.advances:
            raise HubError(Text("the contract has no table [advances]"), field="advances")
        due = advances_json(advances_due(contract, contract.days), words.say)
    report = heading_json(contract, contract.days) | due
    if as_json:
        show_json(report)
    else:
        show_advances(report, words)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Put the contract's file name in front of a refusal."""
    try:
        yield
    except HubError as error:
        raise InputError([Problem(str(path), None, error.text, error.field)]) from error
