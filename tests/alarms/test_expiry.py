from dataclasses import replace
from datetime import UTC, datetime, timedelta

from hub.alarms.expiry import expiry_list
from hub.model.alarms import Alarm
from hub.model.text import Text

HEAD = "id,place,medium,verified,verified_until,battery_until,warranty_until\n"


def day(watch, days):
    return datetime.fromtimestamp(watch.zero, UTC).date() + timedelta(days)


def test_a_building_gets_one_notice_of_each_kind(watch, cemhub):
    rows = [
        f"N{n},G,gas,,{day(watch, 20 + n)},{day(watch, 200)},{day(watch, 10)}" for n in range(9)
    ]
    cemhub.load(meters=HEAD + "\n".join([*rows, "OLD,G,heat,M12,,,"]))
    assert watch.round() == [("verification", "B"), ("warranty", "B")]
    [notice] = [alarm for alarm in watch.alarms() if alarm.kind == "verification"]
    assert str(notice.text).endswith("running out: 10. The earliest date is 2016-12-31.")
    assert notice.severity == "warning"
    assert expiry_list(notice) == f"/manage/replacements?building=B&until={day(watch, 28).year}"
    assert [kind for kind, of in watch.round(24 * 120) if of == "B"] == ["battery", "verification"]


def test_the_next_years_meters_are_news(watch, cemhub):
    cemhub.load(meters=f"{HEAD}A,G,gas,,{day(watch, 5)},,\nZ,G,gas,,{day(watch, 400)},,")
    watch.round()
    watch.of().acknowledge(watch.alarms()[0].number)
    watch.round(24 * 350)
    assert [alarm.state for alarm in watch.alarms() if alarm.subject == "B"] == ["open", "closed"]


def test_the_alarms_of_single_meters_close_unannounced(watch, cemhub):
    cemhub.load(meters=f"{HEAD}N,G,heat,M12,,,")
    old = Alarm("verification", "N", Text("Saved."), 1, customer="default", building="B", opened=1)
    for meter in ("N", "GONE"):
        watch.store.alarms.save(replace(old, subject=meter, meter=meter))
    assert watch.round() == [("verification", "B")]
    assert [alarm.subject for alarm, _ in watch.store.alarms.unannounced()] == ["B"]
