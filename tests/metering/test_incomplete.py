"""Figures that lack a meter's readings, or an outdoor sensor, say so."""

import pytest

from tests.managers import rows

YEAR = ("--from", "2024-01-01", "--to", "2024-12-31")


def house(cemhub, second_flat):
    monthly = [f"2024-{month:02}-01" for month in range(1, 13)] + ["2025-01-01"]
    readings = [f"MAIN,{day},{10 * n}\nW1,{day},{4 * n}" for n, day in enumerate(monthly)]
    cemhub.load(
        places="id,kind,parent\nB,building,\nF1,unit,B\nF2,unit,B\n",
        meters="id,place,medium,role\nMAIN,B,cold_water,main\nW1,F1,cold_water,\nW2,F2,cold_water,\n",
        readings="\n".join(["meter,time,value", *readings, *(f"W2,{row}" for row in second_flat)]),
    )


@pytest.mark.parametrize("unread", [[], ["2024-01-01,0"], ["2024-01-01,0", "2024-10-01,45"]])
@pytest.mark.parametrize("options", [(), ("--interpolate",), ("--by", "month")])
def test_a_balance_with_an_unread_flat_gives_no_percentage(cemhub, unread, options):
    house(cemhub, unread)
    balance = cemhub.json("water-balance", "B", *YEAR, *options)
    assert balance["partial"] and balance["percent"] is None
    assert "partial" in cemhub("water-balance", "B", *YEAR, *options).stdout


def test_a_year_read_by_hand_in_january_is_complete(cemhub):
    house(cemhub, ["2024-01-10,0", "2025-01-14,60"])
    balance = cemhub.json("water-balance", "B", *YEAR)
    assert "partial" not in balance and balance["percent"] == 10


def test_the_month_in_which_a_meter_falls_silent_is_incomplete(cemhub):
    house(cemhub, ["2024-01-01,0", "2024-02-01,5", "2024-02-10,7"])
    place = ("consumption", "--place", "B", "--medium", "cold_water", "--from", "2024-01-01")
    months = cemhub.json(*place, "--to", "2024-03-31", "--by", "month")
    assert [row.get("partial", False) for row in months["rows"]] == [False, True, True]
    assert months["partial"] and "partial" not in cemhub.json(*place, "--to", "2024-01-31")


def test_the_balance_page_marks_what_is_incomplete(manager):
    manager.load(meters="id,place,medium\nW3,F2,cold_water\n")
    address = "/manage/balance?from=1/1/2024&to=31/12/2024"
    assert "The balance is incomplete" in manager.get(address).text
    assert rows(manager, address, "balance")[-1] == [
        *("Total", "50.00", "40.00", "incomplete", "10.00", "incomplete", "")
    ]


def test_no_degree_days_come_with_their_reason(cemhub):
    cemhub.load(
        places="id,kind,parent,area,height\nB,building,,,\nF1,unit,B,40,\nR,room,F1,40,2.6\n",
        meters="id,place,medium\nOUT,B,temperature\nT,R,temperature\n",
        readings="meter,time,value\nOUT,2024-01-01,0\nT,2024-01-01,20\n",
    )
    late = cemhub.load(places="id,kind,valid_from,outdoor\nB,building,2024-06-01,OUT\n")
    assert "earlier days get no degree-days" in late.stderr

    def codes(first, last):
        result = cemhub.json("degree-days", "B", "--from", first, "--to", last)
        assert result["units"]["F1"]["pds"] == 0
        return [warning["code"] for warning in result["warnings"]]

    assert "no-outdoor-sensor" in codes("2024-01-01", "2024-01-31")
    assert "no-heating-days" in codes("2024-07-01", "2024-07-31")
