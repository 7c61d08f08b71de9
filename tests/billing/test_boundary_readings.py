"""Which readings open and close a period, in the bill and in `consumption` alike."""

from pathlib import Path

import pytest

from hub import Hub
from tests.billing.houses import amounts, figures, steps, warnings

FIELD = Path(__file__).parents[1] / "field"
WATER = 'cost = 1000\nkey = "cold_water"'
# A flat with no use at all can be billed by this.
PRICED = 'rate = 1\nkey = "cold_water"'
NEXT_YEAR = {"first": "2026-01-01", "last": "2026-12-31"}


def read(house, medium="cold_water", reset="", **meters):
    """Meter Wn is in flat Fn. Its readings are "TIME=VALUE" with commas between."""
    rows = [f"{name},F{name[1]},{medium},{reset}" for name in meters]
    house.load(meters="\n".join(["id,place,medium,reset", *rows]))
    return more(house, **meters)


def more(house, **meters):
    rows = [
        f"{name},{one.strip().replace('=', ',')}"
        for name, readings in meters.items()
        for one in readings.split(",")
    ]
    return house.load(readings="\n".join(["meter,time,value", *rows]))


def units(bill):
    return {
        payer: float(line.units)
        for payer, line in bill.services[0].allocation.parts[0].lines.items()
    }


def grave(bill):
    return {finding.code for finding in bill.warnings if finding.grave}


def issue(house, service=WATER, **period):
    plan = house.without_pdfs().plan(service, **period)
    return house.cemhub.json("bill", plan, "--out", house.cemhub.folder / "out", "--issue")


def total(house, *what, year=2025):
    days = "--from", f"{year}-01-01", "--to", f"{year}-12-31"
    return house.cemhub.json("consumption", *what, *days)["total"]


def estimate(house, meter, day, value):
    house.cemhub("correct", meter, "--at", day, "--value", value, "--estimated", "--reason", "shut")


def swap(house, day, final):
    house.cemhub(
        "swap", "W1", "W1b", "--at", day, "--final", final, "--initial", 0, "--reason", "x"
    )


@pytest.mark.parametrize(
    ("readings", "closing"),
    [
        ("2025-12-29=10, 2026-01-01 01:00=20", 10),
        ("2025-12-28 23:00=10, 2026-01-01 01:00=20", 20),
        ("2025-12-22=10, 2026-01-11=20", 10),
        ("2025-12-22=10, 2026-01-10 23:00=20", 20),
        ("2026-01-02=20", 20),
        ("2025-11-01=10", 10),
    ],
)
def test_a_fresh_last_reading_holds_and_else_the_nearer(house, readings, closing):
    read(house.flats(50), W1=f"2025-01-01=0, {readings}")
    assert units(house.bill(WATER)) == {"O1": closing}
    assert total(house, "W1") == total(house, "--place", "B", "--medium", "cold_water") == closing


def test_months_add_up_to_the_year(house):
    read(house.flats(50), W1="2025-01-04=0, 2025-02-02=5, 2025-09-09=30, 2026-01-06=41")
    days = "--from", "2025-01-01", "--to", "2025-12-31", "--by", "month"
    result = house.cemhub.json("consumption", "W1", *days)
    assert [row["value"] for row in result["rows"]] == [5, 0, 0, 0, 0, 0, 0, 25, 0, 0, 0, 11]
    assert sum(row["value"] for row in result["rows"]) == result["total"] == 41


@pytest.mark.parametrize(("day", "is_grave"), [("2026-02-01 18:00", False), ("2026-02-02", True)])
def test_no_reading_within_31_days_is_grave(house, day, is_grave):
    read(house.flats(50), W1=f"2025-01-01=0, {day}=9")
    assert bool(grave(house.bill(WATER))) == is_grave


def test_no_reading_after_a_reset_closes_the_year_before(house):
    read(house.flats(50), "hca", "01-01", W1="2025-02-10=90, 2025-12-10=820, 2026-01-02=7")
    (device,) = house.bill('cost = 1\nkey = "hca"').payers[0].devices
    assert (device.first_value, device.last_value, device.indicated) == (0, 820, 820)
    assert total(house, "W1", year=2026) == 7


def test_a_reading_on_the_afternoon_of_a_move_divides_it(house):
    house.flats(50).move("2025-06-30", "2025-07-01")
    bill = read(house, W1="2025-01-01=200, 2025-07-01 10:00=215, 2026-01-01=240").bill(WATER)
    assert (units(bill), bill.warnings) == ({"O1": 15, "NEW": 25}, ())


@pytest.mark.parametrize(
    ("medium", "share"),
    [("cold_water", 181 * 3 / (181 * 3 + 184)), ("hca", 0.6), ("electricity", 181 / 365)],
)
def test_a_move_with_no_reading_is_divided_and_shows_neither_the_others_reading(
    house, medium, share
):
    house.flats(50).move("2025-06-30", "2025-07-01", persons=(3, 1))
    bill = read(house, medium, W1="2025-01-01=1111, 2026-01-01=1361").bill(
        f'cost = 1\nkey = "{medium}"'
    )
    assert units(bill) == pytest.approx({"O1": 250 * share, "NEW": 250 * (1 - share)})
    assert grave(bill) == {"unread-move"}
    (leaver,), (newcomer,) = (payer.devices for payer in bill.payers)
    assert (leaver.first_value, leaver.last_value, leaver.estimated) == (1111, None, True)
    assert (newcomer.first_value, newcomer.last_value, newcomer.estimated) == (None, 1361, True)
    assert not {"1111", "250"} & set(" ".join(steps(bill, "NEW")).split())


def test_a_meter_that_was_removed_before_the_move_is_the_leavers_alone(house):
    read(house.flats(50).move("2025-09-30", "2025-10-01"), W1="2025-01-01=0")
    swap(house, "2025-07-01", 200)
    assert units(more(house, W1b="2026-01-01=20").bill(WATER)) == {"O1": 210, "NEW": 10}


def test_an_unread_move_between_two_periods_is_divided_alike_in_both(house):
    house.flats(50).move("2025-12-31", "2026-01-01", persons=(3, 1))
    read(house, W1="2025-01-01=100, 2027-01-01=180")
    before, after = house.bill(WATER), house.bill(WATER, **NEXT_YEAR)
    assert (units(before), units(after)) == ({"O1": 60}, {"NEW": 20})
    assert grave(before) == grave(after) == {"unread-move"}
    assert after.payers[0].devices[0].first_value == 160


def test_a_short_stay_with_one_reading_for_both_ends_is_grave(house):
    house.flats(50).move("2025-12-11", "2025-12-12")
    bill = read(house, W1="2025-01-01=0, 2026-01-01=40").bill(WATER)
    assert (units(bill), grave(bill)) == ({"O1": 40, "NEW": 0}, {"unread-move"})


@pytest.mark.parametrize("late", ["2026-01-01=42", "2025-12-20=41"])
def test_a_period_opens_on_the_reading_that_closed_the_issued_one(house, late):
    read(house.flats(50), W1="2025-01-01=0, 2025-12-20=40")
    issue(house)
    bill = more(house, W1=f"{late}, 2027-01-01=100").bill(WATER, **NEXT_YEAR)
    assert units(bill) == {"O1": 60} == {"O1": total(house, "W1", year=2026)}
    assert (bill.payers[0].devices[0].first_value, grave(bill)) == (40, set())
    assert "boundary-changed" in {finding.code for finding in bill.warnings}


def test_correcting_a_period_under_an_issued_later_one_is_grave(house):
    read(house.flats(50), W1="2025-01-01=0, 2025-12-20=40, 2027-01-01=100")
    issue(house), issue(house, **NEXT_YEAR)
    more(house, W1="2026-01-01=42")
    assert [cause["code"] for cause in issue(house)["causes"]] == ["boundary-changed"]
    assert issue(house, **NEXT_YEAR)["causes"] == []
    assert total(house, "W1", year=2026) == 58


@pytest.mark.parametrize(("reset", "is_broken"), [("", True), ("01-01", False)])
def test_a_later_run_that_opened_on_zero_fits_only_if_the_counter_restarts(house, reset, is_broken):
    read(house.flats(50), reset=reset, W1="2025-06-01=0")
    issue(house, PRICED), issue(more(house, W1="2027-01-01=100"), **NEXT_YEAR)
    more(house, W1="2026-01-01=42")
    assert ("boundary-changed" in {cause["code"] for cause in issue(house)["causes"]}) == is_broken


@pytest.mark.parametrize("issued", [True, False])
def test_a_credit_larger_than_the_use_is_carried_forward(house, issued):
    read(house.flats(50, 50), W1="2024-01-01=80", W2="2025-01-01=0, 2026-01-01=9, 2027-01-01=19")
    estimate(house, "W1", "2025-01-01", 100)
    swap(house, "2025-10-10", 90)
    bill = more(house, W1b="2026-01-01=6, 2027-01-01=20").bill(WATER)
    assert units(bill)["O1"] == 0
    assert list(figures(bill, "O1").values()) == [6, 4]
    if issued:
        issue(house)
    bill = house.bill(WATER, **NEXT_YEAR)
    assert (units(bill)["O1"], list(figures(bill, "O1").values())) == (10, [4])


def test_a_dial_below_its_estimate_is_credited_as_it_catches_up(house):
    read(house.flats(50, 50), W1="2024-01-01=80", W2="2025-01-01=0, 2026-01-01=9, 2027-01-01=19")
    estimate(house, "W1", "2025-01-01", 100)
    bill = more(house, W1="2026-01-01=95, 2027-01-01=120").bill(WATER)
    assert (units(bill)["O1"], grave(bill)) == (0, set())
    bill = house.bill(WATER, **NEXT_YEAR)
    assert (units(bill)["O1"], list(figures(bill, "O1").values())) == (20, [5])
    assert total(house, "W1", year=2026) == 20


def test_a_newcomer_gets_no_credit_for_the_leavers_estimate(house):
    read(house.flats(50).move("2025-02-28", "2025-03-01"), W1="2024-01-01=80")
    estimate(house, "W1", "2025-01-01", 100)
    bill = more(house, W1="2025-03-01=92, 2026-01-01=130").bill(WATER)
    assert (units(bill), grave(bill)) == ({"O1": 0, "NEW": 38}, {"credit-unsettled"})


def test_a_move_with_no_reading_does_not_divide_the_leavers_credit(house):
    house.flats(50, 50).move("2025-06-30", "2025-07-01")
    read(house, W1="2024-01-01=80", W2="2025-01-01=0, 2026-01-01=9")
    estimate(house, "W1", "2025-01-01", 100)
    bill = more(house, W1="2026-01-01=90").bill(WATER)
    assert (units(bill)["NEW"], bill.carried_forward.credits) == (0, ())
    assert "O1 was billed 10 m³ too much" in warnings(bill)


@pytest.mark.parametrize(
    ("move", "estimated"),
    [
        (("2024-12-31", "2025-01-01"), "2025-01-01"),
        (("2025-01-05", "2025-01-06"), "2025-01-01"),
        (("2025-06-30", "2025-07-01"), "2025-07-01"),
    ],
)
def test_a_move_on_an_estimate_that_the_dial_refutes_is_grave(house, move, estimated):
    read(house.flats(50).move(*move), W1="2024-12-20=30, 2026-01-01=110")
    estimate(house, "W1", estimated, 100)
    assert grave(house.bill(WATER)) == set()
    assert grave(more(house, W1="2025-08-05=70").bill(WATER)) == {"credit-unsettled"}


def test_a_move_that_is_divided_does_not_go_by_an_estimate(house):
    read(house.flats(50).move("2025-02-28", "2025-03-01"), W1="2024-12-20=30")
    estimate(house, "W1", "2025-01-01", 100)
    bill = more(house, W1="2025-08-05=70, 2026-01-01=110").bill(WATER)
    # The dial proves that she used the last 40, and that the estimate billed him too much.
    assert (units(bill), grave(bill)) == ({"O1": 0, "NEW": 40}, {"unread-move", "credit-unsettled"})
    assert "goes by an estimate" not in warnings(bill)


def test_an_estimate_that_nobody_was_billed_for_is_grave_if_the_dial_refutes_it(house):
    read(house.flats(50), W1="2025-01-01=100")
    estimate(house, "W1", "2025-11-01", 120)
    assert grave(more(house, W1="2026-01-01=115").bill(WATER)) == {"below-estimate"}


def test_the_estimate_for_an_unread_move_on_1_january_is_no_changed_reading(house):
    read(house.flats(50).move("2025-12-31", "2026-01-01"), W1="2025-01-01=0, 2027-01-01=80")
    issue(house)
    bill = house.bill(WATER, **NEXT_YEAR)
    assert (units(bill), grave(bill)) == ({"NEW": 40}, {"unread-move"})


@pytest.mark.parametrize(
    ("swapped", "meters"), [("2025-12-20", ["W1", "W1b"]), ("2026-01-01", ["W1"])]
)
def test_a_swap_that_is_recorded_after_the_run_was_issued_is_grave(house, swapped, meters):
    issue(read(house.flats(50), W1="2025-01-01=0, 2025-12-10=98"))
    swap(house, swapped, 100)
    bill = more(house, W1b="2026-01-02=2, 2027-01-01=50").bill(WATER, **NEXT_YEAR)
    assert [f.subject for f in bill.warnings if f.code == "boundary-changed" and f.grave] == meters
    issue(house)
    assert grave(house.bill(WATER, **NEXT_YEAR)) == set()


def test_use_is_not_negative_after_an_issued_reading_is_corrected_downwards(house):
    issue(read(house.flats(50), W1="2025-01-01=30, 2026-01-01=150"))
    house.cemhub("correct", "W1", "--at", "2026-01-01", "--value", 60, "--reason", "a slip")
    more(house, W1="2026-07-01=75, 2027-01-01=90, 2028-01-01=190")
    days = "--from", "2026-01-01", "--to", "2026-12-31", "--by", "month"
    result = house.cemhub.json("consumption", "W1", *days)
    assert {result["total"], *(row["value"] for row in result["rows"])} == {0}
    assert "was 60 m³ above the last one" in str(result["warnings"])
    assert units(house.bill(PRICED, **NEXT_YEAR)) == {"O1": 0}
    issue(house, PRICED, **NEXT_YEAR)
    result = house.cemhub.json("consumption", "W1", "--from", "2027-01-01", "--to", "2027-12-31")
    assert (result["total"], "a credit of 60 m³" in str(result["warnings"])) == (100, True)
    assert units(house.bill(PRICED, first="2027-01-01", last="2027-12-31")) == {"O1": 40}


def test_a_rollover_in_the_last_reading_asks_for_another_reading(house):
    house.flats(50).load(meters="id,place,medium,rollover\nW1,F1,cold_water,1000")
    more(house, W1="2025-01-03=990, 2026-01-04=20")
    causes = {cause["code"]: cause["remedy"] for cause in issue(house, PRICED)["causes"]}
    assert "read it once more" in causes["unconfirmed-rollover"]
    assert "swap" not in str(causes)
    bill = more(house, W1="2026-01-05=20").bill(PRICED)
    assert (units(bill), grave(bill)) == ({"O1": 30}, set())


def test_a_drop_that_no_rollover_explains_still_asks_for_the_swap(house):
    house.flats(50).load(meters="id,place,medium,rollover\nW1,F1,cold_water,1000")
    bill = more(house, W1="2025-01-03=400, 2026-01-04=20").bill(PRICED)
    assert "unexplained-drop" in grave(bill)


def by_tariff(house):
    """A cubic metre costs 100, and from October 200."""
    prices = [
        f"[[prices]]\nfrom = {day}\nprice = {price}\nvat_percent = 0"
        for day, price in (("2025-01-01", 100), ("2025-10-01", 200))
    ]
    house.cemhub.write("water.toml", "\n".join(['name = "Water"\nunit = "m3"', *prices]))
    return house.bill('rule = "tariff"\nkey = "cold_water"\ntariff = "water.toml"')


@pytest.mark.parametrize(
    ("swapped", "readings", "amount"),
    [
        ("2025-10-10", "2026-01-01=14", 4 * 200),
        ("2025-03-01", "2025-10-01=50, 2026-01-01=51", 40 * 100 + 1 * 200),
    ],
)
def test_under_a_tariff_a_credit_comes_off_the_earliest_use(house, swapped, readings, amount):
    read(house.flats(50), W1="2024-01-01=80")
    estimate(house, "W1", "2025-01-01", 100)
    swap(house, swapped, 90)
    bill = by_tariff(more(house, W1b=readings))
    assert amounts(bill) == {"O1": amount}
    assert "− 0 − 10 billed earlier" in "".join(steps(bill, "O1"))


def test_under_a_tariff_a_divided_meter_is_priced_on_the_days_of_its_life(house):
    read(house.flats(50).move("2025-03-31", "2025-04-01"), W1="2025-01-01=0")
    swap(house, "2025-07-01", 181)
    bill = by_tariff(more(house, W1b="2025-10-01=0, 2026-01-01=0"))
    assert amounts(bill) == {"O1": 9000, "NEW": 9100}


def field_bill(house, case):
    with Hub(house.cemhub.data) as hub:
        return hub.bill(FIELD / case / "plan.toml")


def test_a_house_that_is_read_in_early_january(house):
    house.cemhub("import", FIELD / "read-in-early-january/site")
    bill = field_bill(house, "read-in-early-january")
    assert (amounts(bill), grave(bill)) == ({"O1": 5000, "O2": 1000}, set())


def test_an_estimate_above_the_final_reading(house):
    house.cemhub("import", FIELD / "estimate-above-final/site")
    estimate(house, "W1", "2025-01-01", 100)
    swap(house, "2025-10-10", 90)
    house.cemhub("import", FIELD / "estimate-above-final/new.csv")
    bill = field_bill(house, "estimate-above-final")
    assert (units(bill), grave(bill)) == ({"O1": 4, "O2": 16}, set())
    assert list(figures(bill, "O1").values()) == [10]
    assert total(house, "--place", "F1", "--medium", "cold_water") == 4


def test_a_main_meter_70_percent_above_the_flats(house):
    house.cemhub("import", FIELD / "main-70-percent-above/site")
    bill = field_bill(house, "main-70-percent-above")
    assert (amounts(bill), grave(bill)) == ({"O1": 6800, "O2": 10200}, {"odd-losses"})
    assert list(figures(bill).values())[:2] == [170, 100]
    assert [main.indicated for main in bill.main_meters] == [170]
