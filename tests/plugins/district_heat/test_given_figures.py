"""Invoices whose quantities all stand in the contract's file."""

import tomllib
from decimal import Decimal

import pytest

from tests.heat_contracts import contract, invoice, items, monthly, warnings

MIXED = ("[mixed]", "agreed_kw = 3013", f"drawn_gj = {monthly(jan=2197)}")
HEATING = ("[heating]", "agreed_kw = 2200", f"drawn_gj = {monthly()}")
TEN_DAYS = ("from = 2025-01-11", "to = 2025-01-20", "outdoor = -2")
BOTH = (
    *("[heating]", "agreed_kw = 100", f"drawn_gj = {monthly(10.01)}"),
    "peak_kw = { jan = 130, feb = 120, mar = 900, dec = 90 }",
    *("[hot_water]", "agreed_kw = 20", f"drawn_gj = {monthly(3.33)}"),
    f"peak_kw = {monthly(5, feb=30)}",
)


def test_january_of_a_two_part_price(cemhub):
    report = invoice(cemhub, *MIXED, month=1)
    assert items(report) == {"capacity": "486072.23", "heat": "670085.00"}
    assert "3,888,577.8 a year; × 1/8 = 486,072.225" in report["lines"][0]["steps"][0]
    assert report["vat"] == [{"percent": 12, "base": "1156157.23", "amount": "138738.87"}]
    assert (report["total"], report["band"]) == ("1294896.10", "C")
    assert warnings(report) == ["peak-unknown"]


def test_the_year_has_the_overrun_that_january_only_announces(cemhub):
    lines = (*MIXED, "peak_kw = { jan = 3300, feb = 3100, dec = 0 }")
    assert items(invoice(cemhub, *lines)) == {
        "capacity": "3888577.80",
        "heat": "670085.00",
        "overrun": "405684.45",
    }
    january = invoice(cemhub, *lines, month=1)
    assert [line["amount"] for line in january["pending"]] == ["405684.45"]
    assert january["net"] == "1156157.23"


def test_in_summer_only_hot_water_pays_its_yearly_price(cemhub):
    lines = invoice(cemhub, *BOTH, month=7)["lines"]
    capacity = [(line["supply"], line["amount"]) for line in lines if line["item"] == "capacity"]
    assert capacity == [("hot_water", "2151.00")]


def test_peaks_add_up_by_month_and_heating_sets_the_factor(cemhub):
    # February: (120 + 30 - 120) x 1290.60 x 120 / 120. March does not count.
    assert items(invoice(cemhub, *BOTH))["overrun"] == "38718.00"


def test_offtake_diagram(cemhub):
    supply = ("[heating]", "agreed_gj = 11088", f"drawn_gj = {monthly(1200, jan=1220)}")
    weather = (
        "[weather]\nreference_outdoor = 5\nreference_heating_days = 225",
        "outdoor = 4\nheating_days = 230",
    )
    report = invoice(cemhub, *supply, "proposed_gj = 14000", *weather)
    assert (items(report)["diagram"], report["band"]) == ("696140.15", "B")
    assert "= 12,090.026667 GJ" in items(report, "steps")["diagram"][0]
    assert "diagram" not in items(invoice(cemhub, *supply, "proposed_gj = 11088", *weather))


def test_the_diagram_of_hot_water_ignores_the_weather(cemhub):
    supply = ("[hot_water]", "agreed_gj = 100", "proposed_gj = 130", f"drawn_gj = {monthly(10)}")
    assert items(invoice(cemhub, *supply))["diagram"] == "6012.00"


@pytest.mark.parametrize(
    ("agreed", "band", "heat"),
    [
        ("agreed_gj = 1800", "A", "400.00"),
        ("agreed_gj = 1800.1", "B", "305.00"),
        ("agreed_gj = 12001", "C", "305.00"),
        ("agreed_kw = 340", "A", "400.00"),
        ("agreed_kw = 2220", "B", "305.00"),
        ("agreed_kw = 2221", "C", "305.00"),
    ],
)
def test_the_band_picks_the_prices(cemhub, agreed, band, heat):
    own = '[[prices]]\nfrom = 2025-01-01\nband = "A"\nvat_percent = 12\nper_gj = 400'
    report = invoice(cemhub, own, "[heating]", agreed, "drawn_gj = { jul = 1 }", month=7)
    assert (report["band"], items(report)) == (band, {"heat": heat})


def test_central_hot_water_through_a_change_of_price_and_vat(cemhub):
    later = "[[prices]]\nfrom = 2025-10-01\nvat_percent = 21\nhot_water_per_gj = 600"
    supply = ("[hot_water]", "central = true", f"drawn_gj = {monthly(1)}")
    report = invoice(cemhub, "hot_water_per_gj = 500", later, *supply)
    assert [line["amount"] for line in report["lines"]] == ["4500.00", "1800.00"]
    assert (report["total"], report["band"]) == ("7218.00", None)


def test_warm_return_make_up_water_and_condensate(cemhub):
    report = invoice(
        cemhub,
        "make_up_water_per_tonne = 90\nlost_condensate_per_tonne = 70",
        *("[heating]", "agreed_gj = 800", "drawn_gj = { jul = 100 }", "too_warm_gj = { jul = 40 }"),
        *("[make_up_water]", "tonnes = { jul = 10 }", "kelvins = 60"),
        *("[condensate]", "returned_m3 = { jul = 30 }", "lost_tonnes = { jul = 2 }"),
        month=7,
    )
    assert items(report) == {
        "heat": "30500.00",
        "warm_return": "2440.00",
        "make_up_water": "900.00",
        "make_up_heat": "766.18",
        "condensate_credit": "-1555.50",
        "lost_condensate": "140.00",
    }


@pytest.mark.parametrize(
    ("supply", "failure", "gj"),
    [
        ((), "similar = { daily_gj = 60, outdoor = 1 }", 694.74),
        (("connected_mw = 2.2", "heating_hours = 16"), "", 696.96),
    ],
)
def test_substitute_heating(cemhub, supply, failure, gj):
    lines = (*HEATING, *supply, "[[heating.meter_failure]]", *TEN_DAYS, failure)
    assert round(items(invoice(cemhub, *lines, month=1), "quantity")["substitute"], 2) == gj


@pytest.mark.parametrize(
    ("failure", "gj"),
    [
        ("similar = { daily_gj = 70, outdoor = 1 }\nsummer = { daily_gj = 10 }", 694.74 + 100),
        ("", 696.96 + 0.5 * 3.6 * 10 * 10),
    ],
)
def test_substitute_for_a_combined_meter(cemhub, failure, gj):
    power = "connected_mw = 2.7\nheating_mw = 2.2\nheating_hours = 16\nhot_water_hours = 10"
    report = invoice(cemhub, *MIXED, power, "[[mixed.meter_failure]]", *TEN_DAYS, failure, month=1)
    assert items(report, "quantity")["substitute"] == pytest.approx(gj, abs=0.005)


def test_hot_water_with_no_history_is_billed_again_after_three_months(cemhub):
    lines = (
        *("[hot_water]", "agreed_gj = 500", "connected_mw = 0.1", "hot_water_hours = 10"),
        f"drawn_gj = {monthly(50, feb=56, mar=62, apr=60)}",
        *("[[hot_water.meter_failure]]", *TEN_DAYS),
    )
    january, march, april = (invoice(cemhub, *lines, month=month) for month in (1, 3, 4))
    assert (items(january, "quantity")["substitute"], warnings(january)) == (36, ["billed-again"])
    assert "rebilling" not in items(march)
    assert items(april, "quantity")["rebilling"] == 20 - 36
    year = invoice(cemhub, *lines)
    assert (year["services"][0]["quantity"], warnings(year)) == (9 * 50 + 178 + 20, [])


def test_a_combined_meter_is_billed_again_as_if_its_hot_water_had_been_known(cemhub):
    power = "connected_mw = 2.7\nheating_mw = 2.2\nhot_water_hours = 10"
    failure = (*TEN_DAYS, "similar = { daily_gj = 70, outdoor = 1 }", "later_daily_gj = 10")
    report = invoice(cemhub, *MIXED, power, "[[mixed.meter_failure]]", *failure)
    assert report["services"][0]["quantity"] == pytest.approx(2197 + 694.74 + 100, abs=0.005)


def test_advances(cemhub):
    diagram = f"diagram_gj = {monthly(jan=90, jul=10)}"
    supply = ("[heating]", "agreed_gj = 100", diagram, "drawn_gj = { jan = 100 }")

    def schedule(*lines):
        report = cemhub.json("district-heat", "advances", contract(cemhub, *supply, *lines))
        return [advance["amount"] for advance in report["advances"]]

    # 75 % of (90 x 305 + 25050 / 8) x 1.12. The other months stay under 5,000.
    assert schedule('[advances]\nby = "month"') == ["25688.25", *["0.00"] * 11]
    # 9 % of (100 x 305 + 25050) x 1.12 is under 7,000.
    assert schedule('[advances]\nby = "year"') == ["0.00"] * 12
    lower = "[terms]\nleast_year_advance = 5000"
    assert schedule('[advances]\nby = "year"', lower) == ["5599.44"] * 12
    january = invoice(cemhub, *supply, '[advances]\nby = "month"\npaid = { jan = 30000 }', month=1)
    assert (january["total"], january["due"]) == ("37667.00", "7667.00")


def test_the_services_make_the_total_and_fit_a_plan(cemhub):
    report, path = invoice(cemhub, *BOTH), contract(cemhub, *BOTH)
    printed = cemhub("district-heat", "invoice", path, "--plan").stdout
    services = tomllib.loads(printed, parse_float=Decimal)["service"]
    assert [(s["id"], str(s["quantity"])) for s in services] == [
        ("heating", "120.12"),
        ("hot-water", "39.96"),
    ]
    assert str(sum(service["cost"] for service in services)) == report["total"]


def test_the_table_shows_the_working_in_either_language(cemhub):
    path = contract(cemhub, *MIXED, "peak_kw = { jan = 3300 }")
    english = cemhub("district-heat", "invoice", path, "--month", 1).stdout
    czech = cemhub("district-heat", "invoice", path, "--month", 1, "--language", "cs").stdout
    assert "2,197 GJ × 305.00 = 670,085" in english
    assert "405,684.45" in english
    assert "překročení sjednaného výkonu" in czech


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ((), "needs a table [heating]"),
        (("[heating]",), "line 10: it needs `agreed_kw` or `agreed_gj`"),
        (("[heating]", "agreed_kv = 1"), "line 11: 'agreed_kv' is not a setting; did you mean"),
        (("[heating]", "agreed_kw = 1", "drawn_gj = { jan = 1 }"), "no figure for 2025-02"),
        (("[heating]", "agreed_kw = 1", "drawn_gj = { led = 1 }"), "line 12: heating.drawn_gj"),
        (("[heating]", "agreed_gj = 9", "diagram_gj = { jan = 8 }"), "add up to 8"),
        (("[heating]", "agreed_gj = 9", "proposed_gj = 10"), "needs [weather]"),
        (("[heating]", "agreed_gj = 9", 'meters = ["H"]'), "need `building`"),
        ((*HEATING, "agreed_gj = 5"), "either kW or GJ"),
        ((*HEATING, "too_warm_gj = { jan = 5 }"), "than drawn"),
        ((*HEATING, "[[heating.meter_failure]]", *TEN_DAYS), "`connected_mw`, `heating_hours`"),
        ((*HEATING, "[condensate]", "mj_per_m3 = 171"), "up to 170 MJ"),
        ((*HEATING, "[condensate]", "lost_tonnes = { jan = 1 }"), "`lost_condensate_per_tonne`"),
        ((*HEATING, "[[fault]]", "from = 2025-01-02", "to = 2025-01-03"), "a day and a time"),
        ((*HEATING, "[[prices]]", "from = 2025-03-15", "vat_percent = 1"), "the first of one"),
    ],
)
def test_refusals_name_the_file_and_the_cause(cemhub, lines, message):
    refusal = cemhub.refuses("district-heat", "invoice", contract(cemhub, *lines))
    assert "contract.toml" in refusal
    assert message in refusal
