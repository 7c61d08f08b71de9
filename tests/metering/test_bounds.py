from datetime import date, datetime, timedelta

import numpy as np
import pytest

from hub import Author, Hub, Period
from hub.metering.degree_days import degree_days

PLACES = """\
id,kind,parent,outdoor,area,height
B,building,,OUT,,2.5
F,unit,B,,50,
R,room,F,,50,2.5
"""
CODES = ("impossible-use", "sensor-unbelievable")
YEAR = Period(date(2025, 1, 1), date(2025, 12, 31))
DAYS = ["--from", "2025-01-01", "--to", "2025-01-03"]
HEATED = "building,from,to,heating\nB,2025-01-01,2025-12-31,yes\n"


def load(cemhub, values, hours=1, **cells):
    """Meter M with its values from New Year on, beside an outdoor sensor."""
    cells = {"id": "M", "place": "R", "medium": "cold_water", **cells}
    outdoor = {"id": "OUT", "place": "B", "medium": "temperature"}
    rows = [cells, cells.values(), [outdoor.get(name, "") for name in cells]]
    start = datetime.fromisoformat("2025-01-01T00:00+01:00")
    times = (start + timedelta(hours=hours * n) for n in range(len(values)))
    cemhub.load(
        places=PLACES,
        meters="".join(",".join(map(str, row)) + "\n" for row in rows),
        readings="meter,time,value\n"
        + "".join(f"M,{time.isoformat()},{v}\n" for time, v in zip(times, values, strict=True)),
    )


def used(cemhub, period=YEAR):
    with Hub(cemhub.data) as hub, hub.measuring(meter="M") as source:
        result = source.consumption("M", period)
    grave = [finding.code for finding in result.findings if finding.grave]
    return result.total.value, [code for code in grave if code in CODES]


def statuses(cemhub, meter="M"):
    return [row["status"] for row in cemhub.json("readings", meter)]


@pytest.mark.parametrize(
    ("values", "more", "total"),
    [
        ([100, 251, 252], {}, 152),
        ([400_000, 400_001], {}, 1),
        ([-999, 5, 6], {}, 1005),
        ([0, 151_000], {"unit": "l"}, 151_000),
        ([100, 101], {"factor": 151}, 151),
        # No hour is beyond the pipe, but nobody keeps it up.
        (range(0, 9 * 400, 9), {}, 9 * 399),
        ([0, 40_000], {"hours": 8000}, 40_000),
        ([0, 9000], {"role": "main"}, 9000),
        ([0, 20], {"plausible_max": 2}, 20),
        ([0, 50], {"medium": "heat"}, 50),
        ([0, 65_535], {"medium": "hca", "hours": 24}, 65_535),
        ([1, 151, 1], {"kind": "interval"}, 153),
        ([2000, -999, 1], {"kind": "interval", "medium": "heat", "unit": "kWh", "hours": 24}, 1002),
    ],
)
def test_impossible_use_is_counted_and_grave(cemhub, values, more, total):
    load(cemhub, values, **more)
    assert used(cemhub) == (total, ["impossible-use"])
    assert set(statuses(cemhub)) == {"ok"}


@pytest.mark.parametrize(
    ("values", "more"),
    [
        ([100, 9999, 101, 102], {}),
        # A burst pipe for five days, and a toilet that runs all year.
        (range(0, 5 * 120, 5), {}),
        ([0, 6000], {"hours": 8700}),
        ([400_000, 400_151], {"role": "main"}),
        ([400_000, 400_151], {"place": "B"}),
        ([400_000, 400_151], {"unit": "l"}),
        ([400_000, 400_151], {"factor": 0.001}),
        ([400_000, 400_151], {"plausible_max": 200}),
        ([999_998, 999_999, 1, 2], {"rollover": 1_000_000}),
        ([-0.002, 1], {}),
        ([0, 900], {"medium": "hca", "factor": 1500, "hours": 24}),
        ([2, -3, 2], {"kind": "interval", "medium": "electricity"}),
        ([2, -3, 2], {"kind": "interval", "plausible_min": -5}),
        ([150], {"kind": "interval"}),
        ([0, 10**9], {"medium": "contact", "kind": "counter"}),
    ],
)
def test_heavy_use_is_not_doubted(cemhub, values, more):
    load(cemhub, values, **more)
    assert used(cemhub)[1] == []


def test_only_the_period_with_the_impossible_step_is_doubted(cemhub):
    load(cemhub, [1, 2, 3, 5000, 5001, 5002], hours=24)
    days = [Period(day, day) for day in Period(date(2025, 1, 1), date(2025, 1, 5))]
    assert [bool(used(cemhub, day)[1]) for day in days] == [False, False, True, False, False]


def test_a_mistyped_final_value_is_grave_in_the_bill(cemhub):
    load(cemhub, [100, 101], removed="2025-01-02", final=1011)
    plan = 'building="B"\nfrom=2025-01-01\nto=2025-12-31\n[[service]]\nid="w"\ncost=1\n'
    plan = cemhub.write("plan.toml", plan + 'key="cold_water"')
    bill = cemhub.json("bill", plan, "--out", cemhub.folder / "out")
    [found] = [warning for warning in bill["warnings"] if warning["code"] == "impossible-use"]
    assert "910 m³ from 2025-01-01 01:00 to 2025-01-02 00:00" in found["message"]
    assert "plausible maximum" in cemhub.refuses(
        "bill", plan, "--out", cemhub.folder / "no", "--strict"
    )


@pytest.mark.parametrize(
    ("value", "more", "status"),
    [
        (-999, {}, "implausible"),
        (6553.5, {}, "implausible"),
        (-127, {"place": "B"}, "implausible"),
        (95, {}, "ok"),
        (180, {"place": "B"}, "ok"),
        (180, {}, "implausible"),
        (180, {"plausible_max": 400}, "ok"),
        (10, {"plausible_min": 15}, "implausible"),
        (-200, {"offset": 200, "plausible_max": 400}, "ok"),
        (255, {"medium": "humidity"}, "implausible"),
        (65_535, {"medium": "co2"}, "implausible"),
        (1013, {"medium": "pressure", "unit": "hPa"}, "ok"),
        (1013, {"medium": "pressure"}, "implausible"),
        (3600, {"medium": "voltage", "unit": "mV"}, "ok"),
        (151, {"medium": "flow"}, "implausible"),
        (9000, {"medium": "heat", "kind": "gauge", "unit": "kW"}, "implausible"),
    ],
)
def test_a_gauges_impossible_value_is_left_out(cemhub, value, more, status):
    load(cemhub, [20, value, 20], **{"medium": "temperature", **more})
    assert statuses(cemhub) == ["ok", status, "ok"]
    mean, grave = used(cemhub)
    left_out = mean == 20 + more.get("offset", 0), grave == ["sensor-unbelievable"]
    assert left_out == (status == "implausible",) * 2


def test_a_missing_outdoor_value_adds_no_degree_days_and_starts_no_heating(cemhub):
    load(cemhub, [20] * 4, hours=24, medium="temperature")
    days = "meter,time,value\nOUT,2025-01-01,{0}\nOUT,2025-01-02,-999\nOUT,2025-01-03,{0}\n"
    cemhub.load(readings=days.format(15))
    result = cemhub.json("degree-days", "B", *DAYS)
    assert result["heating_days"] == 0
    assert [w["subject"] for w in result["warnings"] if "-999" in w["message"]] == ["B"]
    cemhub.load(readings=days.format(0), heating_days=HEATED)
    assert cemhub.json("degree-days", "B", *DAYS)["rooms"]["R"]["ds"] == 60
    assert statuses(cemhub, "OUT")[1] == "implausible"
    plan = 'building="B"\nfrom=2025-01-01\nto=2025-01-03\n[[service]]\nid="h"\ncost=1\n'
    plan = cemhub.write("plan.toml", plan + 'key="degree_days"')
    bill = cemhub.json("bill", plan, "--out", cemhub.folder / "out")
    assert "sensor-unbelievable" in {warning["code"] for warning in bill["warnings"]}


@pytest.mark.parametrize("seed", range(4))
def test_impossible_values_count_exactly_as_if_they_had_never_come(cemhub, seed):
    """Also sealed in blocks, beside another sensor, and for months before the period."""
    random = np.random.default_rng(seed)
    sensors = "".join(f"{name}{n},{name},temperature,0.5\n" for name in "RS" for n in (1, 2))
    cemhub.load(
        places=PLACES + "S,room,F,,50,2.5\n",
        meters=f"id,place,medium,offset\nOUT,B,temperature,\n{sensors}",
        readings="meter,time,value\nOUT,2024-01-01,0\n",
        heating_days=HEATED,
    )
    with Hub(cemhub.data) as hub:
        for n in (1, 2):
            times = 1_722_000_000 + np.cumsum(random.integers(1, 40_000, 1500))
            values = random.integers(15, 25, len(times)) * 10**6
            bad = random.random(len(times)) < 0.05
            bad[random.integers(400) : random.integers(600, 900)] = True
            broken = np.where(bad, random.choice([-999, 6553], len(times)) * 10**6, values)
            for name, series in (
                (f"R{n}", (times, broken)),
                (f"S{n}", (times[~bad], values[~bad])),
            ):
                hub.store.readings.add(hub.site().meter(name).number, *series, Author("test", ""))
        with hub.measuring(place="B") as source:
            result = degree_days(source, "B", YEAR)
            charts = [source.consumption(m, YEAR, "day", interpolate=True) for m in ("R1", "S1")]
    assert result.rooms["R"].daily.tolist() == result.rooms["S"].daily.tolist()
    assert charts[0].rows == charts[1].rows
    assert {finding.subject for finding in result.findings if finding.grave} == {"R1", "R2"}


def test_voiding_an_impossible_value_ends_the_finding(cemhub):
    load(cemhub, [20, -999, 20], medium="temperature")
    cemhub("void", "M", "--at", "2025-01-01 01:00", "--reason", "no value")
    assert (statuses(cemhub)[1], used(cemhub)) == ("void", (20, []))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("cold_water,1,", "only a gauge or an interval meter"),
        ("cold_water,,0", "must be above 0"),
        ("contact,,1", "a contact cannot"),
        ("temperature,5,5", "must be below"),
    ],
)
def test_senseless_bounds_are_refused(cemhub, row, cause):
    cemhub.load(places="id,kind\nB,building\n")
    table = f"označení,místo,médium,věrohodné minimum,věrohodné maximum\nM,B,{row}\n"
    assert cause in cemhub.refuses("import", cemhub.write("meters.csv", table))
