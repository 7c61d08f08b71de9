"""The headers of a frame: link, extended link (ELL), authentication (AFL) and transport."""

from dataclasses import dataclass
from functools import cache

from hub.model.text import Text
from hub.protocols.mbus.link import is_wired, wired_content, wireless_content, with_last_bytes
from hub.protocols.mbus.tables import MEDIA, interpret
from hub.protocols.values import DecodeError, Identity
from hub_core._frames import crc
from hub_core._records import scan, split_heads

COMPACT = frozenset((0x79, 0x7B, 0x73))
VENDOR = range(0xA0, 0xB8)
FIXED_STRUCTURE = 0x73
AFL = 0x90
ELL_SIZES = {0x8C: 3, 0x8D: 9, 0x8E: 11, 0x8F: 17}
TRANSPORT_SIZES = {0x78: 1, 0x79: 1, 0x7A: 5, 0x7B: 5, 0x72: 13, 0x73: 13}
WRAPPER = 0xB6

_DIEHL = frozenset(("DME", "HYD", "EWT", "SPL"))
_APATOR = frozenset(("APA", "APT"))
_QUNDIS = frozenset(("QDS", "LSE"))
# No transport header, and then the record in which a radio module names its meter.
_METER_RECORD = b"\x78\x07\x79"
_NO_MANUFACTURER = b"\xff\xff"
_NO_ADDRESS = _NO_MANUFACTURER + bytes(6)
_WITH_RECORDS = (0x72, 0x78, 0x7A)
_BLOCK_SIZES = {2: 8, 5: 16, 7: 16}
_ALL_BLOCKS = 15
_NO_DATA = (0, 8)


@dataclass(slots=True)
class Telegram:
    """A frame without checksums, and what its headers say."""

    frame: bytes
    # Whether it is a frame of wired M-Bus.
    wired: bool
    # Manufacturer, id, version and device type, in the order of the link header.
    address: bytes
    # Where the next unread byte is: after `read_headers`, the start of the payload.
    start: int
    ci: int = 0
    access: int = 0
    status: int = 0
    mode: int = 0
    blocks: int = 0
    # Offsets of the layers' CI bytes, and of the ELL's payload CRC if it claims encryption.
    afl: int = 0
    transport: int = 0
    ell: int = 0
    ell_cipher: int = 0
    # The ELL's payload CRC fits, so all after it is whole and in the clear.
    ell_checked: bool = False
    # Another reading of the bytes received, for when this one is refused.
    fallback: bytes = b""
    # The manufacturer that a repeater put in the link header. `address` has the meter's again.
    repeater: bytes = b""
    # The meter's id, where the header has only its radio module's.
    meter_id: str | None = None

    @property
    def sealed(self) -> bool:
        """Whether the ELL is still encrypted, so that the other headers cannot be read yet."""
        return self.ell_cipher > 0 and not self.ell_checked

    @property
    def id(self) -> str:
        """The meter's id. It is empty for a wired frame with no long header."""
        return "" if self.address is _NO_ADDRESS else self.address[5:1:-1].hex()

    def identity(self) -> Identity:
        """Who sent it."""
        address = self.address
        # What repeaters rewrite is left out: link address, hop bits, ELL access number, wrappers.
        if self.ell_cipher:
            content = self.frame[self.ell_cipher - 4 :]
        else:
            content = self.access.to_bytes() + self.frame[self.start :]
        return Identity(
            self.id,
            manufacturer(self.repeater or address[:2]),
            address[6],
            address[7],
            MEDIA.get(address[7], "unknown"),
            address + content,
            self.meter_id,
            manufacturer(address[:2]) if self.repeater else None,
        )


@cache
def manufacturer(word: bytes) -> str | None:
    if word == _NO_MANUFACTURER:
        return None
    code = int.from_bytes(word, "little")
    return "".join(chr(64 + (code >> shift & 31)) for shift in (10, 5, 0))


def identify(frame: bytes) -> Identity:
    """Who sent a wired or wireless frame. Decrypts nothing. Raises DecodeError."""
    return open_frame(frame).identity()


def open_frame(frame: bytes) -> Telegram:
    """Check a wired or wireless frame and read its headers. Raises DecodeError."""
    if is_wired(frame):
        telegram = Telegram(wired_content(frame), True, _NO_ADDRESS, 6)
        read_headers(telegram)
        return telegram
    try:
        content = wireless_content(frame, _ends_exactly)
    except DecodeError as error:
        if error.reason == "malformed" and len(frame) > 10:
            error.identity = Telegram(frame, False, frame[2:10], 10).identity()
        raise
    telegram = Telegram(content, False, content[2:10], 10)
    if content is not frame:
        telegram.fallback = with_last_bytes(frame, content)
    try:
        _read_wireless(telegram)
    except DecodeError as error:
        error.identity = telegram.identity()
        raise
    return telegram


def _ends_exactly(content: bytes) -> bool | None:
    telegram = Telegram(content, False, content[2:10], 10)
    try:
        _within(content, telegram.start)
        _read_wireless(telegram)
    except DecodeError:
        return False
    return _content_ends_exactly(telegram)


def _read_wireless(telegram: Telegram) -> None:
    frame = telegram.frame
    if frame[10] == WRAPPER and manufacturer(frame[2:4]) in _APATOR:
        _unwrap(telegram)
    if frame[_within(frame, telegram.start)] in ELL_SIZES:
        _read_ell(telegram)
        if telegram.sealed:
            return
    read_headers(telegram)
    if (telegram.mode >= 16 and telegram.ci == 0x7A) or 0xA0 <= telegram.ci <= 0xA7:
        maker = manufacturer(frame[2:4])
        if maker in _DIEHL:
            telegram.address = frame[2:4] + frame[6:10] + frame[4:6]
    elif frame[10:13] == _METER_RECORD and manufacturer(frame[2:4]) in _QUNDIS:
        telegram.meter_id = frame[16:12:-1].hex() if len(frame) >= 21 else None


def _unwrap(telegram: Telegram) -> None:
    """Restore the meter's manufacturer in a repeated frame.

    An Apator repeater puts its own manufacturer in the header, and does not encrypt anew.
    """
    frame = telegram.frame
    telegram.start += 2 + frame[_within(frame, 11)]
    original = frame[12 : telegram.start][4:6]
    if len(original) == 2 and original != frame[2:4] and manufacturer(original) in _APATOR:
        telegram.repeater, telegram.address = frame[2:4], original + frame[4:10]


def _read_ell(telegram: Telegram) -> None:
    frame, start = telegram.frame, telegram.start
    telegram.ell = start
    telegram.start = end = _within(frame, start + ELL_SIZES[frame[start]])
    if not frame[start] & 1:
        return
    telegram.ell_checked = ell_crc_fits(frame[end - 2 :])
    encryption = frame[end - 3] >> 5
    if encryption == 1:
        telegram.ell_cipher = end - 2
    elif encryption:
        raise DecodeError(
            "unsupported",
            Text("link encryption {encryption} is not supported", encryption=encryption),
        )
    elif not telegram.ell_checked:
        raise DecodeError("checksum", Text("the payload CRC does not fit"))


def ell_crc_fits(guarded: bytes) -> bool:
    return crc(guarded[2:]) == guarded[0] | guarded[1] << 8


def read_headers(telegram: Telegram) -> None:
    """Read on from `telegram.start`, through the AFL and the transport header."""
    frame, start = telegram.frame, telegram.start
    if frame[start] == AFL:
        _within(frame, start + 3)
        if frame[start + 3] & 0x40:
            raise DecodeError(
                "unsupported", Text("messages in several fragments are not supported")
            )
        telegram.afl = start
        start = _within(frame, start + 2 + frame[start + 1])
    telegram.transport = start
    telegram.ci = ci = frame[start]
    size = TRANSPORT_SIZES.get(ci, 1)
    if telegram.wired and ci == FIXED_STRUCTURE:
        _read_fixed_header(telegram)
        return
    end = _within(frame, start + size - 1) + 1
    if size == 13:
        long = frame[start + 1 : start + 9]
        telegram.address = long[4:6] + long[:4] + long[6:]
    if size > 1:
        telegram.access, telegram.status, low, high = frame[end - 4 : end]
        mode, blocks = high & 31, low >> 4
        # Old wired meters put anything in this word.
        if not telegram.wired or (mode in (5, 7) and 0 < blocks * 16 <= len(frame) - end):
            telegram.mode, telegram.blocks = mode, blocks
        if telegram.mode == 7:
            end = _within(frame, end) + 1
    telegram.start = end


def _read_fixed_header(telegram: Telegram) -> None:
    frame, start = telegram.frame, telegram.transport
    _within(frame, start + 16)
    medium = frame[start + 7] >> 6 | frame[start + 8] >> 6 << 2
    telegram.address = _NO_MANUFACTURER + frame[start + 1 : start + 5] + bytes((0, medium))
    # The two low bits of this status byte describe the counters.
    telegram.access, telegram.status = frame[start + 5], frame[start + 6] & 0xFC
    telegram.start = start + 6


def _within(frame: bytes, offset: int) -> int:
    if offset >= len(frame):
        raise DecodeError("malformed", Text("the frame ends inside its headers"))
    return offset


def _content_ends_exactly(telegram: Telegram) -> bool | None:
    """Whether the frame ends where its content does.

    None while only a key could tell. False also for a vendor's bytes, which show no end.
    That tells a CRC from two bytes of data that fit one by chance.
    """
    if telegram.sealed:
        return None
    if telegram.ell_checked:
        return True
    payload = telegram.frame[telegram.start :]
    if block := _BLOCK_SIZES.get(telegram.mode):
        if telegram.mode == 2 or telegram.blocks == _ALL_BLOCKS:
            return len(payload) % block == 0
        return len(payload) == telegram.blocks * block
    if telegram.mode or telegram.ci not in _WITH_RECORDS:
        return False
    heads, end = scan(payload)
    # Bytes that are out of step may end exactly too, but seldom as records that make sense.
    return end == len(payload) and all(
        dif[0] & 15 not in _NO_DATA and interpret(vif).understood for dif, vif in split_heads(heads)
    )
