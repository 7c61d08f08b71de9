"""Commands for reading by hand: rounds, handovers, and occupants' own readings."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hub.terminal.options import as_operator, json_option, language_option, pass_folder
from hub.terminal.output import show_json, show_table, warn
from hub.terminal.parameters import DAY, NUMBER

if TYPE_CHECKING:
    from hub.app.data_folder import DataFolder
    from hub.readings.rounds.entries import EntryResult
    from hub.readings.rounds.round import ReadingSheet
    from hub.readings.rounds.service import RoundService

_FILE = click.Path(dir_okay=False, path_type=Path)
_day_option = click.option("--on", "day", type=DAY, required=True, help="The day of reading.")
_values_option = click.option(
    "--value",
    "values",
    type=(str, NUMBER),
    multiple=True,
    metavar="METER VALUE",
    help="What a meter showed; repeatable.",
)
_confirm_option = click.option(
    "--confirm", is_flag=True, help="Take odd values too, and those that replace stored ones."
)
_building_option = click.option("--building", metavar="ID", help="Only in this building.")


def _service(hub: DataFolder, building: str | None = None) -> RoundService:
    from hub.readings.rounds.service import RoundService

    return RoundService(as_operator(hub, building))


@click.group("round")
def reading_round() -> None:
    """Print a building's reading sheet, and enter its values."""


@reading_round.command("sheet")
@click.argument("building")
@_day_option
@click.option("--all", "every_meter", is_flag=True, help="Remotely read counters too.")
@click.option("--out", type=_FILE, help="Write it to a .pdf to print, or a .csv to fill in.")
@language_option("Of that file, if not the hub's.")
@json_option
@pass_folder
def sheet(
    hub: DataFolder,
    building: str,
    day: date,
    every_meter: bool,
    out: Path | None,
    language: str | None,
    as_json: bool,
) -> None:
    """List the meters to read by hand, in walking order."""
    from hub.readings.rounds.sheet_file import sheet_table

    service, language = _service(hub, building), language or hub.config.settings.language
    found = service.sheet(building, day, every_meter=every_meter)
    if out and out.suffix.lower() == ".pdf":
        out.write_bytes(service.sheet_pdf([building], day, language, every_meter=every_meter))
    elif out and out.suffix.lower() == ".csv":
        out.write_bytes(sheet_table(found).csv(hub.language(language)))
    elif out:
        raise click.UsageError("--out must end in .pdf or .csv")
    if as_json:
        show_json(found.as_json())
    else:
        _show_sheet(found)


@reading_round.command("enter", short_help="Store a round's values, all or none.")
@click.argument("building")
@click.argument("file", type=_FILE, required=False)
@_day_option
@_values_option
@_confirm_option
@json_option
@pass_folder
def enter(
    hub: DataFolder,
    building: str,
    file: Path | None,
    day: date,
    values: Sequence[tuple[str, Decimal]],
    confirm: bool,
    as_json: bool,
) -> None:
    """Store a round's values, all or none: from its filled-in .csv, or from --value."""
    from hub.readings.rounds.entries import MeterEntry

    if bool(file) == bool(values):
        raise click.UsageError("give either a file or --value")
    service = _service(hub, building)
    if file:
        results = service.enter_file(building, day, file.name, file.read_bytes(), confirmed=confirm)
    else:
        results = service.enter(building, day, [MeterEntry(*pair, confirm) for pair in values])
    _show_results(results, as_json)


@click.command(short_help="Enter a move's handover readings, and print their record.")
@click.argument("unit")
@click.option(
    "--on", "day", type=DAY, required=True, help="The newcomer's first day, or the first empty one."
)
@_values_option
@_confirm_option
@click.option("--out", type=_FILE, help="Write the record to sign to this PDF file.")
@language_option("Of that file, if not the hub's.")
@json_option
@pass_folder
def handover(
    hub: DataFolder,
    unit: str,
    day: date,
    values: Sequence[tuple[str, Decimal]],
    confirm: bool,
    out: Path | None,
    language: str | None,
    as_json: bool,
) -> None:
    """Show a unit's counters at a move. With --value, first store what they showed."""
    from hub.readings.rounds.entries import MeterEntry

    service = _service(hub)
    if values:
        _warn(service.enter_handover(unit, day, [MeterEntry(*pair, confirm) for pair in values]))
    record = service.handover(unit, day)
    if out:
        out.write_bytes(service.handover_pdf(unit, day, language or hub.config.settings.language))
    if as_json:
        show_json(record.as_json())
    else:
        _show_sheet(record.sheet)


@click.group("dial-readings")
def dial_readings() -> None:
    """List, accept and reject occupants' own readings."""


@dial_readings.command("list")
@_building_option
@json_option
@pass_folder
def list_waiting(hub: DataFolder, building: str | None, as_json: bool) -> None:
    """List those that wait for a decision."""
    service = _service(hub, building)
    rows = [service.described(sent).as_json() for sent in service.waiting(building)]
    if as_json:
        show_json(rows)
    else:
        names = ("number", "building", "meter", "occupant", "time", "value", "doubt")
        show_table([n.capitalize() for n in names], [[row[n] for n in names] for row in rows])


@dial_readings.command("accept")
@click.argument("numbers", type=int, nargs=-1)
@click.option("--all", "everything", is_flag=True, help="All that wait.")
@click.option("--confirm", is_flag=True, help="Odd ones too, which otherwise go on waiting.")
@json_option
@pass_folder
def accept(
    hub: DataFolder, numbers: Sequence[int], everything: bool, confirm: bool, as_json: bool
) -> None:
    """Make readings of them, by their numbers in `list`."""
    if bool(numbers) == everything:
        raise click.UsageError("give either numbers or --all")
    service = _service(hub)
    numbers = _waiting(service, numbers)
    _show_results(list(service.accept(numbers, numbers if confirm else ()).values()), as_json)


@dial_readings.command("reject")
@click.argument("numbers", type=int, nargs=-1, required=True)
@click.option("--note", default="", metavar="TEXT", help="A word that their occupants see.")
@json_option
@pass_folder
def reject(hub: DataFolder, numbers: Sequence[int], note: str, as_json: bool) -> None:
    """Reject them, by their numbers in `list`."""
    service = _service(hub)
    rejected = service.reject(_waiting(service, numbers), note)
    if as_json:
        show_json({"rejected": rejected})
    else:
        click.echo(f"Rejected: {len(rejected)}.")


@dial_readings.command("missing", short_help="List the units that have not answered.")
@_day_option
@_building_option
@json_option
@pass_folder
def missing(hub: DataFolder, day: date, building: str | None, as_json: bool) -> None:
    """List the units whose water meters nobody has read within 15 days of a day."""
    rows = [unit.as_json() for unit in _service(hub, building).unanswered(day, building)]
    if as_json:
        show_json(rows)
    else:
        cells = [
            [row["building"], row["unit"], ", ".join(row["occupants"]), ", ".join(row["meters"])]
            for row in rows
        ]
        show_table(["Building", "Unit", "Occupants", "Meters"], cells)


def _waiting(service: RoundService, numbers: Sequence[int]) -> Sequence[int]:
    """The numbers, if they all wait. Without any, all that do."""
    from hub.model.errors import HubError
    from hub.model.text import Text

    waiting = [sent.number for sent in service.waiting()]
    for number in set(numbers).difference(waiting):
        raise HubError(Text("no reading with the number {number} waits", number=str(number)))
    return numbers or waiting


def _show_sheet(found: ReadingSheet) -> None:
    rows = [
        [
            ", ".join(filter(None, (row.stop, row.room))),
            line.meter.id,
            line.meter.serial,
            line.last.value if line.last else None,
            found.day_of(line.last).isoformat() if line.last else None,
            row.value,
        ]
        for row in found.rows
        for line in [row.line]
    ]
    show_table(["Place", "Meter", "Serial", ">Last value", "Read on", ">New value"], rows)
    click.echo(f"Read: {found.read} of {len(found.rows)}.")


def _show_results(results: Sequence[EntryResult], as_json: bool) -> None:
    if as_json:
        show_json([result.as_json() for result in results])
    else:
        counts = Counter(result.state for result in results)
        click.echo(" ".join(f"{state.capitalize()}: {n}." for state, n in counts.items()))
    _warn(results)


def _warn(results: Sequence[EntryResult]) -> None:
    warn(*(f"{result.meter}: {result.message}" for result in results if result.message))


COMMANDS = [reading_round, handover, dial_readings]
