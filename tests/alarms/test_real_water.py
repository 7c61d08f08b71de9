"""A year of eight households in Alicante. What each alarm stands for is model-labelled."""

import csv
from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from hub import Author, Hub, Period
from hub.alarms.evaluation import evaluate
from hub.model.periods import DAY, HOUR, local

pytestmark = pytest.mark.full


ZONE = ZoneInfo("Europe/Madrid")
HOMES = [f"H{n}" for n in range(1, 9)]
START = int(datetime(2016, 3, 1, 7, tzinfo=ZONE).timestamp())
# Each on the day on which 0.1.0 first told of it.
EXPECTED = [
    ("H1", "leak", "2016-03-09"),
    ("H5", "burst", "2016-03-25"),
    ("H5", "leak", "2016-06-12"),
    ("H5", "burst", "2016-06-25"),
    ("H5", "burst", "2016-12-03"),
    ("H6", "leak", "2016-03-03"),
    ("H6", "leak", "2016-04-26"),
]


def test_each_real_trouble_is_one_alarm_and_no_real_use_is_impossible(cemhub, corpus):
    cemhub.load(
        places=f"id,kind,parent,timezone\nB,building,,{ZONE}\n"
        + "".join(f"F{home},unit,B,\n" for home in HOMES),
        meters="id,place,medium,unit\n" + "".join(f"{h},F{h},cold_water,l\n" for h in HOMES),
    )
    readings = {home: {} for home in HOMES}
    with (corpus / "real/alicante-water.csv").open() as file:
        for home, time, litres, _ in list(csv.reader(file, delimiter=";"))[1:]:
            day = f"{time[6:10]}-{time[3:5]}-{time[:2]}{time[10:]}"
            at = datetime.fromisoformat(day).replace(tzinfo=ZONE).timestamp()
            readings[home][int(at)] = int(litres) * 10**6
    # Hourly while H2 has another meter's values mixed in.
    mixed = range(START + 322 * DAY, START + 323 * DAY, HOUR)
    with Hub(cemhub.data) as hub:
        with hub.transaction():
            for home, own in readings.items():
                series = np.array(sorted(own.items())).T.copy()
                hub.store.readings.add(hub.site().meter(home).number, *series, Author("test", ""))
            for now in sorted({*range(START, START + 364 * DAY, DAY), *mixed}):
                list(evaluate(hub, now))
        alarms = list(hub.store.alarms.newest("all", None, None, 2**62))
        with hub.measuring(place="B") as source:
            year = Period(date(2016, 3, 1), date(2017, 2, 28))
            findings = source.place_consumption("B", "cold_water", year).findings
    alarms.sort(key=lambda alarm: (alarm.subject, alarm.opened))
    told = [(a.subject, a.kind, str(local(a.opened, ZONE).date())) for a in alarms]
    assert [row for row in told if row[1] != "silent"] == EXPECTED
    assert "impossible-use" not in {finding.code for finding in findings}
