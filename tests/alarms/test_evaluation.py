import pytest


def test_a_round_reads_its_meters_together(watch, monkeypatch):
    for meter in "WV":
        watch.report(meter, range(-200, 2))
    watch.report("DOOR", range(-200, 2), 0)
    monkeypatch.setattr(watch.store.readings, "series", lambda *_: pytest.fail("read alone"))
    assert watch.round(1) == watch.round(3) == []


def test_damaged_readings_stop_no_check(watch):
    watch.report("W", range(-500, -20))
    watch.report("DOOR", [0], 1)
    watch.store._database.execute("UPDATE block SET checksum = 0")
    assert watch.round() == [("contact", "DOOR"), ("damaged", "W")]
    assert all(watch.store.name not in str(alarm.text) for alarm in watch.alarms())
