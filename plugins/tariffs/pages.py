"""The price lists' pages. New prices start on a day, so that earlier days cost what they did."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Annotated, Any

import tomli_w
from pydantic import ValidationError, field_validator

from hub import (
    STAFF,
    Fact,
    FormField,
    HttpError,
    InputError,
    PriceLists,
    Problem,
    Reply,
    Text,
    unit_symbol,
)
from hub.pages import (
    Cell,
    Column,
    Menu,
    ModelForm,
    Page,
    PageRoute,
    Table,
    ask_confirmation,
    show_page,
    url,
)

from .price_list import PER, Block, Heading, Prices, conflicts

# A table as TOML holds it. An operator's file may have anything in it.
Toml = dict[str, Any]

TITLE = Text("Price lists")

_TRAIL: list[tuple[Fact, str]] = [(Text("Billing"), "/manage/billing"), (TITLE, "/manage/prices")]
_ACTIONS = Column(Text("Actions"), numeric=True, exported=False)
_COUNTING_DEFAULTS = {"limits_per": None, "part_months": "days"}


class NewPrices(Prices):
    """The form of further prices. Its blocks may be typed in any order."""

    @field_validator("blocks")
    @classmethod
    def _in_order(cls, blocks: list[Block]) -> list[Block]:
        return sorted(blocks, key=lambda block: block.above)


class NewList(NewPrices, Heading):
    """The form of a list with its first prices."""

    @field_validator("currency", mode="before")
    @classmethod
    def _in_capitals(cls, currency: object) -> object:
        return currency.upper() if isinstance(currency, str) else currency


class Correction(NewList):
    """The form of stored prices. Another unit would change what all the others mean."""

    unit: Annotated[Any, FormField(hidden=True)] = None


def price_lists(page: Page) -> Reply:
    lists = PriceLists(page.access)

    def row(name: str, title: str) -> list[Cell]:
        cells = [Cell(title, url("/manage/prices/list", id=name)), Cell(name)]
        remove = Cell(Text("Delete"), url("/manage/prices/remove", id=name), post={})
        return [*cells, remove if lists.is_saved(name) else Cell()] if lists.may_edit else cells

    columns = [Column(Text("Price list")), Column(Text("Id")), *[_ACTIONS] * lists.may_edit]
    rows = [row(name, title) for name, title in lists.titles().items()]
    return show_page(
        page,
        TITLE,
        Table("price-lists", TITLE, columns, rows),
        lead=Text("For services that are charged by a tariff, with no cost to split."),
        trail=_TRAIL[:1],
        actions=[(Text("New price list"), "/manage/prices/edit")] * lists.may_edit,
    )


def remove_price_list(page: Page) -> Reply:
    lists, name = _editable(page), page.query("id")
    if not lists.is_saved(name):
        raise HttpError(404, Text("there is no such price list"))
    if lists.has_file(name):
        loss = Text(
            "What was saved in the price list {name} will be deleted, and the prices in the"
            " operator's file will hold again. Issued statements keep their figures.",
            name=lists.titles()[name],
        )
    else:
        loss = Text(
            "The price list {name} will be deleted. A plan that names it cannot be billed, or"
            " corrected by a new version, until it names another. Issued statements keep their"
            " figures.",
            name=lists.titles()[name],
        )
    if question := ask_confirmation(page, Text("Delete the price list"), loss, _TRAIL):
        return question
    lists.remove(name)
    return page.redirect("/manage/prices", Text("Deleted."))


def price_list(page: Page) -> Reply:
    lists, name = PriceLists(page.access), page.query("id")
    stored = lists.read(name).data
    unit = unit_symbol(str(stored.get("unit", "")))

    def row(prices: Toml) -> list[Cell | Fact | None]:
        shown = ("from", "to", "price", "low_price", "vat_percent")
        figures = [_figure(prices.get(column)) for column in shown]
        edit = Cell(Text("Correct"), url("/manage/prices/edit", id=name, row=_first_day(prices)))
        more = "; ".join(map(page.language.say, _extras({**stored, **prices}, unit))) or None
        return [*figures, more, *[edit] * lists.may_edit]

    columns = [
        Column(Text("From")),
        Column(Text("To")),
        Column(Text("Price per {unit}", unit=unit), numeric=True),
        Column(Text("Low-rate price"), numeric=True),
        Column(Text("VAT, %"), numeric=True),
        Column(Text("Further charges")),
        *[_ACTIONS] * lists.may_edit,
    ]
    rows = [row(prices) for prices in reversed(_tables(stored, "prices"))]
    replaced = Text(
        "This list was saved in the hub. The operator's file of the same name is no longer used."
    )
    return show_page(
        page,
        str(stored.get("name", name)),
        *[replaced] * (lists.is_saved(name) and lists.has_file(name)),
        Table("prices", Text("Prices before VAT"), columns, rows),
        lead=Text("Amounts are in {currency}.", currency=str(stored.get("currency", "CZK"))),
        trail=_TRAIL,
        actions=[(Text("New prices"), url("/manage/prices/edit", id=name))] * lists.may_edit,
    )


def _extras(prices: Toml, unit: Fact) -> Iterator[Text]:
    for row in _tables(prices, "standing"):
        time = PER.get(str(row.get("per")), "")
        yield Text("{price} for {time}", price=_figure(row.get("price")) or 0, time=time)
    has_limits = False
    for listing in ("blocks", "surcharges"):
        for row in _tables(prices, listing):
            price, limit = _figure(row.get("price")) or 0, _figure(row.get("above")) or 0
            has_limits |= bool(limit)
            if listing == "blocks":
                yield Text("{price} above {limit} {unit}", price=price, limit=limit, unit=unit)
            else:
                yield Text("{price} more above {limit} {unit}", price=price, limit=limit, unit=unit)
    if has_limits:
        yield Text("limits are for {time}", time=PER.get(str(prices.get("limits_per")), ""))
    if prices.get("part_months") == "thirtieths":
        yield Text("part months in thirtieths")


def edit_prices(page: Page) -> Reply:
    """Start a list. With `id`, add prices to that list; with `row` too, correct those prices."""
    lists, name, day = _editable(page), page.query("id"), page.query("row")
    stored = lists.read(name).data if name else {}
    top = {key: value for key, value in stored.items() if key != "prices"}
    old = next((row for row in _tables(stored, "prices") if str(_first_day(row)) == day), None)
    if day and old is None:
        raise HttpError(404, Text("there are no such prices"))
    others = [row for row in _tables(stored, "prices") if row is not old]
    form = _form(page, top, old, others, is_new=not name)
    here = url("/manage/prices/list", id=name)
    if form.removed:
        lists.save(name, _written(top, others))
        return page.redirect(here, Text("Deleted."))
    if form.value:
        with form.refusals():
            _check_beside(form.value, others)
            top, prices = _parted(form.data, top, is_first=not name)
            text = _written(top, [*others, prices])
            if name:
                lists.save(name, text)
            saved = name or lists.add(top["name"], text)
            return page.redirect(url("/manage/prices/list", id=saved), Text("Saved."))
    title, lead = Text("New prices"), Text("The days before the change stay as they were.")
    if not name:
        title, lead = Text("New price list"), Text("Prices are before VAT.")
    elif old:
        title = Text("Correct the prices")
        lead = Text(
            "This mends a mistake, so it changes the past. Issued statements stay as they are."
        )
    trail = [*_TRAIL, (str(top.get("name", name)), here)] if name else _TRAIL
    return show_page(page, title, form, lead=lead, trail=trail)


def _form(
    page: Page, top: Toml, old: Toml | None, others: list[Toml], *, is_new: bool
) -> ModelForm[Any]:
    if is_new:
        return ModelForm(page, NewList)
    counting = {name: top[name] for name in _COUNTING_DEFAULTS if name in top}
    if old:
        heading = {name: top[name] for name in ("name", "currency") if name in top}
        removal = Text("Delete this row") if others else None
        return ModelForm(page, Correction, heading | counting | _known(old), removal=removal)
    latest = _known(max(others, key=_first_day, default={}))
    figures = {name: value for name, value in latest.items() if name not in ("from", "to")}
    return ModelForm(page, NewPrices, counting | figures)


def _known(prices: Toml) -> Toml:
    """The prices without any misspelt setting of an operator's file, which no field could mend."""
    names = {info.alias or name for name, info in Prices.model_fields.items()}
    return {name: value for name, value in prices.items() if name in names}


def _check_beside(prices: Prices, others: list[Toml]) -> None:
    """Validate prices against the list's others.

    Only what these prices cause is refused, so that a faulty list is mended row by row.
    """
    sound = []
    for row in others:
        with suppress(ValidationError):
            sound.append(Prices.model_validate(row))
    known = set(conflicts(sound))
    if found := [one for one in conflicts([*sound, prices]) if one not in known]:
        raise InputError(Problem("", None, cause, setting) for _, setting, cause in found)


def _parted(typed: Toml, top: Toml, *, is_first: bool) -> tuple[Toml, Toml]:
    """A form's data as the list's top and its table of prices.

    A list's first prices set how it counts. Others keep what differs, for their days alone.
    """
    prices = {name: value for name, value in typed.items() if name not in Heading.model_fields}
    if "name" in typed:
        top = {name: value for name, value in top.items() if name != "currency"}
        top |= {name: value for name, value in typed.items() if name in Heading.model_fields}
        if "currency" in typed:
            top["currency"] = typed["currency"].upper()
    for name, default in _COUNTING_DEFAULTS.items():
        chosen = prices.pop(name, default)
        if chosen not in (None, top.get(name, default)):
            (top if is_first else prices)[name] = chosen
    if "blocks" in prices:
        prices["blocks"] = sorted(prices["blocks"], key=lambda block: Decimal(block["above"]))
    return top, prices


def _written(top: Toml, tables: list[Toml]) -> str:
    """A price list as TOML. Each table gets lines of its own, which an error can name."""
    each = (tomli_w.dumps({"prices": table}) for table in sorted(tables, key=_first_day))
    return "\n".join([tomli_w.dumps(top), *(t.replace("[prices]", "[[prices]]", 1) for t in each)])


def _editable(page: Page) -> PriceLists:
    if not (lists := PriceLists(page.access)).may_edit:
        raise HttpError(403, Text("your account may not change price lists"))
    return lists


def _tables(table: Toml, name: str) -> list[Toml]:
    found = table.get(name)
    return [row for row in found if isinstance(row, dict)] if isinstance(found, list) else []


def _first_day(prices: Toml) -> date:
    try:
        return date.fromisoformat(str(prices.get("from")))
    except ValueError:
        return date.min


def _figure(value: object) -> Fact | None:
    """What of a stored value can be shown."""
    if isinstance(value, Decimal):
        return value if value.is_finite() and abs(value.adjusted()) < 20 else None
    return value if isinstance(value, str | int | date) else None


_page = partial(PageRoute, roles=STAFF, under="/manage/billing")

PAGES = [
    _page("/manage/prices", price_lists, menu=Menu(TITLE)),
    _page("/manage/prices/list", price_list),
    _page("/manage/prices/edit", edit_prices, form=True),
    _page("/manage/prices/remove", remove_price_list, method="POST"),
]
