import shlex
from decimal import Decimal

import pytest

from tests.sites.stored import values

FLUVIUS = "--time 'From (date)+From (time)' --value Volume --where Unit="
LIANDER = "--time meterreadingdate --value reading1 --where meternummer="
GRAZ = "--time Ablesezeitpunkt --value "


@pytest.mark.parametrize(
    ("name", "meter", "options", "count", "total"),
    [
        (
            "energycontrol-water",
            "cold_water,m3,counter",
            "--time Datum+Zeit --value Zählerstand",
            10,
            "141.94",
        ),
        ("fluvius-gas-hourly", "gas,m3,interval", FLUVIUS + "m³", 355, "60.621"),
        ("fluvius-gas-hourly", "gas,kWh,interval", FLUVIUS + "kWh", 355, "686.083"),
        (
            "liander-daily-registers",
            "electricity,kWh,counter",
            LIANDER + "E0000000000000001",
            206,
            "1318.9",
        ),
        ("liander-daily-registers", "gas,m3,counter", LIANDER + "G0000000000000002", 206, "377.9"),
        (
            "graz-quarter-hour",
            "electricity,kWh,counter",
            GRAZ + "'Zaehlerstand Gesamt - 1.8.0'",
            2973,
            "368.822",
        ),
        (
            "graz-quarter-hour",
            "electricity,kWh,interval",
            GRAZ + "'Verbrauch Gesamt - 1.8.0'",
            2518,
            "369.003",
        ),
        (
            "burgenland-quarter-hour",
            "electricity,kWh,interval",
            "--time Start --value 'Verbrauch (kWh) - Gesamtverbrauch'",
            672,
            "37.296",
        ),
        (
            "burgenland-quarter-hour",
            "electricity,kWh,counter",
            "--time Ende --value 'Zählerstand (kWh) - Gesamtverbrauch'",
            672,
            "37.232",
        ),
        (
            "vorarlberg-utf16",
            "electricity,kWh,interval",
            "--time 'Beginn der Messreihe' --value 'Messwert in kWh'",
            192,
            "9.472",
        ),
    ],
)
def test_an_export_gives_its_published_total(cemhub, corpus, name, meter, options, count, total):
    cemhub.load(places="id,kind\nB,building", meters=f"id,place,medium,unit,kind\nM,B,{meter}")
    cemhub("import", corpus / "real" / f"{name}.csv", "--meter", "M", *shlex.split(options))
    stored = list(map(Decimal, values(cemhub, "M")))
    assert len(stored) == count
    assert (sum(stored) if "interval" in meter else stored[-1] - stored[0]) == Decimal(total)


def test_measured_temperatures_are_mapped_to_their_meters(cemhub, corpus):
    cemhub("import", corpus / "buildings" / "house")
    path = corpus / "real" / "house-temperatures.csv"
    options = ["--time", "date", "--map", "T1=T1", "--map", "T_out=T_out"]
    assert "--timezone" in cemhub.refuses("import", path, *options)
    cemhub("import", path, *options, "--timezone", "UTC")
    outdoor = list(map(Decimal, values(cemhub, "T_out")))
    assert (len(outdoor), min(outdoor), max(outdoor)) == (4932, Decimal("-4.96"), Decimal("26.1"))
