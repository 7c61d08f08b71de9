"""The price lists' pages, with lists that an operator wrote as files."""

import pytest

from hub import Hub
from hub_plugins.tariffs.price_list import read_price_list
from tests.trial_plugins import CHECK, start_plan, with_house

EDIT = "/manage/prices/edit"
FIRST = {"name": "W", "from": "1/1/2024", "price": "10", "vat_percent": "0"}
FILE = """
name = "File"
unit = "m3"
currency = "EUR"
part_months = "thirtieths"
[[prices]]
from = 2023-01-01
price = 1.50
vat_percent = 0.12
[[prices]]
from = 2024-01-01
prise = 2
vat_percent = 12
standing = [{ name = "rent", price = 30, per = "month" }]
"""


@pytest.fixture
def house(trial_hub):
    return with_house(trial_hub)


def stored(house, name):
    with Hub(house.folder) as hub:
        return read_price_list(hub.read_price_list(name))


@pytest.mark.parametrize(
    ("typed", "field", "czech"),
    [
        ({"to": "1/1/2023"}, "to", "„Platí do“ je dříve než „Platí od“"),
        ({"price": ""}, "price", "Chybí „Cena za jednotku“"),
        ({"vat_percent": "0,21"}, "vat_percent", "napište 21"),
        ({"currency": "Kč"}, "currency", "tři velká písmena"),
        ({"blocks.1.above": "0", "blocks.1.price": "1"}, "blocks.1.above", "větší než 0"),
        ({"surcharges.1.above": "5", "surcharges.1.price": "1"}, "limits_per", "měsíc, nebo rok"),
        (
            {"blocks.0.above": "5", "blocks.0.price": "1", "low_price": "1"},
            "low_price",
            "nad limitem použijte „Příplatky“",
        ),
    ],
)
def test_the_rules_own_checks_stand_at_their_fields_in_czech(house, typed, field, czech):
    mistakes = house.submit(EDIT, FIRST | typed, language="cs").mistakes
    assert list(mistakes) == [field] and czech in mistakes[field]


def test_blocks_are_put_in_order_and_prices_fit_their_neighbours(house):
    blocks = {"blocks.0.above": "9", "blocks.0.price": "3", "blocks.1.above": "5"}
    blocks |= {"blocks.1.price": "2", "limits_per": "year", "currency": "eur"}
    assert list(house.submit(EDIT, FIRST | blocks | {"blocks.1.above": "9"}).mistakes) == [
        "blocks.0.above"
    ]
    house.submit(EDIT, FIRST | blocks)
    saved = stored(house, "w")
    assert ([block.above for block in saved.prices[0].blocks], saved.currency) == ([5, 9], "EUR")
    earlier = {"from": "1/1/2023", "to": "1/6/2024"}
    assert list(house.submit(f"{EDIT}?id=w", earlier).mistakes) == ["from"]
    assert house.submit(f"{EDIT}?id=w&row=2024-01-01", {}).status == 200
    assert stored(house, "w") == saved


def test_a_faulty_file_is_mended_row_by_row(house):
    (house.folder / "tariffs").mkdir()
    (house.folder / "tariffs/file.toml").write_text(FILE)
    house.submit(f"{EDIT}?id=file&row=2023-01-01", {"vat_percent": "12"})
    listing = house.submit(f"{EDIT}?id=file&row=2024-01-01", {"price": "2"})
    assert "file of the same name is no longer used" in listing.text
    saved = stored(house, "file")
    assert (saved.currency, saved.part_months, saved.unit) == ("EUR", "thirtieths", "m3")
    assert [(str(row.price), len(row.standing)) for row in saved.prices] == [("1.50", 0), ("2", 1)]


def test_the_check_tells_a_tariffs_refusals_in_czech(house):
    house.submit(EDIT, FIRST | {"low_price": "1"})
    services = [("a", "w", ""), ("b", "w", 'key = "cold_water"'), ("c", "ww", "")]
    table = '[[service]]\nid = "{}"\nrule = "tariff"\ntariff = "{}"\n{}\n'
    start_plan(house, "".join(table.format(*one) for one in services))
    told = house.visit(CHECK, language="cs").text
    assert "v poli „Klíč rozúčtování“ vyberte" in told and "sazebník „ww“ není uložen" in told
    assert "`" not in told and "anglicky" not in told


def test_the_form_suggests_currencies(house):
    assert '<option value="CZK"><option value="EUR">' in house.visit(EDIT).html


def test_without_the_plugin_the_portal_has_no_price_lists(house):
    assert "Price lists" in house.visit("/manage/billing").text
    house.configure("[plugins.tariffs]\nenabled = false")
    assert "Price lists" not in house.visit("/manage/billing").text
    assert house.visit("/manage/prices").status == 404
