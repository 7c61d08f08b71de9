"""The vendor payloads that need real logic. Descriptions name these functions under `unpack`."""

from collections.abc import Callable

from hub.model.text import Text
from hub.protocols.envelope import Envelope, Unpacker
from hub.protocols.mbus.security import decrypt_cbc
from hub.protocols.values import DecodeError
from hub_core._records import Kind, number, scan, spans, time_point

_BCD_8 = 0x0C


def _need(payload: bytes, size: int) -> None:
    if len(payload) < size:
        raise DecodeError(
            "malformed",
            Text("the payload has {count} bytes and needs {size}", count=len(payload), size=size),
        )


def _decrypted(
    envelope: Envelope, decrypt: Callable[[bytes], bytes], fits: Callable[[bytes], bool]
) -> bytes | None:
    for key in envelope.keys:
        plain = decrypt(key)
        if plain and fits(plain):
            envelope.secured = True
            return plain
    return None


def _decrypted_block(
    envelope: Envelope, access: int, block: bytes, fits: Callable[[bytes], bool]
) -> bytes:
    """AES as in mode 5, inside a vendor's own framing."""
    vector = envelope.address + bytes([access]) * 8
    plain = _decrypted(envelope, lambda key: decrypt_cbc(key, vector, block), fits)
    if plain is None:
        raise envelope.no_key_fits()
    return plain


_QUNDIS_VIFS = frozenset((0x05, 0x06, 0x0D, 0x0E, 0x13, 0x6E))


def qundis_walk_by(block: bytes, envelope: Envelope) -> bytes:
    """The block as the records of the same meters' standard telegrams, so that names agree."""
    if len(block) == 47 and block[7] == 0xB0 and block[8] in _QUNDIS_VIFS:
        # Siemens WHE542, whose present value is a record of its own.
        return b"\x32\x6c" + block[9:11] + _qundis_history(block[8:9], block[11:23])
    if len(block) != 53:
        return b""
    if block[4] == 0x35:
        block = block[:5] + _decrypted_block(envelope, block[2], block[5:], _fits_qundis)
    elif block[4] or block[9] & 0x80 or block[9] >= 0x7B:
        raise DecodeError("unknown_payload", Text("the walk-by block is of an unknown kind"))
    vif = block[9:10]
    present = b"\x32\x6c" + block[10:12] + b"\x0c" + vif + block[12:16]
    return present + _qundis_history(vif, block[16:28])


def _qundis_history(vif: bytes, stored: bytes) -> bytes:
    """The set date and last month's end, each with its value."""
    yearly = b"\x42\x6c" + stored[:2] + b"\x4c" + vif + stored[2:6]
    return yearly + b"\xc2\x08\x6c" + stored[6:8] + b"\xcc\x08" + vif + stored[8:]


def _fits_qundis(plain: bytes) -> bool:
    """Whether a decrypted Qundis block looks right.

    There are no check bytes, so a known VIF and three good BCD numbers stand in for them.
    """
    totals = [plain[start : start + 4] for start in (7, 13, 19)]
    return plain[4] in _QUNDIS_VIFS and all(
        total == b"\xff" * 4 or total.hex().isdigit() for total in totals
    )


def apator_na1(payload: bytes, envelope: Envelope) -> bytes:
    """The total in litres as a u64."""
    _need(payload, 18)
    plain = _decrypted_block(envelope, payload[0], payload[2:18], _fits_na1)
    return _na1_litres(plain).to_bytes(8, "little")


def _na1_litres(plain: bytes) -> int:
    packed = int.from_bytes(plain[1:5], "little")
    litres: int = (packed >> 8 << 4 | packed & 15) * 10 ** (packed >> 4 & 3)
    return litres


def _fits_na1(plain: bytes) -> bool:
    """Whether a decrypted NA-1 block looks right.

    One check byte lets a wrong key through too often, so the total must fit the dial too.
    """
    return plain[0] == 0x2F and _na1_litres(plain) < 100_000_000


def _diehl(data: bytes, envelope: Envelope, fits: Callable[[bytes], bool]) -> bytes:
    def decrypt(key: bytes) -> bytes:
        seed, state = key[:8] + envelope.frame[2:14], 0
        for start in range(0, len(seed), 4):
            state ^= int.from_bytes(seed[start : start + 4])
        plain = bytearray(data)
        for index in range(len(plain)):
            # Two steps at a time: the lowest tap is bit 1, so neither needs the other's result.
            for _ in range(4):
                fed = (state ^ state >> 1 ^ state >> 10 ^ state >> 30) & 3
                state = (state << 2 | fed) & 0xFFFFFFFF
            plain[index] ^= state & 0xFF
        return bytes(plain)

    plain = _decrypted(envelope, decrypt, fits)
    if plain is not None:
        return plain
    if not fits(data):
        raise envelope.no_key_fits()
    envelope.accept_predecrypted()
    return data


def diehl_prios(payload: bytes, envelope: Envelope) -> bytes:
    """The payload with all after its four plain bytes decrypted."""
    _need(payload, 9)
    return payload[:4] + _diehl(payload[4:], envelope, _fits_prios)


def _fits_prios(plain: bytes) -> bool:
    set_date = plain[9:11]
    unset = len(set_date) < 2 or set_date in (b"\x00\x00", b"\xff\xff")
    return plain[0] == 0x4B and (unset or time_point(set_date) is not None)


def diehl_records(payload: bytes, envelope: Envelope) -> bytes:
    def fits(plain: bytes) -> bool:
        # The checksum has seven bits. Noise seldom also parses to its end and starts with a total.
        if (sum(plain) ^ envelope.frame[14]) & 0xEF:
            return False
        records, end = spans(plain), scan(plain)[1]
        whole = end == len(plain) or plain[end] == 0x0F
        return whole and any(
            plain[vif] < 0x18 and plain[start] in (0x03, 0x04, 0x0B, 0x0C, 0x0E)
            for start, vif, _, _ in records
        )

    _need(envelope.frame, 16)
    return _diehl(payload, envelope, fits)


_RFM_MASKS = bytes.fromhex(
    "7A101A0A 70132213 B90B8E99 79074A16 079ACB69 32A1390E 9C7E6099 B4C480A3"
    "0ACE1903 F005A586 1698115E 0CC97DA2 4A48E41F 772E8AE8 BD78578C 396F2805"
)


def bmeters_rfm(payload: bytes, envelope: Envelope) -> bytes:
    """The four BCD bytes of the total, unmasked."""
    _need(payload, 6)
    access = envelope.frame[11]
    mask = _RFM_MASKS[4 * (access & 15) :][:4]
    total = bytes(byte ^ access ^ other for byte, other in zip(payload[2:6], mask, strict=True))
    if number(total, _BCD_8, Kind.AMOUNT) is None:
        raise DecodeError("unknown_payload", Text("the masked total is not a number"))
    return total


def bfw_240(payload: bytes, envelope: Envelope) -> bytes:
    """The date as day, month and year, then previous, current and 18 months back, as u16 BE."""
    _need(payload, 40)
    if payload[:2] != b"\x2f\x2f":
        raise DecodeError("unknown_payload", Text("the payload does not start with 2F 2F"))
    months = []
    for start in range(10, 37, 3):
        first, shared, second = payload[start : start + 3]
        months += [bytes((shared >> 4, first)), bytes((shared & 15, second))]
    today = bytes((byte >> 4) * 10 + (byte & 15) for byte in payload[37:40])
    return today + payload[4:8] + b"".join(reversed(months))


UNPACKERS: dict[str, Unpacker] = {
    function.__name__: function
    for function in (qundis_walk_by, apator_na1, diehl_prios, diehl_records, bmeters_rfm, bfw_240)
}
