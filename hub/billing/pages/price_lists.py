"""Price lists. New prices start on a day of their own, so that earlier days cost what they did."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from itertools import pairwise

from hub.auth.errors import forbidden, not_found
from hub.billing.price_lists import PriceLists
from hub.model import toml_tables
from hub.model.text import Fact, Text
from hub.model.toml_tables import Settings, day_in, flattened, tables_in
from hub.web.routes import Reply
from hub.web.ui import buildings
from hub.web.ui.editor import SAVED, Editor, ask_first
from hub.web.ui.fields import CURRENCY, Field, Group, check_order, listed
from hub.web.ui.forms import Form
from hub.web.ui.labels import DELETED, unit_name
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table
from hub.web.ui.urls import url

TITLE = Text("Price lists")
UNITS = ("m3", "l", "kWh", "MWh", "Wh", "GJ", "MJ")
MAX_ROWS = 20

_TRAIL = [(Text("Billing"), "/manage/billing"), (TITLE, "/manage/prices")]
_PER: dict[str, Fact] = {"month": Text("a month"), "year": Text("a year"), "day": Text("a day")}
_PARTS: dict[str, Fact] = {"days": Text("By its own days"), "thirtieths": Text("A thirtieth a day")}
_NAME = Field("name", Text("Title"), required=True)
_COUNTING = Group(
    Text("Limits and part months"),
    [
        Field("limits_per", Text("Limits are for"), "select", options=listed(_PER)[:2]),
        Field("part_months", Text("A part month counts"), "select", options=listed(_PARTS)),
    ],
    folded=True,
)
_COUNTING_DEFAULTS = {"limits_per": None, "part_months": "days"}
# The lists within a table of prices, each with the columns that a row of it needs.
_NEEDED = {"standing": ("price", "per"), "blocks": ("above", "price"), "surcharges": ("price",)}


def price_lists(page: Page) -> Reply:
    lists = PriceLists(page.access)

    def row(name: str, title: str) -> Row:
        remove = Cell(Text("Delete"), url("/manage/prices/remove", id=name), post={})
        return [
            Cell(title, url("/manage/prices/list", id=name)),
            name,
            *buildings.editing_cell(page, remove if lists.may_remove(name) else Cell()),
        ]

    columns = [Column(Text("Price list")), Column(Text("Id")), *buildings.editing_column(page)]
    rows = [row(name, title) for name, title in lists.titles().items()]
    table = Table("price-lists", TITLE, columns, rows)
    return page.render("billing/price_lists.html", table=table, may_edit=lists.may_edit)


def remove_price_list(page: Page) -> Reply:
    lists, name = PriceLists(page.access), page.query("id")
    if page.call.form.get("confirm"):
        lists.remove(name)
        return page.redirect("/manage/prices", DELETED)
    if not lists.may_remove(name):
        raise not_found("price list")
    if lists.replaces_a_file(name):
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
    return ask_first(page, Text("Delete the price list"), loss, _TRAIL)


def price_list(page: Page) -> Reply:
    lists = PriceLists(page.access)
    stored = lists.read(name := page.query("id")).data
    unit = unit_name(str(stored.get("unit", "")))

    def row(prices: Settings) -> Row:
        shown = flattened(prices)
        figures = [
            shown.get(column) for column in ("from", "to", "price", "low_price", "vat_percent")
        ]
        edit = Cell(
            Text("Correct"), url("/manage/prices/edit", id=name, row=day_in(prices, "from"))
        )
        more = "; ".join(map(page.say, _extras({**stored, **prices}, unit))) or None
        return [*figures, more, edit] if lists.may_edit else [*figures, more]

    columns = [
        Column(Text("From")),
        Column(Text("To")),
        Column(Text("Price per {unit}", unit=unit), True),
        Column(Text("Low-rate price"), True),
        Column(Text("VAT, %"), True),
        Column(Text("Further charges")),
        *(buildings.editing_column(page) if lists.may_edit else []),
    ]
    rows = [row(prices) for prices in reversed(tables_in(stored, "prices"))]
    return page.render(
        "billing/price_list.html",
        title=str(stored.get("name", name)),
        currency=str(stored.get("currency", "CZK")),
        trail=_TRAIL,
        replaces_a_file=lists.replaces_a_file(name),
        may_edit=lists.may_edit,
        table=Table("prices", Text("Prices before VAT"), columns, rows),
    )


def _extras(prices: Settings, unit: Fact) -> Iterator[Text]:
    for row in map(flattened, tables_in(prices, "standing")):
        time = _PER.get(row.get("per", ""), "")
        yield Text("{price} for {time}", price=row.get("price", 0), time=time)
    for listing in ("blocks", "surcharges"):
        for row in map(flattened, tables_in(prices, listing)):
            facts = {"price": row.get("price", 0), "limit": row.get("above", 0), "unit": unit}
            if listing == "blocks":
                yield Text("{price} above {limit} {unit}", **facts)
            else:
                yield Text("{price} more above {limit} {unit}", **facts)
    if _has_limits(prices):
        yield Text("limits are for {time}", time=_PER.get(str(prices.get("limits_per")), ""))
    if prices.get("part_months") == "thirtieths":
        yield Text("part months in thirtieths")


def edit_prices(page: Page) -> Reply:
    """Start a list. With `id`, add prices to that list; with `row` too, correct those prices."""
    lists, name = PriceLists(page.access), page.query("id")
    if not lists.may_edit:
        raise forbidden(Text("change price lists"))
    stored = lists.read(name).data if name else {}
    others = tables_in(stored, "prices")
    old = buildings.row_named(page, others, lambda row: day_in(row, "from"))
    others = [row for row in others if row is not old]
    here = url("/manage/prices/list", id=name)
    if old and others and page.call.form.get("delete"):
        lists.keep(name, toml_tables.written({**stored, "prices": others}, "prices"))
        return page.redirect(here, DELETED)
    latest = max(others, key=_first_day, default={})
    start = old or {k: v for k, v in latest.items() if k not in ("from", "to")}
    top = {k: v for k, v in stored.items() if k != "prices"}
    groups = _groups(stored, start)
    if stored and not old:
        # The first group is about the whole list, so it would change the earlier days too.
        del groups[0]
    editor = Editor(page, groups, {"unit": "m3", **flattened(top), **flattened(start)})
    values = dict(editor.values)
    toml_tables.put(top, {k: values.pop(k) for k in ("name", "unit", "currency") if k in values})
    prices = _prices(editor.form, values)
    _inherit_counting(prices, top, is_first=not stored)
    _check_beside(editor.form, prices, others)
    if editor.form.valid:
        name = name or toml_tables.free_id(top["name"], lists.names())
        rows = sorted([*others, prices], key=_first_day)
        lists.keep(name, toml_tables.written({**top, "prices": rows}, "prices"))
        return page.redirect(url("/manage/prices/list", id=name), SAVED)
    if not stored:
        return editor.render(Text("New price list"), _TRAIL, lead=Text("Prices are before VAT."))
    trail: buildings.Trail = [*_TRAIL, (str(stored.get("name", name)), here)]
    if old:
        lead = Text(
            "This mends a mistake, so it changes the past. Issued statements stay as they are."
        )
        return editor.render(
            Text("Correct the prices"), trail, lead=lead, removal=others and Text("Delete this row")
        )
    return editor.render(
        Text("New prices"), trail, lead=Text("The days before the change stay as they were.")
    )


def _first_day(prices: Settings) -> date:
    return day_in(prices, "from") or date.min


def _inherit_counting(prices: Settings, top: Settings, *, is_first: bool) -> None:
    """A list's first prices set how it counts. Others keep what differs, for their days alone."""
    for name, default in _COUNTING_DEFAULTS.items():
        chosen = prices.pop(name, default)
        if chosen not in (None, top.get(name, default)):
            (top if is_first else prices)[name] = chosen


def _prices(form: Form, values: Settings) -> Settings:
    check_order(form, values, "from", "to")
    for path in values:
        listing, _, cell = path.partition(".")
        row, column = f"{listing}.{cell.partition('.')[0]}.", cell.partition(".")[2]
        filled = any(value is not None for other, value in values.items() if other.startswith(row))
        if filled and column in _NEEDED[listing] and values[path] is None:
            form.reject(path, Text("Fill this in."))
    lists = {name: toml_tables.take_rows(values, name) for name in _NEEDED}
    lists["blocks"].sort(key=lambda block: block.get("above", 0))
    prices: Settings = {}
    toml_tables.put(prices, {**values, **lists})
    limits = [row.get("above", 0) for row in lists["blocks"]]
    by_use = "low_price" in prices or lists["blocks"] or lists["surcharges"]
    if "price" not in prices and (by_use or not lists["standing"]):
        form.reject("price", Text("Fill this in."))
    if limits and "low_price" in prices:
        form.reject("low_price", Text("A low rate does not go with blocks. Use a surcharge."))
    if any(lower == upper for lower, upper in pairwise(limits)):
        form.reject("blocks.0.above", Text("Two blocks start at the same limit."))
    if "limits_per" not in prices and _has_limits(prices):
        form.reject("limits_per", Text("Choose one of the options."))
    if 0 < values["vat_percent"] < 1:
        form.reject("vat_percent", Text("Write it in per cent, such as 21."))
    return prices


def _has_limits(prices: Settings) -> bool:
    rows = (*tables_in(prices, "blocks"), *tables_in(prices, "surcharges"))
    return any(row.get("above") for row in rows)


def _check_beside(form: Form, prices: Settings, others: list[Settings]) -> None:
    spans = [(_first_day(row), day_in(row, "to")) for row in (*others, prices)]
    for (first, last), (following, _) in pairwise(sorted(spans, key=lambda span: span[0])):
        if following <= (last or first):
            form.reject("from", Text("Other prices already hold on {day}.", day=following))
    if any(("price" in row) != ("price" in prices) for row in others):
        form.reject("price", Text("Either all of a list's rows have a price, or none has."))


def _groups(stored: Settings, start: Settings) -> list[Group]:
    units = [(unit, unit_name(unit)) for unit in UNITS]
    top = (
        [_NAME]
        if stored
        else [_NAME, Field("unit", Text("Unit of measure"), "select", True, options=units)]
    )
    days = [Field("from", Text("Valid from"), "day", True), Field("to", Text("Valid until"), "day")]
    figures = [
        Field("price", Text("Price per unit"), "number", least=0),
        Field("vat_percent", Text("VAT"), "number", True, unit="%", least=0, most=100),
    ]
    special = [
        Field("low_price", Text("Low-rate price"), "number", least=0),
        Field("kwh_per_m3", Text("kWh in a m³ of gas"), "number", positive=True),
    ]
    name, price = Field("name", Text("Title")), Field("price", Text("Price"), "number")
    above = Field("above", Text("For use above"), "number", least=0)
    per = Field("per", Text("For each"), "select", options=listed(_PER))

    def rows(listing: str, title: Text, *columns: Field) -> Group:
        count = min(len(tables_in(start, listing)) + 2, MAX_ROWS)
        fields = [
            replace(c, name=f"{listing}.{at}.{c.name}") for at in range(count) for c in columns
        ]
        return Group(title, fields, folded=True, style=f"across-{len(columns)}")

    return [
        Group(None, [*top, CURRENCY]),
        Group(None, days),
        Group(None, figures),
        rows("standing", Text("Standing charges"), name, price, per),
        rows(
            "blocks",
            Text("Another price above a limit"),
            replace(above, positive=True),
            replace(price, least=0),
        ),
        rows("surcharges", Text("Surcharges"), name, above, price),
        Group(Text("Electricity and gas"), special, folded=True),
        _COUNTING,
    ]
