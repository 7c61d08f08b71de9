from datetime import UTC, date, datetime, timedelta
from fractions import Fraction

from hub_plugins.sigfox.subscription.terms import Counts, over_use, quarter, roaming

LATER = datetime(2027, 1, 1, tzinfo=UTC)


def days(*counts, first=date(2025, 1, 1)):
    """One day after another. A bare number is that many frames."""
    return {
        first + timedelta(number): Counts(own) if isinstance(own, int) else own
        for number, own in enumerate(counts)
    }


def test_a_day_is_over_only_when_the_average_exceeds_the_limit():
    assert over_use(days(20, 21, 19), "basic", devices=10).days == [date(2025, 1, 2)]
    assert over_use(days(700, 701), "plus", devices=10).days == [date(2025, 1, 2)]


def test_thirty_days_are_free_and_the_next_moves_the_order():
    thirty = over_use(days(*[3] * 30), "basic", devices=1)
    assert (thirty.left, thirty.exceeded_on, thirty.moves_to) == (0, None, "plus")
    assert over_use(days(*[3] * 31), "basic", devices=1).exceeded_on == date(2025, 1, 31)


def test_it_moves_to_the_level_reached_most_often_up_to_the_31st_day():
    assert over_use(days(*[70] * 16, *[71] * 100), "basic", devices=1).moves_to == "plus"
    assert over_use(days(*[70] * 15, *[500] * 16), "basic", devices=1).moves_to == "ultra"
    assert over_use(days(70, 71), "basic", devices=1).moves_to == "ultra"


def test_nothing_lies_above_ultra():
    over = over_use(days(141), "ultra", devices=1)
    assert (len(over.days), over.moves_to) == (1, None)


def test_warnings_come_at_15_25_and_30_days():
    marks = [over_use(days(*[3] * n), "basic", devices=1).warning for n in (14, 15, 24, 25, 30)]
    assert marks == [None, 15, 15, 25, 30]


def test_a_day_roams_from_a_tenth_of_its_frames():
    year = days(
        Counts(100, countries={"CZ": 80, "SK": 11, "DE": 9}),
        Counts(100, countries={"DE": 6, "AT": 4}),
        Counts(0, missing={"3": 1}),
    )
    roamed = roaming(year, home=["CZ", "SK"])
    assert (roamed.days, roamed.moves_to) == ([date(2025, 1, 2)], "global")


def test_delivery_is_the_share_of_timed_frames_under_a_minute():
    kept = quarter(days(Counts(150, timed=100, late=2)), 2025, 1, LATER)
    broken = quarter(days(Counts(150, timed=100, late=3)), 2025, 1, LATER)
    assert (kept.delivery, kept.below_promise) == (98, False)
    assert (broken.delivery, broken.below_promise) == (97, True)


def test_an_hour_is_an_outage_if_frames_went_missing_and_none_got_through():
    one_device = Counts(1, hours_heard=1 << 0, missing={"5": 1, "6": 1})
    another = Counts(1, hours_heard=1 << 5)
    estimate = quarter(days(one_device + another), 2025, 1, LATER)
    assert (estimate.outage_hours, estimate.availability) == (1, 100 - Fraction(100, 90 * 24))


def test_a_running_quarter_counts_only_the_hours_watched():
    year = days(Counts(1, missing={"1": 1}), first=date(2025, 2, 1))
    assert quarter(year, 2025, 1, datetime(2025, 2, 1, 9, 30, tzinfo=UTC)).availability == 90


def test_credit_is_claimed_within_30_days_of_the_quarters_end():
    quarters = [quarter({}, 2025, number, LATER) for number in (1, 2, 3, 4)]
    deadlines = [str(own.claim_by) for own in quarters]
    assert deadlines == ["2025-04-30", "2025-07-30", "2025-10-30", "2026-01-30"]
    assert not any(own.below_promise for own in quarters)
