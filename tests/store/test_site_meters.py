import random

import pytest

from hub import Hub
from hub_plugins.csv_import import matching
from hub_plugins.csv_import.matching import MeterIndex


def outcome(index, number):
    try:
        return [(row, index.on_the_same_device(row)) for row in index.find(number)]
    except ValueError as error:
        return str(error)


@pytest.mark.parametrize("max_look_ups", [1000, 20])
def test_a_number_finds_by_index_what_it_finds_among_all_meters(cemhub, monkeypatch, max_look_ups):
    monkeypatch.setattr(matching, "MAX_LOOK_UPS", max_look_ups)
    chance = random.Random(1)

    def number():
        pieces = chance.choices(["0", "1", "2", "A", "a", "Č", " ", "\u00a0", ".", "-"], k=3)
        return "".join(pieces).strip()

    def device():
        return chance.choice(["", f"wmbus:{chance.randrange(23):08}", f"own_1:x{number()}y"])

    cemhub.load(
        places="id,kind\nB0,building\nB1,building\nB2,building\n",
        meters="id,place,medium,serial,device\n"
        + "".join(f"{n},B{n % 3},heat,0{number()},{device()}\n" for n in range(60)),
    )
    with Hub(cemhub.data) as hub:
        whole = hub.site().meters
        asked = [number() for _ in range(100)]
        asked += [row.device.replace(":", " ") for (row,) in whole.values() if row.device]
        asked += [row.device.partition(":")[2] for (row,) in whole.values() if row.device]
        lazy, eager = MeterIndex(hub.meters()), MeterIndex(whole)
        expected = [outcome(eager, text) for text in asked]
        assert [outcome(lazy, text) for text in asked] == expected
        assert sum(map(bool, expected)) > 100
        meters = hub.meters()
        assert meters["7"] == whole["7"] and "7\0" not in meters and "\udc80" not in meters
        assert list(meters.items()) == list(whole.items())
