"""Builds frames as a meter would. It shares no code with the decoder but `spans`."""

from cryptography.hazmat.decrepit.ciphers.algorithms import TripleDES
from cryptography.hazmat.primitives.ciphers import Cipher
from cryptography.hazmat.primitives.ciphers.algorithms import AES
from cryptography.hazmat.primitives.ciphers.modes import CBC, CTR
from cryptography.hazmat.primitives.cmac import CMAC

from hub_core._records import spans

KEY = bytes(range(16, 32))
# 12.345 m3
VOLUME = bytes.fromhex("0413 39300000")


def address(manufacturer="XYZ", id="12345678", version=1, device_type=7):
    code = sum(ord(c) - 64 << shift for c, shift in zip(manufacturer, (10, 5, 0), strict=True))
    return code.to_bytes(2, "little") + bytes.fromhex(id)[::-1] + bytes([version, device_type])


METER = address()


def crc(data):
    state = 0
    for byte in data:
        state ^= byte << 8
        for _ in range(8):
            state = (state << 1 ^ (0x3D65 if state & 0x8000 else 0)) & 0xFFFF
    return state ^ 0xFFFF


def date_g(year, month, day):
    return bytes([day | (year - 2000 & 7) << 5, month | year - 2000 >> 3 << 4])


def time_f(year, month, day, hour, minute):
    return bytes([minute, hour]) + date_g(year, month, day)


def short(access=1, status=0, config=0):
    return bytes([0x7A, access, status]) + config.to_bytes(2, "little")


def long(meter=METER, **header):
    return b"\x72" + meter[2:6] + meter[:2] + meter[6:] + short(**header)[1:]


def wireless(body, sender=METER):
    return bytes([9 + len(body), 0x44]) + sender + body


def plain(records=VOLUME, sender=METER, **header):
    return wireless(short(**header) + records, sender)


def long_frame(body, primary=5):
    content = bytes([0x08, primary]) + body
    size = len(content)
    return bytes([0x68, size, size, 0x68, *content, sum(content) & 0xFF, 0x16])


def wired(records=VOLUME, meter=METER, primary=5, **header):
    return long_frame(long(meter, **header) + records, primary)


def _with_crcs(blocks):
    return b"".join(block + crc(block).to_bytes(2) for block in blocks if block)


def format_a(frame):
    return _with_crcs([frame[:10], *(frame[at : at + 16] for at in range(10, len(frame), 16))])


def format_b(frame):
    frame = bytes([frame[0] + (2 if len(frame) <= 126 else 4)]) + frame[1:]
    return _with_crcs([frame[:126], frame[126:]])


def compact(records, ci=b"\x79"):
    heads = b"".join(records[start:data] for start, _, data, _ in spans(records))
    values = b"".join(records[data:end] for _, _, data, end in spans(records))
    return ci + crc(heads).to_bytes(2, "little") + crc(records).to_bytes(2, "little") + values


def encrypt_cbc(key, vector, data):
    return Cipher(AES(key), CBC(vector)).encryptor().update(data)


def padded(records):
    return b"\x2f\x2f" + records + b"\x2f" * (-(len(records) + 2) % 16)


def mode_2(records=VOLUME, key=KEY[:8]):
    secret = Cipher(TripleDES(key * 3), CBC(bytes(8))).encryptor().update(padded(records))
    return plain(secret, config=0x0200 | len(secret))


def mode_5(records=VOLUME, key=KEY, meter=METER, access=1, module=None, tail=b""):
    """With `module`, that is the sender and the meter is in a long header."""
    secret = encrypt_cbc(key, meter + bytes([access]) * 8, padded(records))
    fields = {"access": access, "config": 0x0500 | len(secret)}
    header = long(meter, **fields) if module else short(**fields)
    return wireless(header + secret + tail, module or meter)


def _cmac(key, message):
    code = CMAC(AES(key))
    code.update(message)
    return code.finalize()


def mode_7(records=VOLUME, key=KEY, meter=METER, counter=b"\x09\x01\x00\x00", tail=b""):
    seed = counter + meter[2:6] + b"\x07" * 7
    secret = encrypt_cbc(_cmac(key, b"\x00" + seed), bytes(16), padded(records))
    transport = short(config=0x0700 | len(secret)) + b"\x10" + secret + tail
    mac = _cmac(_cmac(key, b"\x01" + seed), b"\x25" + counter + transport)[:8]
    return wireless(bytes.fromhex("8C2001 900F002C25") + counter + mac + transport, meter)


def ell(body=b"\x78" + VOLUME, key=KEY, meter=METER, control=0x20, receiver=b""):
    """With no key, the frame as it is after decryption."""
    session = bytes.fromhex("44332221")
    guarded = crc(body).to_bytes(2, "little") + body
    if key:
        counter = meter + bytes([control & 0xED]) + session + bytes(3)
        guarded = Cipher(AES(key), CTR(counter)).encryptor().update(guarded)
    header = bytes([0x8F if receiver else 0x8D, control, 1]) + receiver + session
    return wireless(header + guarded, meter)


def diehl(header, data, key, id=METER[2:6]):
    sender = address("HYD")[:2] + b"\x20\x07" + id
    seed, state = key + sender + header[:4], 0
    for at in range(0, 20, 4):
        state ^= int.from_bytes(seed[at : at + 4])
    secret = bytearray()
    for byte in data:
        for _ in range(8):
            bit = (state >> 1 ^ state >> 2 ^ state >> 11 ^ state >> 31) & 1
            state = (state << 1 | bit) & 0xFFFFFFFF
        secret.append(byte ^ state & 0xFF)
    return wireless(header + secret, sender)


def prios(key):
    totals = (204_816).to_bytes(4, "little") + (198_002).to_bytes(4, "little")
    return diehl(bytes.fromhex("A211130013"), b"\x4b" + totals + date_g(2025, 12, 31), key)


def diehl_records(records, key):
    return diehl(bytes([0x7A, 1, 0, 0x10, sum(records) & 0xFF | 0x10]), records, key)


def walk_by_block(key=None, meter=METER):
    content = bytes.fromhex("000007C1 13 FFFF 34120600") + date_g(2025, 12, 31)
    content += bytes.fromhex("01500500") + date_g(2026, 2, 28)
    content += bytes.fromhex("50040600") + b"\x00\x80" * 12 + b"\x2f"
    if key:
        return bytes.fromhex("0082070035") + encrypt_cbc(key, meter + b"\x07" * 8, content)
    return bytes.fromhex("0082070000") + content
