"""Whether a wireless frame ends where its own content says it does.

That tells a CRC from two bytes of data that fit one by chance.
"""

from typing import TYPE_CHECKING

from hub.protocols.mbus.tables import interpret
from hub_core._records import scan, split_heads

if TYPE_CHECKING:
    from hub.protocols.mbus.headers import Telegram

_WITH_RECORDS = (0x72, 0x78, 0x7A)
_BLOCK_SIZES = {2: 8, 5: 16, 7: 16}
_ALL_BLOCKS = 15
_NO_DATA = (0, 8)


def ends_exactly(telegram: "Telegram") -> bool | None:
    """Whether the frame ends where its content does.

    None while only a key could tell. False also for a vendor's bytes, which show no end.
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
