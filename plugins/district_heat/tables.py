"""An invoice for people, from its JSON form."""

from collections.abc import Iterator
from decimal import Decimal

import click

from hub import Language, Text, show_table

from .reports import Json

Row = tuple[str, ...]


def show_invoice(report: Json, language: Language) -> None:
    say = language.say
    rows = [row for line in report["lines"] for row in _line(line, language)]
    rows.append(_sum(Text("Before VAT"), report["net"], language))
    for vat in report["vat"]:
        label = Text("VAT {percent} % of {base}", percent=vat["percent"], base=Decimal(vat["base"]))
        rows.append(_sum(label, vat["amount"], language))
    rows.append(_sum(Text("Total with VAT"), report["total"], language))
    if report["advances"]:
        rows += _advances(report, language)
        rows.append(_sum(Text("Left to pay"), report["due"], language))
    _show(rows, _title(report, language), language)
    if report["pending"]:
        click.echo()
        rows = [row for line in report["pending"] for row in _line(line, language)]
        _show(rows, say(Text("Left for the year's invoice, before VAT")), language)
    if report["peaks"]:
        click.echo()
        peaks = [(peak["supply"], *peak["steps"]) for peak in report["peaks"]]
        show_table([say(Text("Supply")), say(Text("Quarter-hour peak"))], peaks)


def show_advances(report: Json, language: Language) -> None:
    _show(list(_advances(report, language)), _title(report, language), language)


def show_services(report: Json) -> None:
    """Tables for a billing plan, which still need their rule or key."""
    tables = (
        f'[[service]]\nid = "{service["id"]}"\nname = "{service["name"]}"\n'
        f'cost = {service["cost"]}\nquantity = {service["quantity"]:f}\nunit = "{service["unit"]}"'
        for service in report["services"]
    )
    click.echo("\n\n".join(tables))


def _title(report: Json, language: Language) -> str:
    title = Text(
        "{contract}, {first} to {last}, in {currency}",
        contract=report["contract"],
        first=report["from"],
        last=report["to"],
        currency=report["currency"],
    )
    if report["band"]:
        title = Text("{title}, band {band}", title=title, band=report["band"])
    return language.say(title)


def _show(rows: list[Row], title: str, language: Language) -> None:
    show_table([language.say(Text("Item")), f">{language.say(Text('Amount'))}"], rows, title)


def _line(line: Json, language: Language) -> Iterator[Row]:
    label = Text(
        "{name}, {first} to {last}", name=line["name"], first=line["from"], last=line["to"]
    )
    yield _sum(label, line["amount"], language)
    yield from ((f"  {step}", "") for step in line["steps"])


def _advances(report: Json, language: Language) -> Iterator[Row]:
    for advance in report["advances"]:
        how = "; ".join(advance["steps"])
        label = Text("Advance for {month} ({how})", month=advance["month"], how=how)
        yield _sum(label, advance["amount"], language)
    if len(report["advances"]) > 1:
        yield _sum(Text("All advances"), report["advanced"], language)


def _sum(label: Text, amount: str, language: Language) -> Row:
    return language.say(label), language.number(Decimal(amount))
