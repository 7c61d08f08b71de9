from datetime import date, timedelta
from itertools import accumulate
from random import Random

from hub import Hub
from hub.auth.access import Access
from hub.energy.recent_use import recent
from hub.model.accounts import User
from hub.model.periods import Period

MARCH = Period(date(2025, 3, 1), date(2025, 3, 31))


def test_recent_use_is_the_same_whatever_went_wrong_before(cemhub):
    random, meters, readings = Random(1), ["id,place,medium,rollover"], ["meter,time,value"]
    for meter in range(120):
        values = list(accumulate(random.randrange(9) for _ in range(150)))
        at, length = random.randrange(150), random.choice([1, 3, 40, 150])
        fault = [0, values[at] // 2, 90_000, None, None][meter % 5]
        if fault is not None:
            values[at : at + length] = [fault] * length
        rollover = 400 if meter % 5 == 3 else ""
        meters.append(f"W{meter},B,cold_water,{rollover}")
        for day, value in enumerate(values[:150]):
            shown = value % rollover if rollover else value
            readings.append(f"W{meter},{date(2024, 11, 1) + timedelta(day)} 07:00,{shown}")
    cemhub.load(
        places="id,kind\nB,building\n", meters="\n".join(meters), readings="\n".join(readings)
    )
    with Hub(cemhub.data) as hub:
        whole = Access(hub, User("olga", "operator"), "read").building("B")
        short = recent(whole, MARCH.start(whole.zone))
        for meter in whole.meters:
            both = (s.consumption(meter, MARCH, "day", interpolate=True) for s in (whole, short))
            assert next(both).rows == next(both).rows, meter
        assert len(short._source.counter(whole.meters["W4"][0]).readings) < 100
