"""`cemhub season`, `cemhub delivery` and `cemhub objections`."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from hub.billing.cli.bill import PATH
from hub.model.errors import HubError, os_cause
from hub.model.periods import Period
from hub.model.text import Text
from hub.terminal.options import as_operator, json_option, pass_folder, period_options
from hub.terminal.output import printable, show_json, show_rows
from hub.terminal.parameters import DAY

if TYPE_CHECKING:
    from hub.app.data_folder import DataFolder
    from hub.billing.objections.service import ObjectionService
    from hub.billing.season.service import SeasonService
    from hub.billing.season.steps import SeasonStep
    from hub.model.deliveries import DeliveryWay, ObjectionKind

F = TypeVar("F", bound=Callable[..., Any])

_OBJECTIONS = ">number building >run payer kind received late answer_by overdue state"
_out_option = click.option("--out", type=PATH, required=True, metavar="FILE", help="The PDF file.")
_sides_option = click.option("--one-sided", is_flag=True, help="Add no blank pages.")
_day_option = click.option("--day", type=DAY, required=True, help="When that was.")


def _season(hub: DataFolder) -> SeasonService:
    from hub.billing.season.service import SeasonService

    return SeasonService(as_operator(hub))


def _objections(hub: DataFolder) -> ObjectionService:
    from hub.billing.objections.service import ObjectionService

    return ObjectionService(as_operator(hub))


def _write(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise HubError(Text("{name}: {cause}", name=str(path), cause=os_cause(error))) from None
    click.echo(f"Wrote {printable(str(path))}.")


def _houses_options(command: F) -> F:
    some = click.option("--building", "buildings", multiple=True, metavar="ID", help="Only these.")
    return period_options(some(command))


@click.group(short_help="See all buildings' billing, and take its steps for all.")
def season() -> None:
    """See where all buildings stand in billing a period, and take a step for all at once.

    A building that is refused does not stop the others, but makes the exit status 1.
    """


@season.command("show")
@period_options
@json_option
@pass_folder
def show_season(hub: DataFolder, first: date, last: date, as_json: bool) -> None:
    """List each building's state and next deadline."""
    rows = (house.as_json() for house in _season(hub).houses(Period(first, last)))
    columns = "building state >delivered >payers >open_objections deadline deadline_for overdue"
    show_rows(rows, as_json, f"{columns} next_step", "There is no building yet.")


def _add_step(step: SeasonStep, summary: str, *options: Callable[[Any], Any]) -> None:
    @json_option
    @pass_folder
    def take(
        hub: DataFolder,
        /,
        first: date,
        last: date,
        buildings: list[str],
        as_json: bool,
        **more: Any,
    ) -> None:
        period = Period(first, last)
        outcomes = _season(hub).take(step, period, buildings or None, seconds=None, **more)
        rows = (one.as_json() for one in outcomes)
        show_rows(rows, as_json, "building result message", "There is no building yet.")
        if any(one.result == "refused" for one in outcomes):
            raise click.exceptions.Exit(1)

    for option in options:
        take = option(take)
    season.command(step, help=summary)(_houses_options(take))


_add_step(
    "start",
    "Start each building's plan from its last one.",
    click.option("--like", metavar="ID", help="The building whose plan serves those with none."),
)
_add_step("pay", "Record the advances as paid, in buildings with no payment yet.")
_add_step("adopt", "Prescribe the advances that the issued statements propose.")
_add_step("draft", "Draft the plans that have all their costs.")
_add_step("issue", "Issue the drafts with no unconfirmed grave finding.")
_add_step("mail", "Mail the issued statements.")
_add_step(
    "record",
    "Record the delivery to all who wait for paper.",
    _day_option,
    click.option("--way", type=click.Choice(["post", "hand"]), required=True, help="How it went."),
)


@season.command("print")
@_houses_options
@_out_option
@_sides_option
@pass_folder
def print_season(
    hub: DataFolder, first: date, last: date, buildings: list[str], out: Path, one_sided: bool
) -> None:
    """Write one PDF for all who wait for paper."""
    period = Period(first, last)
    _write(out, _season(hub).print_file(period, buildings or None, duplex=not one_sided))


@click.group()
def delivery() -> None:
    """See and record when payers got their statements."""


@delivery.command("show")
@click.argument("run", type=int)
@json_option
@pass_folder
def show_delivery(hub: DataFolder, run: int, as_json: bool) -> None:
    """List each payer's delivery and terms."""
    rows = (one.as_json() for one in _season(hub).deliveries(run))
    show_rows(rows, as_json, "payer way day delivered due object_by", "It has no payers.")


@delivery.command()
@click.argument("run", type=int)
@click.option(
    "--way", type=click.Choice(["post", "hand", "mail", "returned"]), required=True, help="How."
)
@_day_option
@click.option(
    "--payer", "payers", multiple=True, metavar="ID", help="By default all who wait for paper."
)
@json_option
@pass_folder
def record(
    hub: DataFolder, run: int, way: DeliveryWay, day: date, payers: tuple[str, ...], as_json: bool
) -> None:
    """Record a delivery, or that a letter came back."""
    recorded = _season(hub).record(run, payers or None, way, day)
    if as_json:
        show_json({"payers": recorded})
    else:
        click.echo(f"Payers recorded: {len(recorded)}.")


@delivery.command()
@click.argument("run", type=int)
@click.argument("payers", nargs=-1, required=True)
@pass_folder
def forget(hub: DataFolder, run: int, payers: tuple[str, ...]) -> None:
    """Take back what was recorded by hand."""
    _season(hub).forget(run, payers)


@click.command()
@click.argument("building")
@click.option("--name", help="Empty is the building's name.")
@click.option("--reply-to", metavar="ADDRESS", help="Empty is that of hub.toml.")
@json_option
@pass_folder
def sender(
    hub: DataFolder, building: str, name: str | None, reply_to: str | None, as_json: bool
) -> None:
    """Show or set whom a building's occupants get mail from."""
    service = _season(hub)
    if (name, reply_to) != (None, None):
        was = service.sender(building)
        name, reply_to = (
            was.name if name is None else name,
            was.reply_to if reply_to is None else reply_to,
        )
        service.set_sender(building, name, reply_to)
    found = service.sender(building)
    if as_json:
        show_json(found)
    else:
        told = f"Name: {found.name or 'as the building'}. Replies: {found.reply_to or 'as usual'}."
        click.echo(printable(told))


@click.group()
def objections() -> None:
    """Record and answer payers' objections."""


@objections.command("list")
@click.option("--building", metavar="ID", help="Only this building's.")
@json_option
@pass_folder
def list_objections(hub: DataFolder, building: str | None, as_json: bool) -> None:
    """List them with their terms, oldest first."""
    rows = (case.as_json() for case in _objections(hub).all(building))
    show_rows(rows, as_json, _OBJECTIONS, "Nobody has objected.")


def _show(row: dict[str, Any], as_json: bool) -> None:
    if as_json:
        show_json(row)
    else:
        show_rows([row], False, _OBJECTIONS, "")


@objections.command()
@click.argument("run", type=int)
@click.argument("payer")
@click.argument("text")
@click.option(
    "--kind",
    type=click.Choice(["objection", "documents"]),
    default="objection",
    help="Whether it objects, or asks for documents.",
)
@click.option("--received", type=DAY, help="By default today.")
@json_option
@pass_folder
def add(
    hub: DataFolder,
    run: int,
    payer: str,
    text: str,
    kind: ObjectionKind,
    received: date | None,
    as_json: bool,
) -> None:
    """Record an objection or a request for documents."""
    _show(_objections(hub).add(run, payer, text, kind, received).as_json(), as_json)


@objections.command()
@click.argument("number", type=int)
@click.argument("text", default="")
@click.option("--way", type=click.Choice(["mail", "paper"]), required=True, help="How it goes.")
@click.option("--day", type=DAY, help="Of an answer on paper; by default today.")
@click.option("--corrected-by", type=int, metavar="RUN", help="The run that upholds it.")
@json_option
@pass_folder
def answer(hub: DataFolder, /, number: int, text: str, as_json: bool, **how: Any) -> None:
    """End one with an answer or a correction."""
    _show(_objections(hub).answer(number, text, **how).as_json(), as_json)


@objections.command()
@click.argument("number", type=int)
@_out_option
@pass_folder
def letter(hub: DataFolder, number: int, out: Path) -> None:
    """Write an answer as a PDF letter."""
    _write(out, _objections(hub).letter(number))


@objections.command()
@click.argument("number", type=int)
@pass_folder
def remove(hub: DataFolder, number: int) -> None:
    """Remove one that was recorded by mistake."""
    _objections(hub).remove(number)


COMMANDS: list[click.Command] = [season, delivery, objections]
