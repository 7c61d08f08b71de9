"""Decryption and authentication: the ELL's counter mode and transport modes 2, 5 and 7."""

from collections.abc import Callable
from functools import lru_cache
from hmac import compare_digest

from cryptography.hazmat.decrepit.ciphers.algorithms import TripleDES
from cryptography.hazmat.primitives.ciphers import Cipher, CipherContext
from cryptography.hazmat.primitives.ciphers.algorithms import AES
from cryptography.hazmat.primitives.ciphers.modes import CBC, CTR
from cryptography.hazmat.primitives.cmac import CMAC

from hub.model.text import Text
from hub.protocols.envelope import Envelope
from hub.protocols.mbus.headers import Telegram, ell_crc_fits, read_headers
from hub.protocols.mbus.link import refuse_if_damaged
from hub.protocols.values import DecodeError

_CHECK = b"\x2f\x2f"
_MAC_SIZES = {3: 2, 4: 4, 5: 8, 6: 12, 7: 16}


def decrypt_cbc(key: bytes, vector: bytes, data: bytes) -> bytes:
    """Decrypt whole AES blocks.

    A key of the wrong size gives nothing, which then fails its check.
    """
    if len(key) != 16 or len(data) % 16:
        return b""
    # In CBC each block is the next one's vector, so a used context restarts when fed the vector.
    return _context(key).update(vector + data)[16:]


# Meters send in turn, so a cache with fewer places than they have keys would never be hit.
@lru_cache(maxsize=131_072)
def _context(key: bytes) -> CipherContext:
    """A cached cipher context. Setting one up takes longer than the rest of the decryption."""
    return Cipher(AES(key), CBC(bytes(16))).decryptor()


def open_link(telegram: Telegram, envelope: Envelope) -> None:
    """Decrypt an ELL that claims encryption, and read the headers inside it."""
    if telegram.ell_checked:
        envelope.accept_predecrypted()
        return
    frame, start = telegram.frame, telegram.ell_cipher
    # Repeaters set the hop and repeated-access bits, so those are no part of the counter.
    control = frame[telegram.ell + 1] & 0xED
    counter = frame[2:10] + bytes((control,)) + frame[start - 4 : start] + bytes(3)
    for key in envelope.keys:
        if len(key) == 16:
            plain = Cipher(AES(key), CTR(counter)).decryptor().update(frame[start:])
            if ell_crc_fits(plain):
                telegram.frame = frame[:start] + plain
                telegram.ell_checked = envelope.secured = True
                read_headers(telegram)
                return
    refuse_if_damaged(frame)
    raise envelope.no_key_fits()


def open_payload(telegram: Telegram, envelope: Envelope) -> bytes:
    """The payload of a frame whose transport header claims a standard security mode."""
    if telegram.mode not in _MODES:
        raise DecodeError(
            "unsupported", Text("security mode {mode} is not supported", mode=telegram.mode)
        )
    payload = telegram.frame[telegram.start :]
    size = _encrypted_size(telegram, len(payload))
    if not size:
        return payload
    failure = None
    for key in envelope.keys if size <= len(payload) else ():
        try:
            plain = _MODES[telegram.mode](telegram, key, payload[:size])
        except DecodeError as error:
            failure = error
            continue
        if plain.startswith(_CHECK):
            # Anyone can append plain records to a recorded telegram, unless a MAC covers them.
            vouched = envelope.accepts_plaintext or envelope.secured or telegram.mode == 7
            envelope.secured = True
            return plain + payload[size:] if vouched else plain
    if payload.startswith(_CHECK):
        envelope.accept_predecrypted()
        return payload
    if size > len(payload):
        raise DecodeError(
            "malformed",
            Text(
                "{size} encrypted bytes are announced, {count} sent", size=size, count=len(payload)
            ),
        )
    raise failure or envelope.no_key_fits()


def _encrypted_size(telegram: Telegram, available: int) -> int:
    if telegram.mode == 2:
        return available - available % 8
    # 15 blocks stands for "all".
    return available - available % 16 if telegram.blocks == 15 else telegram.blocks * 16


def _des(telegram: Telegram, key: bytes, data: bytes) -> bytes:
    if len(key) != 8:
        return b""
    return Cipher(TripleDES(key * 3), CBC(bytes(8))).decryptor().update(data)


def _mode_5(telegram: Telegram, key: bytes, data: bytes) -> bytes:
    return decrypt_cbc(key, telegram.address + bytes((telegram.access,)) * 8, data)


def _mode_7(telegram: Telegram, key: bytes, data: bytes) -> bytes:
    if len(key) != 16:
        return b""
    covered, counter, mac = _authentication(telegram)
    seed = counter + telegram.address[2:6] + b"\x07" * 7
    plain = Cipher(AES(_cmac(key, b"\x00" + seed)), CBC(bytes(16))).decryptor().update(data)
    if plain.startswith(_CHECK):
        expected = _cmac(_cmac(key, b"\x01" + seed), covered + telegram.frame[telegram.transport :])
        # The header that states the MAC's length is not secret, so a short one proves too little.
        if len(mac) < 8 or not compare_digest(expected[: len(mac)], mac):
            raise DecodeError("wrong_mac", Text("the MAC does not fit: the telegram was altered"))
    return plain


def _authentication(telegram: Telegram) -> tuple[bytes, bytes, bytes]:
    """The AFL's fields that the MAC covers, its message counter and its MAC."""
    layer = telegram.frame[telegram.afl + 2 : telegram.transport] if telegram.afl else b""
    present = layer[1] if len(layer) > 2 else 0
    if present & 0x2C != 0x2C:
        raise DecodeError(
            "wrong_mac", Text("mode 7 needs a message counter and a MAC; they are missing")
        )
    control, rest = layer[2:3], layer[3:]
    key_info, rest = (rest[:2], rest[2:]) if present & 0x02 else (b"", rest)
    end = 4 + _MAC_SIZES.get(control[0] & 15, 0)
    length = rest[end : end + 2] if present & 0x10 else b""
    return control + key_info + rest[:4] + length, rest[:4], rest[4:end]


def _cmac(key: bytes, message: bytes) -> bytes:
    code = CMAC(AES(key))
    code.update(message)
    return code.finalize()


_MODES: dict[int, Callable[[Telegram, bytes, bytes], bytes]] = {2: _des, 5: _mode_5, 7: _mode_7}
