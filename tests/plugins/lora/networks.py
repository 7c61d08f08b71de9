"""Builds messages as network servers do, leaving out what is zero."""

import json
from base64 import b64encode
from datetime import UTC, datetime

EUI = "70b3d50000000001"
# 10 March 2025, 12:00 UTC
NOON = 1_741_608_000


def iso(time):
    return f"{datetime.fromtimestamp(time, UTC):%Y-%m-%dT%H:%M:%S.%f}123Z"


def warmth(degrees):
    """An Elsys payload."""
    return b"\x01" + round(degrees * 10).to_bytes(2, signed=True)


def _filled(**fields):
    return {name: value for name, value in fields.items() if value}


def chirpstack(data, time=NOON, counter=0, port=5, eui=EUI, **more):
    gateway = {"gatewayId": "roof", "rssi": -90, "snr": 5.5}
    return {
        "time": iso(time),
        "deviceInfo": {"devEui": eui},
        "rxInfo": [gateway],
        **_filled(fCnt=counter, fPort=port, data=b64encode(data).decode()),
        **more,
    }


def tts(data, time=NOON, counter=0, port=5, eui=EUI, **more):
    gateway = {"gateway_ids": {"gateway_id": "roof"}, "rssi": -90, "snr": 5.5}
    fields = _filled(f_cnt=counter, f_port=port, frm_payload=b64encode(data).decode())
    return {
        "end_device_ids": {"device_id": "sensor", "dev_eui": eui.upper()},
        "received_at": iso(time),
        "uplink_message": {"rx_metadata": [gateway], **fields, **more},
    }


def loriot(data, time=NOON, counter=0, port=5, eui=EUI, **more):
    return {
        "cmd": "gw",
        "EUI": eui.upper(),
        "ts": round(time * 1000),
        "fcnt": counter,
        "port": port,
        "data": data.hex(),
        "gws": [{"gweui": "roof", "rssi": -90, "snr": 5.5}],
        **more,
    }


def cra(*arguments, **options):
    return {"type": "D", "tech": "L", "data": json.dumps(loriot(*arguments, **options))}


BUILDERS = {"chirpstack": chirpstack, "tts": tts, "loriot": loriot, "cra": cra}
