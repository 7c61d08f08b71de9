"""What the other pages' examples need, beyond the house of first-building.md."""

import gzip
from datetime import datetime, timedelta
from pathlib import Path

from tests.docs.reader import write

MORE = {
    "places.csv": "id,kind,parent,area\nR1,room,F1,20\n",
    "meters.csv": """\
id,place,medium,kind,serial,device
A1,F1,hca,,,
A2,F2,hca,,,
A3,F3,hca,,,
T1,R1,temperature,,,
OUT1,B1,temperature,,,
GAS1,B1,gas,interval,,
E1-VT,F1,electricity,,,
E1-NT,F1,electricity,,,
PROFILE,B1,electricity,interval,5550001,
DOOR,B1,contact,,,
LOOP,B1,contact,,,
WINDOW,R1,contact,,,
RADIO,B1,gas,,,wmbus:12345678
""",
    "readings.csv": """\
time,W1,A1,A2,A3,T1,E1-VT,E1-NT
2023-01-01,350,,,,,,
2024-01-01,380,,,,,,
2025-01-01,,0,0,0,21,100,200
2025-02-03 12:00,,,,,48,,
2025-03-01,414.5,,,,21,,
2025-03-11,414.5,,,,,,
2025-04-01,,,,,,400,900
2025-05-10 06:00,420.3,,,,,,
2025-07-01,425,,,,,,
2026-01-01,,900,1400,1500,,,
""",
}

FILES = {
    "portal.csv": "Day,Hour,Volume,Unit\n2025-01-01,10:00,0.4,m3\n2025-01-01,10:00,4.3,kWh\n",
    "logger.csv": "date,Kitchen,North\n2025-06-01 10:00,22.5,17\n",
    "delivery.csv": "number,key\n12345678,00112233445566778899aabbccddeeff\n",
    "scan.pdf": "%PDF-1.4\n",
    "cemhub-data/tariffs/power.toml": """\
name = "Elektřina"
unit = "kWh"
prices = [{ from = 2025-01-01, price = 5, low_price = 3, vat_percent = 21 }]
""",
}


def telegram(litres, device="12345678"):
    address = bytes.fromhex(device)[::-1].hex()
    value = litres.to_bytes(4, "little").hex()
    return f"14443a63{address}01037a{litres % 256:02x}0000000413{value}"


def write_files():
    for name, text in MORE.items():
        write(f"more/{name}", text)
    for name, text in FILES.items():
        write(name, text)
    plan = Path("plan.toml").read_text(encoding="utf-8")
    for name in ("a.toml", "b.toml"):
        write(name, plan)
    write("plans/2025.toml", plan)
    write("june.csv", "meter,time,value\nW2,2025-06-30,700\n")
    write("telegrams.txt", f"{telegram(500)}\nnoise\n{telegram(501, '87654321')}\n")
    Path("wmbusmeters.log.2.gz").write_bytes(gzip.compress(log(range(24), "12345678").encode()))
    write("wmbusmeters.log", log(range(20, 48), "12345678") + log(range(12), "87654321"))


def log(hours, device):
    start = datetime(2025, 3, 1)
    return "".join(
        f"[{start + timedelta(hours=hour):%Y-%m-%d_%H:%M:%S}] telegram=|{telegram(hour, device)}|\n"
        for hour in hours
    )
