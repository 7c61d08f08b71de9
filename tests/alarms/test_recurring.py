import numpy as np
import pytest

from hub.model.periods import local

DAY = 24


def drip(watch, days, *leaks, meter="W", night=0):
    """A household's hourly readings, with leaks as first day, last day and litres an hour."""
    hours = np.arange(-30 * DAY, days * DAY + 1)
    litres = np.where(hours % DAY < 16, 20, night)
    for first, last, flow in leaks:
        litres = litres + flow * ((first * DAY < hours) & (hours <= last * DAY))
    watch.report(meter, hours, 100 + np.cumsum(litres) / 1000)


def live(watch, days, *, acknowledging=False, meter="W"):
    """The days on which the meter's leak alarms opened and closed."""
    for day in range(days):
        watch.round(day * DAY, thorough=True)
        for alarm in watch.alarms("open") if acknowledging else ():
            watch.of().acknowledge(alarm.number)
    leaks = [a for a in watch.alarms() if (a.kind, a.subject) == ("leak", meter)]
    spans = sorted((alarm.opened, alarm.closed) for alarm in leaks)
    return [tuple(time and (time - watch.zero) // 86400 for time in span) for span in spans]


def test_a_drip_that_pauses_is_one_alarm_until_it_has_stayed_away(watch):
    drip(watch, 70, (0, 5, 2), (15, 20, 1), (30, 35, 3))
    assert live(watch, 70) == [(2, 64)]


def test_a_mended_leak_closes_soon_and_its_return_is_told_once(watch):
    drip(watch, 45, (0, 5, 8), (15, 20, 8), (30, 35, 8))
    assert live(watch, 45, acknowledging=True) == [(2, 8), (17, None)]
    [resting] = [alarm for alarm in watch.of().find() if alarm.kind == "leak"]
    assert resting.state == "acknowledged" and "This has stopped" in str(resting.text)


@pytest.mark.parametrize("drip_ends", [5, 25])
def test_a_drips_alarm_hides_no_larger_leak(watch, drip_ends):
    drip(watch, 25, (0, drip_ends, 2), (15, 25, 12))
    [(_, closed), (opened, still)] = live(watch, 25)
    assert (closed, still) == (opened, None) and opened <= 18


def test_a_leak_that_returns_under_a_new_occupant_is_theirs_to_hear_of(watch, cemhub):
    last, first = (local(watch.at(day * DAY), watch.hub.site().zone("B")).date() for day in (9, 10))
    stays = f"O1,F,One,2021-01-01,{last}\nO3,F,Three,{first},\n"
    cemhub.load(occupants=f"id,unit,name,from,to\n{stays}")
    drip(watch, 20, (0, 5, 2), (15, 20, 2))
    assert len(live(watch, 20)) == 2


def test_a_flats_drip_does_not_explain_a_leak_in_the_common_pipes(watch, cemhub):
    cemhub.load(meters="id,place,medium,role\nMAIN,B,cold_water,main\n")
    drip(watch, 15, (0, 15, 2))
    drip(watch, 15, (0, 15, 2), (8, 15, 100), meter="MAIN", night=5)
    assert len(live(watch, 15, meter="MAIN")) == 1


def test_a_meter_at_the_edge_of_reception_is_not_told_of_each_time(watch):
    hours = np.arange(-30 * DAY, 20 * DAY)
    watch.report("W", hours[(hours < 0) | (hours % (5 * DAY) >= DAY)])
    for hour in range(0, 20 * DAY, 4):
        watch.round(hour)
    assert [a.state for a in watch.alarms() if a.subject == "W"] == ["open", "closed"]


def test_each_flood_is_news(watch):
    watch.report("DOOR", range(8), np.arange(8) % 2)
    for half in range(15):
        watch.round(half / 2)
    assert sum(alarm.kind == "contact" for alarm in watch.alarms()) == 4


@pytest.mark.parametrize(("litres", "kind"), [(2, "zero"), (500, "suspicious")])
def test_a_small_step_back_is_standing_still_and_no_swap(watch, litres, kind):
    hours = np.arange(-80 * DAY, 1, 6)
    watch.report("W", hours, np.where(hours < -50 * DAY, 50, 50 - litres / 1000))
    watch.report("V", hours, hours // DAY / 10 + 50)
    assert (kind, "W") in watch.round() and len(watch.alarms()) == 1
