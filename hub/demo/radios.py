"""The demo's devices: wM-Bus water meters, LoRaWAN thermometers and one Sigfox sensor."""

from base64 import b64encode
from datetime import UTC, datetime
from hashlib import blake2b

import orjson
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from hub.demo import house
from hub.model.meters import Meter

# The manufacturer "DEM", and version 1 of a water meter.
_MAKER = (4 << 10 | 5 << 5 | 13).to_bytes(2, "little")
_KIND = bytes([1, 7])


def radio_columns(meter_id: str, medium: str) -> dict[str, object]:
    """What binds a row of meters to its device."""
    made_up = blake2b(meter_id.encode(), digest_size=16).hexdigest()
    if meter_id == house.OUTDOOR_BACKUP:
        return {"device": f"sigfox:c{made_up[:5]}", "model": "sigfox-sensit3"}
    if medium == "temperature":
        return {"device": f"lora:{made_up[:16]}", "model": "elsys"}
    return {"device": f"wmbus:{meter_id}", "key": made_up}


def transmission(meter: Meter, value: float, time: int, count: int) -> tuple[str, bytes]:
    """The webhook and the body with which the meter's network would deliver a value."""
    network, _, address = (meter.device or "").partition(":")
    if network == "wmbus":
        return "wmbus", _telegram(address, bytes.fromhex(meter.key or ""), value, count)
    if network == "sigfox":
        eighths = round(value * 8) + 200
        data = bytes([0xF6, 0x08 | eighths >> 8, eighths & 0xFF, 140]).hex()
        frame = {"device": address, "time": time, "data": data, "seqNumber": count % 4096}
        return "sigfox", orjson.dumps(frame)
    uplink = {
        "time": datetime.fromtimestamp(time, UTC),
        "deviceInfo": {"devEui": address},
        "fCnt": count,
        "fPort": 5,
        "data": b64encode(b"\x01" + round(value * 10).to_bytes(2, signed=True)).decode(),
        "rxInfo": [{"gatewayId": "roof", "rssi": -60 - int(address[-1], 16) * 3, "snr": 7.5}],
    }
    return "lora/chirpstack?event=up", orjson.dumps(uplink)


def _telegram(serial: str, key: bytes, cubic_metres: float, count: int) -> bytes:
    """One volume record in security mode 5, as a line of hex."""
    address, access = _MAKER + bytes.fromhex(serial)[::-1] + _KIND, bytes([count % 256])
    record = b"\x2f\x2f\x04\x13" + round(cubic_metres * 1000).to_bytes(4, "little")
    cipher = Cipher(algorithms.AES(key), modes.CBC(address + access * 8)).encryptor()
    body = b"\x44" + address + b"\x7a" + access + b"\x00\x10\x05"
    body += cipher.update(record.ljust(16, b"\x2f"))
    return (bytes([len(body)]) + body).hex().encode()
