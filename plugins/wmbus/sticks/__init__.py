"""The serial protocols of receiver sticks, with no port, clock or asyncio."""

from .amb8465 import Amb8465
from .cul import Cul
from .imst import Im871a, Iu891a
from .stick import Mode, Packet, Request, Stick

STICKS: dict[str, type[Stick]] = {
    "im871a": Im871a,
    "iu891a": Iu891a,
    "amb8465": Amb8465,
    "cul": Cul,
}

__all__ = ["STICKS", "Mode", "Packet", "Request", "Stick"]
