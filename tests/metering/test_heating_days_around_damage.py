"""Days that are not marked must be right, whatever the weather was in the damaged month."""

from datetime import date, timedelta
from random import Random

import numpy as np
import pytest

from hub import DamagedBlock, Hub, Period
from hub.metering.daily_series import degree_days_around_damage
from hub.metering.degree_days import degree_days
from hub.readings.daily_degree_days import refresh_degree_days

SEASON = Period(date(2023, 8, 1), date(2024, 7, 31))
MONTHS = ("2023-08", "2023-09", "2024-01", "2024-04")


def build(cemhub, outdoors):
    rows = [f"OUT,{day}T05:00Z,{value}" for day, value in outdoors]
    cemhub.load(
        places="id,kind,parent,area,height,outdoor\n"
        "B,building,,,2.5,OUT\nF,unit,B,50,,\nR,room,F,20,,",
        meters="id,place,medium\nOUT,B,temperature\nT,R,temperature",
        readings="\n".join(["meter,time,value", f"T,{SEASON.first},21", *rows]),
    )


@pytest.mark.parametrize(("seed", "month"), [*enumerate(MONTHS)])
def test_only_days_that_the_month_could_change_are_marked(cemhub, seed, month):
    dice = Random(seed)
    build(cemhub, [(day, dice.choice([8, 12, 14, 18])) for day in SEASON])
    cemhub("compact")
    with Hub(cemhub.data) as hub, hub.measuring(place="B") as source:
        whole = degree_days(source, "B", SEASON).rooms["R"].daily
    number = np.datetime64(month).astype(int)
    cemhub.sql(f"UPDATE block SET checksum = -1 WHERE month = {number} AND count > 1")
    with Hub(cemhub.data) as hub, hub.measuring(place="B") as source:
        rest, doubts = degree_days_around_damage(source, "B", SEASON)
        lost = np.any([days for _, days in doubts["R"]], axis=0)
        first = SEASON.first + timedelta(int(lost.argmax()))
        with pytest.raises(DamagedBlock):
            source.heating_days("B", Period(first, first))
    assert rest.rooms["R"].daily[~lost].tolist() == whole[~lost].tolist()
    assert f"{first:%Y-%m}" >= month and lost.sum() < 60


def test_stored_degree_days_follow_an_import_at_once(cemhub):
    def refreshed():
        with Hub(cemhub.data) as hub:
            buildings = len(list(refresh_degree_days(hub)))
        rows = cemhub.json("readings", "--place", "F")
        return buildings, next(row["value"] for row in rows if "2024-01-20" in row["time"])

    build(cemhub, [(date(2024, 1, 1), 1)])
    _, before = refreshed()
    cemhub.load(readings="meter,time,value\nOUT,2024-01-10,11")
    assert refreshed() == (1, before / 2)
    assert refreshed() == (0, before / 2)
