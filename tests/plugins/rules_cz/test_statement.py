"""What § 6 wants on a statement."""

from fractions import Fraction
from pathlib import Path

import pytest
from pypdf import PdfReader

from hub import Settings
from hub_plugins.rules_cz import options
from tests.billing.houses import House, figures, warnings

HEATING = 'cost = 90000\nquantity = 180\nunit = "GJ"\nrule = "cz-heating"\nkey = "hca"\n'
WEATHER = "degree_days = { now = 3300, before = 3000 }\n"


@pytest.fixture
def two_years(house):
    return house.flats(50, 100).load(
        meters="id,place,medium,factor\nA,F1,hca,2\nB,F2,hca,1",
        readings="""
        meter,time,value
        A,2024-01-01,0
        A,2025-01-01,50
        A,2026-01-01,110
        B,2025-01-01,0
        B,2026-01-01,240
        """,
    )


def bars(bill, payer):
    return [bar.value for bar in bill.services[0].allocation.charts[payer][0].bars]


def notices(bill):
    return {str(n.label): str(n.value) for n in bill.services[0].allocation.notices}


def test_the_figures_of_the_building_and_the_flat(two_years):
    bill = two_years.bill(HEATING + 'supplier = { energy_mix = "gas 80 %, wood 20 %" }')
    assert figures(bill) == {
        ("Heat supplied", "GJ"): 180,
        ("Heat supplied", "MWh"): 50,
        ("Unit price", "CZK/GJ"): 500,
        ("Unit price", "CZK/MWh"): 1800,
        ("Heat per m²", "GJ/m2"): Fraction(6, 5),
        ("Heat per m²", "MWh/m2"): Fraction(1, 3),
        ("Floor area", "m2"): 150,
        ("Chargeable area", "m2"): 150,
        ("Readings before correction", "hca"): 300,
        ("Readings after correction", "hca"): 360,
        ("Average cost", "CZK/m2"): 600,
        ("Lower limit, 70 %", "CZK/m2"): 420,
        ("Upper limit, 200 %", "CZK/m2"): 1200,
    }
    assert notices(bill)["Energy mix"] == "gas 80 %, wood 20 %"
    own = figures(bill, "O1")
    assert own["Readings before correction", "hca"] == 60
    assert own["Reference recipient: the average cost for your area", "CZK"] == 30000


def test_the_chart_corrects_last_year_for_the_weather(two_years):
    bill = two_years.bill(HEATING + WEATHER)
    assert bars(bill, "O1") == [120, 110]
    assert str(bars(bill, "O2")[1]) == "no figure for you"
    assert bars(two_years.bill(HEATING + WEATHER + "previous_units = { F2 = 200 }"), "O2")[1] == 220
    assert "§ 6 k" in warnings(two_years.bill(HEATING))


def test_the_weather_comes_from_the_outdoor_sensor(two_years):
    days = [f"{year}-01-{day:02}" for year in (2024, 2025) for day in range(1, 11)]
    two_years.load(
        places="id,kind,outdoor\nB,building,OUT",
        meters="id,place,medium\nOUT,B,temperature",
        heating_days="""
        building,from,to,heating
        B,2024-01-01,2024-01-10,yes
        B,2024-01-11,2024-12-31,no
        B,2025-01-01,2025-01-10,yes
        B,2025-01-11,2025-12-31,no
        """,
        readings="meter,time,value\n"
        + "\n".join(f"OUT,{d},{0 if d < '2025' else 5}" for d in days),
    )
    assert bars(two_years.bill(HEATING), "O1") == [120, 100 * 15 / 20]


def test_a_newcomer_is_not_shown_the_earlier_occupants_use(two_years):
    bill = two_years.move("2024-12-31", "2025-01-01").bill(HEATING + WEATHER)
    assert str(bars(bill, "NEW")[1]) == "no figure for you"


def test_notices_have_defaults_that_an_operator_can_replace(two_years):
    bill = two_years.bill(HEATING, head="issued = 2026-03-02")
    assert "2026-04-01" in notices(bill)["Documents and objections"]
    assert "strediska-EKIS" in notices(bill)["Free advice"]
    assert "§ 6 l" in warnings(bill) and "`[provider]`" in warnings(bill)
    two_years.cemhub.configure(
        '[plugins.rules_cz]\nadvice_centre = "EKIS {Brno}"\ndisputes_notice = "Talk to us."'
    )
    bill = two_years.bill(HEATING + WEATHER, head='issued = 2026-03-02\nprovider.name = "SVJ"')
    assert notices(bill)["Your energy advice centre"] == "EKIS {Brno}"
    assert notices(bill)["Disputes"] == "Talk to us."
    assert not bill.warnings


def test_the_printed_statement_has_it_all_on_one_sheet(two_years):
    plan, out = two_years.plan(HEATING + WEATHER), two_years.cemhub.folder / "out"
    two_years.cemhub("bill", plan, "--out", out, "--language", "cs")
    pages = PdfReader(out / "statements.pdf").pages
    assert len(pages) == 2 * 2
    printed = " ".join(" ".join(page.extract_text() for page in pages[:2]).split())
    for item in (
        "180 GJ · 50 MWh",
        "1 800,00 Kč/MWh",
        "Základní složka 40 %",
        "Referenční příjemce s vaší plochou 30 000,00 Kč",
        "tohoto období 110,00 dílků",
        "se na limit upravují současně",
        "Námitky lze podat do 30 dnů",
        "https://chytra-volba.cz/",
        "Českou obchodní inspekci",
    ):
        assert item in printed
    assert "[" not in printed


def test_a_note_that_the_services_share_is_printed_once(two_years):
    hot_water = '[[service]]\nid = "w"\ncost = 1\nrule = "cz-hot-water"\nkey = "area"'
    plan, out = two_years.plan(HEATING + hot_water), two_years.cemhub.folder / "out"
    two_years.cemhub("bill", plan, "--out", out, "--language", "en")
    printed = " ".join(page.extract_text() for page in PdfReader(out / "statements.pdf").pages)
    assert printed.count("Allocated under the Act") == printed.count("s, w: Allocated") == 2


def test_a_statement_of_2020_has_no_chart_and_no_energy_notices(cemhub):
    bill = House(cemhub, 2020).flats(50).meters("hca", 1).bill(HEATING)
    assert not bill.services[0].allocation.charts
    assert list(notices(bill)) == ["Documents and objections", "Rounding"]


def test_every_setting_is_in_the_docs():
    page = (Path(__file__).parents[3] / "docs/reference/czech-law.md").read_text(encoding="utf-8")
    models = [m for m in vars(options).values() if isinstance(m, type) and issubclass(m, Settings)]
    assert [name for m in models for name in m.model_fields if f"`{name}`" not in page] == []
