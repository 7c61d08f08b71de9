"""Water meters W1, W2... on the devices wmbus:00000001, wmbus:00000002..."""

import json

from tests.protocols import frames

PLACES = "id,kind\nB,building\n"


def load_meters(cemhub, count, keys=None):
    rows = "".join(
        f"W{n},B,cold_water,wmbus:{n:08},{(keys or {}).get(n, b'').hex()}\n"
        for n in range(1, count + 1)
    )
    cemhub.load(places=PLACES, meters=f"id,place,medium,device,key\n{rows}")


def meter(number):
    return frames.address(id=f"{number:08}")


def volume(litres):
    return b"\x04\x13" + litres.to_bytes(4, "little")


def telegram(number, litres):
    return frames.plain(volume(litres), meter(number))


def rtl_wmbus(frame, crc_good=1, time="2025-04-03 19:00:42"):
    return f"T1;{crc_good};1;{time}.000;97;148;{frame[7:3:-1].hex()};0x{frame.hex()}"


def rtl_433(frame, **more):
    return json.dumps({"model": "Wireless-MBus", "mode": "T", "id": 1, "data": frame.hex(), **more})


def logged(frame, seconds=0):
    return f"telegram=|{frame[:15].hex().upper()}_{frame[15:].hex().upper()}|+{seconds}"


def report(number, **fields):
    return json.dumps({"media": "water", "meter": "iperl", "id": f"{number:08}", **fields})


def states(server):
    return {name: each["state"] for name, each in server.health()["transports"].items()}


def levels(cemhub, number):
    [device] = [d for d in cemhub.json("devices") if d["device"] == f"wmbus:{number:08}"]
    return {way["gateway"]: way["rssi"] for way in device["gateways"]}


def outages(cemhub, name):
    events = cemhub.json("events", "--limit", 1000)
    down = [e for e in events if (e["kind"], e["subject"]) == ("transport.down", name)]
    return [event["data"]["cause"] for event in down]


def outcomes(cemhub):
    return [entry["outcome"] for entry in cemhub.json("journal", "--limit", 1000)]
