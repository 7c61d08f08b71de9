"""Telegrams of makers' own layouts, built from what a meter's display shows."""

from datetime import date

from tests.protocols import frames


def u(number, size):
    return round(number).to_bytes(size, "little")


def bcd(number, size=4):
    return bytes.fromhex(f"{round(number):0{2 * size}}")[::-1]


def packed(day):
    return u(day.day | day.month << 5 | day.year - 2000 << 9, 2)


def g(day):
    return frames.date_g(day.year, day.month, day.day)


def clock(now):
    return b"\x04\x6d" + frames.time_f(now.year, now.month, now.day, now.hour, now.minute)


def sent(maker, number, version, device_type, body):
    return frames.wireless(body, frames.address(maker, f"{number:08}", version, device_type))


def techem(number, set_date, previous, since, version=0x74, device_type=0x72):
    """Water in 0.1 m3, heat in kWh or MJ, or an allocator's units."""
    counts = u(previous, 3) + b"\0" + u(since, 3)
    if device_type in (0x62, 0x72, 0x80):
        counts = u(previous, 2) + bytes(2) + u(since, 2)
    return sent(
        "TCH", number, version, device_type, b"\xa2\x06" + packed(set_date) + counts + bytes(6)
    )


def apator_17_2(number, litres):
    return sent("APT", number, 4, 0x11, b"\xa0" + u(3 * litres, 4) + bytes(6))


def eitn_40(number, today, previous, current, version=9):
    body = bytes(2) + packed(date(2000, 1, 1)) + bytes(36) + u(current, 2) + u(previous, 2)
    return sent("APA", number, version, 8, b"\xa0" + body + bytes(4) + packed(today) + bytes(4))


def repeated(frame):
    """As an Apator repeater passes it on."""
    wrapper = b"\xb6\x0a\xff\xff\xf2\x45" + frame[2:4] + bytes(4)
    return frames.wireless(wrapper + frame[10:], b"\x14\x86" + frame[4:10])


def izar(number, total, stored, day, vif=0x13, status=b"\x11\x13\x00"):
    plain = b"\x4b" + u(total, 4) + u(stored, 4) + g(day)
    key = bytes.fromhex("39BC8A10E66D83F8")
    return frames.diehl(b"\xa2" + status + bytes([vif]), plain, key, bcd(number))


def allocator(number, now, current, closing, set_date, maker="XYZ", access=1):
    """Standard records. `set_date` may be in the year 2127, which means every year."""
    records = b"\x03\x6e" + u(current, 3) + b"\x42\x6c" + g(set_date) + b"\x43\x6e" + u(closing, 3)
    records += clock(now) if now else b""
    return sent(maker, number, 0x1E, 8, frames.short(access) + records)


def whe542(number, now, current, closing, set_date):
    block = bytes.fromhex("0001BE807E0108 B0 6E FFFF") + (g(set_date) + bcd(closing)) * 2
    records = b"\x0b\x6e" + bcd(current, 3) + b"\x0d\xff\x5f\x2f" + block + bytes(24)
    return sent("LSE", number, 0x34, 8, b"\x78" + records + clock(now))


def walk_by(module, meter, kwh, closing, set_date, key=None):
    """A Qundis heat meter behind a radio module."""
    address = frames.address("QDS", f"{meter:08}", 0x23, 4)
    content = bytes.fromhex("810007C0 06 FFFF") + bcd(kwh) + (g(set_date) + bcd(closing)) * 2
    content += b"\x00\x80" * 12 + b"\x2f"
    if key:
        content = frames.encrypt_cbc(key, address + b"\x07" * 8, content)
    named = b"\x07\x79" + address[2:6] + address[:2] + address[6:]
    block = b"\x0d\xff\x5f\x35\x00\x82\x07\x00" + (b"\x35" if key else b"\0") + content
    return sent("QDS", module, 0x23, 0x37, b"\x78" + named + block)


def logged(time, frame):
    """A line of wmbusmeters' log."""
    return f"[{time:%Y-%m-%d_%H:%M:%S}] telegram=|{frame.hex()}|"


def overruled(case):
    """What a published case's volumes must be multiplied by, where its decoder has a wrong unit."""
    return (
        0.001 if case["meter"] == "apator172" else 100 if case["case"] == "izarv2-8f5a16da" else 1
    )
