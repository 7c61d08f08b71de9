"""Tables for people, JSON for programs, and warnings on stderr for both."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

import click

from hub.model.numbers import json_number

# Beyond this a table is printed plainly, because laying it out would take seconds.
MAX_ROWS_LAID_OUT = 500

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def show_json(data: object) -> None:
    """Exact numbers are printed as JSON numbers, so pass money as a string."""
    click.echo(json_text(data))


def json_text(data: object) -> bytes:
    import orjson

    return orjson.dumps(data, default=json_number)


def show_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], title: str | None = None
) -> None:
    """A heading that starts with ">" has its column set to the right. None is an empty cell."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    cells = [[_cell(value) for value in row] for row in rows]
    if title:
        click.secho(printable(title), bold=True)
    if len(cells) > MAX_ROWS_LAID_OUT:
        lines = [[heading.lstrip(">") for heading in headings], *cells]
        click.echo("\n".join("\t".join(line) for line in lines))
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in headings:
        table.add_column(
            Text(printable(heading.lstrip(">"))),
            justify="right" if heading.startswith(">") else "left",
            overflow="fold",
        )
    for row in cells:
        table.add_row(*map(Text, row))
    console = Console()
    if not console.is_terminal:
        console.width = 240
    console.print(table)


def show_rows(rows: Iterable[Mapping[str, Any]], as_json: bool, columns: str, none: str) -> None:
    """A table has the `columns` of the JSON. One that starts with ">" is set to the right."""
    rows, names = list(rows), columns.split()
    if as_json:
        show_json(rows)
    elif not rows:
        click.echo(none)
    else:
        headings = [n[0] + n[1:].title() if n[0] == ">" else n.capitalize() for n in names]
        cells = [[row[name.lstrip(">")] for name in names] for row in rows]
        show_table([heading.replace("_", " ") for heading in headings], cells)


def _cell(value: object) -> str:
    from hub.model.text import shown

    if isinstance(value, Fraction):
        value = shown(value)
    if isinstance(value, Decimal):
        return f"{value:f}"
    return "" if value is None else printable(str(value))


def write_made(path: Path, make: Callable[[], bytes]) -> None:
    """Write a private file whose making changes the hub, so first make sure that it can be."""
    from tempfile import TemporaryDirectory

    from hub.store.atomic_files import replace_atomically

    try:
        with TemporaryDirectory(dir=path.parent) as folder:
            (made := Path(folder) / "made").touch(0o600)
            made.write_bytes(make())
            replace_atomically(made, path)
    except OSError as error:
        raise click.FileError(str(path), error.strerror) from error


def warn(*messages: object) -> None:
    """Print warnings on standard error."""
    for message in messages:
        click.echo(f"{click.style('Warning:', fg='yellow')} {printable(str(message))}", err=True)


def printable(text: str) -> str:
    """Users' text without the characters that would command the terminal."""
    return _CONTROL.sub("\ufffd", text)
