"""Tables as the templates take them, and those that statements and reports share."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from typing import Any, Literal, TypeAlias

from hub import DeviceUse, Fact, Part, StatementBlock, Text

from .formatting import ESTIMATE_MARK, NOTHING, Wording, capitalised

# A row is never split between pages, so a longer name could push its amounts off the sheet.
MAX_CELL_LENGTH = 300

Data: TypeAlias = dict[str, Any]
# style.typ gives each kind its width and alignment.
Kind: TypeAlias = Literal[
    "text", "name", "days", "money", "number", "short", "count", "value", "measure", "symbol"
]
Column: TypeAlias = tuple[Kind, Text | str]
# A text, or a text with a small line under it.
Cell: TypeAlias = str | list[str]


def row(*cells: Cell, style: Literal["item", "group", "remark", "total"] = "item") -> Data:
    """A table row. One with fewer cells than the table stretches its first one."""
    return {"style": style, "cells": list(map(_clipped, cells) if cells[1:] else cells)}


def _clipped(cell: Cell) -> Cell:
    if isinstance(cell, list):
        return [str(_clipped(line)) for line in cell]
    return cell if len(cell) <= MAX_CELL_LENGTH else f"{cell[: MAX_CELL_LENGTH - 1]}…"


def table(
    words: Wording,
    title: Text,
    columns: Iterable[Column],
    rows: Iterable[Data],
    notes: Iterable[Text] = (),
) -> Data:
    return {
        "title": words.say(title),
        "columns": [{"kind": kind, "label": words.language.say(label)} for kind, label in columns],
        "rows": _without_empty_groups(list(rows)),
        "notes": [words.say(note) for note in notes],
    }


def _without_empty_groups(rows: list[Data]) -> list[Data]:
    """The rows, with each group that has none of its own as a plain row that looks the same.

    Typst panics when a table that breaks across pages starts with two subheadings in a row.
    """
    following = [*(each["style"] for each in rows[1:]), "total"]
    return [
        {**each, "style": "summary"}
        if each["style"] == "group" and after in ("group", "total")
        else each
        for each, after in zip(rows, following, strict=False)
    ]


def priced(words: Wording, label: Text) -> Column:
    return "money", f"{words.say(label)} ({words.currency})"


def part_columns(words: Wording) -> list[Column]:
    return [
        ("text", Text("Service and part")),
        priced(words, Text("Total cost")),
        ("number", Text("Total units")),
        ("symbol", ""),
        ("number", priced(words, Text("Unit price"))[1]),
    ]


def part_cells(words: Wording, part: Part) -> list[str]:
    return [
        words.part(part),
        words.money(part.cost),
        words.quantity(part.units),
        words.unit(part.unit),
        words.quantity(part.price),
    ]


def price_remarks(words: Wording, part: Part) -> list[Data]:
    """The row that says why a part's unit price is not the invoice's, if there is one."""
    return [row(words.say(part.price_note), style="remark")] if part.price_note else []


def settlement_columns(words: Wording) -> list[Column]:
    labels = (Text("Costs"), Text("Advances"), Text("Refund"), Text("Arrears"))
    return [priced(words, label) for label in labels]


def settlement_cells(words: Wording, cost: Decimal, advances: Decimal) -> list[str]:
    return [words.money(cost), words.money(advances), *balance_cells(words, advances - cost)]


def lump_sum_rows(words: Wording, amount: Decimal) -> list[Data]:
    """The row of the advances that have no service, if there are any."""
    label = words.say(Text("Advances paid as one sum"))
    return [row(label, "", *settlement_cells(words, Decimal(0), amount)[1:])] if amount else []


def block_table(words: Wording, block: StatementBlock) -> Data:
    def cells(facts: "Iterable[Fact | None]") -> list[str]:
        return [
            words.money(fact) if isinstance(fact, Decimal) else words.language.say(fact or "")
            for fact in facts
        ]

    columns: list[Column] = [("text", block.columns[0])]
    for at, label in enumerate(block.columns[1:], 1):
        is_money = any(isinstance(facts[at], Decimal) for facts in block.rows)
        columns.append(priced(words, label) if is_money else ("money", label))
    rows = [row(*cells(facts)) for facts in block.rows]
    rows += [row(*cells(block.total), style="total")] if block.total else []
    return table(words, block.title, columns, rows, block.notes)


def balance_cells(words: Wording, balance: Decimal) -> list[str]:
    """The columns of refunds and of arrears, of which one at most is filled."""
    return [
        words.money(balance) if balance > 0 else "",
        words.money(-balance) if balance < 0 else "",
    ]


def marked(text: str, estimated: bool) -> str:
    return f"{ESTIMATE_MARK}\u00a0{text}" if estimated else text


def estimate_notes(any_estimated: bool) -> list[Text]:
    note = Text("{mark} Estimated or substituted, not measured.", mark=ESTIMATE_MARK)
    return [note] if any_estimated else []


def is_room(use: DeviceUse) -> bool:
    return use.medium in {"degree_days", "temperature"}


def medium_heading(words: Wording, medium: str, comparisons: Mapping[str, Text]) -> Data:
    name = capitalised(words.key(medium))
    if medium in comparisons:
        name = f"{name}: {words.say(comparisons[medium])}"
    return row(name, style="group")


def meters_table(
    words: Wording, title: Text, uses: Sequence[DeviceUse], comparisons: Mapping[str, Text]
) -> Data:
    columns: list[Column] = [
        ("text", Text("Location and meter")),
        ("number", Text("First reading")),
        ("number", Text("Last reading")),
        ("number", Text("Indicated use")),
        ("short", Text("Factor")),
        ("short", Text("Coefficient")),
        ("number", Text("Counted use")),
        ("symbol", ""),
    ]
    notes = estimate_notes(any(use.estimated for use in uses))
    return table(words, title, columns, _meter_rows(words, uses, comparisons), notes)


def _meter_rows(
    words: Wording, uses: Sequence[DeviceUse], comparisons: Mapping[str, Text]
) -> Iterator[Data]:
    media = list(dict.fromkeys(use.medium for use in uses))
    ordered = sorted(uses, key=lambda use: media.index(use.medium))
    for medium, group in groupby(ordered, lambda use: use.medium):
        yield medium_heading(words, medium, comparisons)
        for use in group:
            yield row(
                [use.place_name, " · ".join(filter(None, (use.serial or use.meter, use.model)))],
                _reading(words, use.first_value, use.first_time and use.first_time.date()),
                _reading(words, use.last_value, use.last_time and _closing_day(use, use.last_time)),
                words.quantity(use.indicated, 0),
                words.quantity(use.factor, 0),
                words.quantity(use.coefficient, 0),
                marked(words.quantity(use.counted, 0), use.estimated),
                words.unit(use.unit),
            )
            if carried := _carried(use):
                added = words.measure(carried, use.unit)
                remark = Text(
                    "The counter restarted from zero; {carried} is added to the difference.",
                    carried=added,
                )
                if use.estimated:
                    remark = Text(
                        "The use is partly estimated; {carried} is added to the difference.",
                        carried=added,
                    )
                yield row(words.say(remark), style="remark")
            elif use.estimated and (use.first_value is None) != (use.last_value is None):
                remark = Text(
                    "The meter was not read when the payer changed, so your part of the flat's use"
                    " is estimated."
                )
                yield row(words.say(remark), style="remark")


def _carried(use: DeviceUse) -> Fraction:
    """The use beyond the last reading less the first, after a restart or an estimate."""
    if use.first_value is None or use.last_value is None:
        return Fraction(0)
    return use.indicated - Fraction(use.last_value - use.first_value)


def _closing_day(use: DeviceUse, read: datetime) -> date:
    """The date to print for a closing reading.

    A reading at the midnight that ends the payer's days is dated with their last day.
    """
    closes = read.time() == time.min and read.date() - timedelta(days=1) == use.days.last
    return use.days.last if closes else read.date()


def _reading(words: Wording, value: Decimal | None, day: date | None) -> Cell:
    if value is None:
        return NOTHING
    return [words.number(value), words.language.say(day)] if day else words.number(value)
