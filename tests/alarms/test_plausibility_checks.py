import numpy as np

IMPOSSIBLE = [("impossible", "FILE")]


def test_old_impossible_use_is_an_alarm_until_the_bounds_allow_it(watch, cemhub):
    watch.report("FILE", [-9000, -8999, -8998], np.array([1, 152, 153]))
    assert watch.round() == IMPOSSIBLE and IMPOSSIBLE[0] in watch.round(24 * 40)
    assert "it measured 151 GJ" in str(watch.alarms()[-1].text)
    cemhub.load(meters="id,place,medium,plausible_max\nFILE,G,heat,200\n")
    assert IMPOSSIBLE[0] not in watch.round(24 * 41)


def test_one_impossible_dial_is_enough(watch):
    watch.report("W", [0], 400_000)
    assert watch.round() == [("impossible", "W")]


def test_a_garbled_newest_reading_waits_for_the_next(watch):
    watch.report("W", range(-20, 3), np.array([5] * 20 + [156, 5, 5]))
    watch.report("V", range(-20, 3), np.array([5] * 20 + [156, 156, 156]))
    assert watch.round(-1) == watch.round(0) == []
    assert [alarm for alarm in watch.round(1) if alarm[0] == "impossible"] == [("impossible", "V")]


def test_late_readings_are_found_within_four_weeks(watch):
    watch.report("FILE", [-1], 200)
    assert watch.round() == []
    watch.report("FILE", [-500, -499], np.array([1, 152]))
    assert IMPOSSIBLE[0] in [watch.round(24 * day) for day in range(1, 30)][-1]


def test_a_broken_sensor_is_an_alarm_of_its_own_and_no_frost(watch, cemhub):
    cemhub("alarms", "threshold", "--medium", "temperature", "--low", 12)
    watch.report("T", range(14), np.array([20, -999, 20, -999, -999] + [20] * 9))
    assert [watch.round(hour) for hour in range(5)] == [[]] * 4 + [[("impossible", "T")]]
    assert [watch.round(hour) for hour in range(5, 14)][-1] == []
