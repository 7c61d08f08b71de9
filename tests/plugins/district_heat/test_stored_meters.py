"""Invoices whose quantities come from the hub's meters."""

from datetime import datetime, timedelta
from decimal import Decimal
from itertools import accumulate

import pytest

from tests.heat_contracts import contract, invoice, items, monthly, warnings

TOP = 'building = "B"'
MIXED = ("[mixed]", "agreed_kw = 3013", 'meters = ["H"]')
NEW_YEAR = datetime(2025, 1, 1)
SPIKE, HEATING_UP = datetime(2025, 1, 20, 6), datetime(2025, 1, 10, 16, 45)
FAULT = "[[fault]]\nfrom = 2025-01-10 08:00:00\nto = 2025-01-10 12:00:00"


def load(cemhub, *readings, meter="H,B,heat,GJ,counter"):
    cemhub.load(
        places="id,kind,outdoor\nB,building,OUT\n",
        meters=f"id,place,medium,unit,kind\n{meter}\nOUT,B,temperature,,\nRET,B,temperature,,\n",
        readings="\n".join(["meter,time,value", *readings]),
    )


def quarters():
    """January's GJ by quarter of an hour: 3,300 kW once, and 4,000 kW after a fault."""
    times = [NEW_YEAR + timedelta(minutes=15 * n) for n in range(31 * 96 + 1)]
    special = {SPIKE: Decimal("2.97"), HEATING_UP: Decimal("3.6")}
    return times, [special.get(time, Decimal("0.73")) for time in times]


def counter(every=1, shift=timedelta(0)):
    times, rises = quarters()
    rows = zip(times, accumulate(rises[:-1], initial=0), strict=True)
    return [f"H,{time + shift},{total}" for time, total in rows][::every]


def daily(meter, value, days=32):
    return [f"{meter},{NEW_YEAR + timedelta(n)},{value(n)}" for n in range(days)]


def test_the_peak_leaves_out_a_fault_and_five_hours(cemhub):
    load(cemhub, *counter())
    report = invoice(cemhub, *MIXED, FAULT, month=1, top=TOP)
    assert (report["peaks"][0]["kw"], report["pending"][0]["amount"]) == (3300, "405684.45")
    assert (items(report, "quantity")["heat"], warnings(report)) == (2177.59, [])
    sooner = FAULT.replace("12:00", "11:45")
    assert invoice(cemhub, *MIXED, sooner, month=1, top=TOP)["peaks"][0]["kw"] == 4000


def test_readings_need_not_fall_on_the_clock_s_quarters(cemhub):
    load(cemhub, *counter(shift=timedelta(minutes=-7)))
    report = invoice(cemhub, *MIXED, FAULT, month=1, top=TOP)
    assert (report["peaks"][0]["kw"], warnings(report)) == (3300, [])


def test_an_interval_meter_in_another_unit(cemhub):
    rows = [f"H,{time},{gj * 1000}" for time, gj in zip(*quarters(), strict=True)]
    load(cemhub, *rows[:-1], meter="H,B,heat,MJ,interval")
    report = invoice(cemhub, *MIXED, FAULT, month=1, top=TOP)
    assert (report["peaks"][0]["kw"], warnings(report)) == (3300, [])
    assert items(report, "quantity")["heat"] == 2177.59


def test_a_contract_goes_on_with_the_meter_that_replaced_its_own(cemhub):
    load(cemhub, *daily("H", lambda n: 100 + n, days=11))
    cemhub.load(meters="id,place,medium,unit\nOTHER,B,heat,GJ")
    for old in ("OTHER", "H"):
        values = ("--final", "110", "--initial", "0", "--reason", "r")
        cemhub("swap", old, f"{old}2", "--at", "2025-01-11", *values)
    cemhub.load(readings="meter,time,value\nH2,2025-02-01,21\nOTHER2,2025-02-01,500")
    report = invoice(cemhub, "[heating]", "agreed_gj = 500", 'meters = ["H"]', month=1, top=TOP)
    assert items(report, "quantity")["heat"] == 31


def test_hourly_readings_give_only_a_lower_bound(cemhub):
    load(cemhub, *counter(every=4))
    report = invoice(cemhub, *MIXED, FAULT, month=1, top=TOP)
    assert warnings(report) == ["sparse-readings"]
    assert "at least 1,433.3 kW" in report["warnings"][0]["message"]


def test_a_meter_of_whole_gigajoules_is_too_coarse(cemhub):
    load(cemhub, *(row.partition(".")[0] for row in counter()))
    assert warnings(invoice(cemhub, *MIXED, month=1, top=TOP)) == ["coarse-readings"]


def test_a_month_with_no_readings_is_refused(cemhub):
    load(cemhub, *daily("H", lambda n: n))
    path = contract(cemhub, *MIXED, top=TOP)
    assert "H has no readings for 2025-02" in cemhub.refuses("district-heat", "invoice", path)


def test_a_month_whose_last_days_were_not_read_is_warned_of(cemhub):
    load(cemhub, *daily("H", lambda n: n, days=29))
    report = invoice(cemhub, '[heating]\nagreed_gj = 900\nmeters = ["H"]', month=1, top=TOP)
    assert (items(report, "quantity")["heat"], warnings(report)) == (28, ["unread-day"])


def test_heat_on_days_with_a_warm_return(cemhub):
    load(cemhub, *daily("H", lambda n: 10 * n), *daily("RET", lambda n: 61 if n < 3 else 60))
    supply = '[heating]\nagreed_gj = 900\nmeters = ["H"]\nreturn_meter = "RET"\nreturn_limit = 60'
    report = invoice(cemhub, supply, month=1, top=TOP)
    assert (items(report)["warm_return"], warnings(report)) == ("1830.00", [])


FAILED = (
    '[heating]\nagreed_gj = 900\nmeters = ["H"]\n[[heating.meter_failure]]',
    "from = 2025-01-11\nto = 2025-01-20\nsimilar = { from = 2025-01-01, to = 2025-01-10 }",
)


def test_a_failure_is_replaced_from_stored_use_and_weather(cemhub):
    stuck = daily("H", lambda n: 60 * (min(n, 10) + max(n - 20, 0)))
    load(cemhub, *stuck, *daily("OUT", lambda n: 1 if n < 10 else -2))
    report = invoice(cemhub, *FAILED, month=1, top=TOP)
    assert items(report, "quantity")["heat"] == 21 * 60
    assert (round(items(report, "quantity")["substitute"], 2), warnings(report)) == (694.74, [])


def test_a_counter_that_catches_up_after_a_failure_is_warned_of(cemhub):
    rows = daily("H", lambda n: 60 * n)
    load(cemhub, *rows[:11], *rows[21:], *daily("OUT", lambda n: 1))
    assert "unread-day" in warnings(invoice(cemhub, *FAILED, month=1, top=TOP))


def test_the_season_comes_from_the_heating_days(cemhub):
    load(cemhub, *daily("OUT", lambda n: 4 if n < 230 else 15, days=366))
    days = "building,from,to,heating\nB,2025-01-01,2025-08-18,yes\nB,2025-08-19,2025-12-31,no\n"
    cemhub.load(heating_days=days)
    report = invoice(
        cemhub,
        f"[heating]\nagreed_gj = 11088\nproposed_gj = 14000\ndrawn_gj = {monthly(1200, jan=1220)}",
        "[weather]\nreference_outdoor = 5\nreference_heating_days = 225",
        top=TOP,
    )
    assert (items(report)["diagram"], warnings(report)) == ("696140.15", [])


@pytest.mark.parametrize(
    ("meters", "message"),
    [('["OUT"]', "does not count GJ"), ('["HH"]', "did you mean 'H'"), ('["H", "K"]', "peak_kw")],
)
def test_unfit_meters_are_refused(cemhub, meters, message):
    rows = [row for meter in ("H", "K", "OUT") for row in daily(meter, lambda n: n)]
    load(cemhub, *rows, meter="H,B,heat,,\nK,B,heat,,")
    path = contract(cemhub, "[mixed]\nagreed_kw = 1", f"meters = {meters}", top=TOP)
    assert message in cemhub.refuses("district-heat", "invoice", path, "--month", 1)
