"""`cemhub costs`."""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING, Any

import click

from hub import (
    Period,
    help_section,
    json_option,
    pass_hub,
    period_options,
    show_json,
    show_table,
    warn,
)

if TYPE_CHECKING:
    from hub import Hub


@help_section("Billing")
@click.command()
@click.argument("meters", metavar="METER...", nargs=-1, required=True)
@click.option(
    "--tariff",
    required=True,
    metavar="NAME",
    help="A price list saved in the hub or in its folder tariffs/, or a .toml file.",
)
@click.option("--low", multiple=True, metavar="METER", help="A low register of the same supply.")
@period_options
@click.option("--by", type=click.Choice(["month"]), help="One row for each.")
@json_option
@pass_hub
def costs(
    hub: Hub,
    meters: tuple[str, ...],
    tariff: str,
    low: tuple[str, ...],
    first: date,
    last: date,
    by: str | None,
    as_json: bool,
) -> None:
    """Show what a meter's use costs by a price list. Several meters count as one supply."""
    from .price_list import find_price_list
    from .running_costs import running_costs

    prices = find_price_list(tariff, hub.read_price_list)
    with hub.measuring(meter=meters[0]) as source:
        report = running_costs(source, prices, meters, low, Period(first, last), by_month=bool(by))
    title = f"{report['tariff']}, {first} to {last}, in {report['currency']}"
    if as_json:
        show_json(report)
    elif by:
        _show_months(report, title)
    else:
        _show_lines(report, title)
    warn(*(warning["message"] for warning in report["warnings"]))


def _show_months(report: dict[str, Any], title: str) -> None:
    columns = ("from", "quantity", "net", "vat", "total")
    rows = [*report["rows"], {**report, "from": "Total"}]
    show_table(
        ["From", f">{report['unit']}", ">Before VAT", ">VAT", ">Total", ""],
        [(*(row[column] for column in columns), _mark(row)) for row in rows],
        title,
    )


def _show_lines(report: dict[str, Any], title: str) -> None:
    columns = ("name", "from", "to", "quantity", "unit", "price", "vat_percent", "net")
    rows = [(*(line[column] for column in columns), _mark(line)) for line in report["lines"]]
    for label, name in (("Before VAT", "net"), ("VAT", "vat"), ("Total", "total")):
        rows.append((label, *[None] * (len(columns) - 2), report[name], ""))
    headings = ["Item", "From", "To", ">Quantity", "Unit", ">Price", ">VAT %", ">Amount", ""]
    show_table(headings, rows, title)


def _mark(row: dict[str, Any]) -> str:
    return "estimated" if row["estimated"] else ""
